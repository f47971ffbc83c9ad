"""Commits: gathering new rows, skips and removals by part, having the parts drafted, and renaming the drafts."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from pdd_cli.invariants.moment_keys import MOMENTS
from pdd_cli.reading.entries import Entries
from pdd_cli.runtime.runners import Runner
from pdd_cli.store.disk import draft_of, publish
from pdd_cli.store.holdings import Held
from pdd_cli.store.manifest import draft_manifest
from pdd_cli.store.part_tasks import Drafted, Label, NewRows, PartChange, Rewrite, Target, draft_part, save_values
from pdd_cli.store.parts import part_name
from pdd_cli.store.provenance import StoredSkip
from pdd_cli.store.schema import schema, values_table
from pdd_cli.store.snapshot import Snapshot

_PART_ROWS = 4096  # a changed file costs rewriting one part
_PART_VALUES = 4_096_000  # of moments, which makes parts shorter for k above 100
_COMMIT_SECONDS = 10  # the most work that a crash loses


class _Drafting(NamedTuple):
    task: Rewrite
    wait: Callable[[], Drafted]


def _saved_batches(changes: Iterable[PartChange]) -> set[str]:
    return {rows.batch for change in changes for rows in change.rows if isinstance(rows.batch, str)}


class Writer:
    """For use under the store's writer lock. On a cluster the workers draft the parts, and only names come here."""

    def __init__(self, store: Snapshot, runner: Runner) -> None:
        self._store, self._manifest = store, store.manifest
        self._cluster = runner if runner.is_remote else None
        folder, k = store.folder.absolute() if self._cluster else store.folder, self._manifest.settings.k
        self._target = Target(folder, self._manifest.identity, k, tuple(self._manifest.fields))
        self._capacity = min(_PART_ROWS, _PART_VALUES // (MOMENTS * k))
        self._sizes = [len(part) + part.skip_count for part in store.parts]
        self._existing = len(store.parts)  # the parts that are on disk, or on their way there
        self._changes: dict[int, PartChange] = defaultdict(PartChange)
        self._commits: deque[list[_Drafting]] = deque()  # begun, and not yet published
        self._pending, self._last_commit = 0, time.monotonic()
        self.saver = partial(save_values, self._target) if self._cluster else None  # for the reading job
        self.unchanged = 0  # structures that were read again and came out the same

    def widen_parts(self) -> None:
        """Give older parts all of today's columns.

        The first part goes last, since other tools take the table's columns from it and expect them in all others.
        """
        columns = len(schema(self._target.k, self._target.fields))
        for number in reversed(range(len(self._store.parts))):
            if self._store.parts[number].column_count < columns:
                self._changes[number] = PartChange()
                self._begin_commit([number])
        self._publish_all()

    def _place_new(self) -> int:
        """New entries fill up the last part."""
        if not self._sizes or self._sizes[-1] >= self._capacity:
            self._sizes.append(0)
        self._sizes[-1] += 1
        return len(self._sizes) - 1

    def add_rows(self, entries: Entries, rows: Sequence[tuple[Label, int | None]]) -> None:
        """For each of the entries' documents, its label and the part that holds it now, or None if it is new."""
        batch = values_table(entries.values, self._target.fields) if entries.values else entries.saved
        by_part: dict[int, NewRows] = defaultdict(lambda: NewRows(batch, [], []))
        for place, (label, part) in enumerate(rows):
            own = by_part[self._place_new() if part is None else part]
            own.places.append(place)
            own.labels.append(label)
        for part, own in by_part.items():
            self._changes[part].rows.append(own)
        self._pending += len(rows)

    def add_skip(self, skip: StoredSkip, replacing: Held | None) -> None:
        change = self._changes[replacing.part if replacing else self._place_new()]
        change.skips.append(skip)
        change.removed_skips.add((skip.source, skip.id))
        self._pending += 1

    def remove(self, held: Held) -> None:
        change = self._changes[held.part]
        (change.removed_skips if held.skip else change.removed_rows).add((held.source, held.id))

    def commit_if_due(self) -> None:
        """A last part that is still filling waits, or it would be written twice."""
        if (self._pending or self._commits) and time.monotonic() - self._last_commit > _COMMIT_SECONDS:
            self.commit()
        elif self._pending > self._capacity:
            last = len(self._sizes) - 1
            self._begin_commit([part for part in self._changes if part != last or part < self._existing])

    def commit(self) -> None:
        if not self._sizes:  # an empty shard still gets a table
            self._sizes.append(0)
            self._changes[0] = PartChange()
        self._begin_commit(list(self._changes))
        self._publish_all()

    def _begin_commit(self, numbers: list[int]) -> None:
        """A cluster works on as many parts at once as it has workers, while reading goes on."""
        if not numbers:
            return
        while any(each.task.number in numbers for commit in self._commits for each in commit):
            self._publish_oldest()  # a part is drafted from its published version
        now = max(time.time_ns(), self._manifest.started)
        tasks = [
            Rewrite(self._target, number, number < self._existing, self._changes.pop(number), now)
            for number in sorted(numbers)
        ]
        self._existing = max(self._existing, max(numbers) + 1)
        self._pending = sum(len(rows.places) for change in self._changes.values() for rows in change.rows)
        self._commits.append(list(map(self._begin_draft, tasks)))
        while sum(map(len, self._commits)) > (self._cluster.jobs if self._cluster else 0):
            self._publish_oldest()

    def _begin_draft(self, task: Rewrite) -> _Drafting:
        if self._cluster:
            return _Drafting(task, partial(self._cluster.result, self._cluster.submit(draft_part, task)))
        return _Drafting(task, partial(draft_part, task))

    def _publish_all(self) -> None:
        while self._commits:
            self._publish_oldest()
        self._last_commit = time.monotonic()

    def _publish_oldest(self) -> None:
        folder, commit = self._store.folder, self._commits.popleft()
        drafted = [each.wait() for each in commit]
        paths = [folder / part_name(each.task.number) for each in commit]
        drafts = [folder / each.name for each in drafted]
        if commit[-1].task.number >= self._manifest.parts:
            self._manifest.parts = commit[-1].task.number + 1
            paths.append(draft_manifest(folder, self._manifest))
            drafts.append(draft_of(paths[-1]))
        publish(paths, drafts)
        self.unchanged += sum(each.unchanged for each in drafted)
        self._remove_batches([each.task.change for each in commit])
        if not self._commits:
            self._last_commit = time.monotonic()

    def _remove_batches(self, published: list[PartChange]) -> None:
        waiting = [*self._changes.values(), *(each.task.change for commit in self._commits for each in commit)]
        for name in _saved_batches(published) - _saved_batches(waiting):
            with suppress(OSError):  # the end of the run removes any that are left
                (self._store.folder / name).unlink()
