"""Commits: writing pending rows, skips and removals into the parts that they belong to."""

import time
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from pdd_cli.store.columns import GEOMETRY
from pdd_cli.store.disk import publish
from pdd_cli.store.manifest import draft_manifest
from pdd_cli.store.parts import Part, Rows, StoredSkip, draft_part, join_rows, part_path
from pdd_cli.store.snapshot import Snapshot

Key = tuple[str, str]  # source and id

_PART_ROWS = 4096  # a changed file costs rewriting one part
_PART_VALUES = 4_096_000  # of moments, which makes parts shorter for k above 100
_COMMIT_SECONDS = 10  # the most work that a crash loses


@dataclass
class _Change:
    rows: list[Rows] = field(default_factory=list)
    skips: list[StoredSkip] = field(default_factory=list)
    outdated: set[Key] = field(default_factory=set)


def _keys(rows: Rows) -> list[Key]:
    return list(zip(rows.table["source"].to_pylist(), rows.table["id"].to_pylist(), strict=True))


class Writer:
    """For use under the store's writer lock. `part` arguments say where a structure is now; None if it is new."""

    def __init__(self, store: Snapshot) -> None:
        self._store, self._k = store, store.manifest.settings.k
        self._capacity = min(_PART_ROWS, _PART_VALUES // (10 * self._k))
        self._sizes = [len(part) + len(part.skips) for part in store.parts]
        self._committed = len(store.parts)
        self._changes: dict[int, _Change] = defaultdict(_Change)
        self._pending, self._last_commit = 0, time.monotonic()
        self.unchanged = 0  # structures that were read again and came out the same

    def _room(self, wanted: int) -> tuple[int, int]:
        """New structures fill up the last part. Returns a part, and how many of them go there."""
        if not self._sizes or self._sizes[-1] >= self._capacity:
            self._sizes.append(0)
        count = min(wanted, self._capacity - self._sizes[-1])
        self._sizes[-1] += count
        return len(self._sizes) - 1, count

    def add_rows(self, rows: Rows, parts: list[int | None]) -> None:
        self._pending += len(parts)
        for part in dict.fromkeys(parts):
            chosen = np.array([at for at, own in enumerate(parts) if own == part])
            some = rows if len(chosen) == len(parts) else rows.take(chosen)
            if part is not None:
                self._changes[part].rows.append(some)
                self._changes[part].outdated.update(_keys(some))
                continue
            done = 0
            while done < len(chosen):
                target, count = self._room(len(chosen) - done)
                self._changes[target].rows.append(some.slice(done, done + count))
                done += count

    def add_skip(self, skip: StoredSkip, part: int | None) -> None:
        change = self._changes[self._room(1)[0] if part is None else part]
        change.skips.append(skip)
        change.outdated.add((skip.source, skip.id))
        self._pending += 1

    def remove(self, key: Key, part: int) -> None:
        self._changes[part].outdated.add(key)

    def commit_if_due(self) -> None:
        """A last part that is still filling waits, or it would be written twice."""
        if self._pending and time.monotonic() - self._last_commit > _COMMIT_SECONDS:
            self.commit()
        elif self._pending > self._capacity:
            last = len(self._sizes) - 1
            self._commit([part for part in self._changes if part != last or part < self._committed])

    def commit(self) -> None:
        if not self._sizes:  # an empty shard still gets a table
            self._changes[self._room(0)[0]] = _Change()
        self._commit(list(self._changes))

    def _merged(self, number: int, change: _Change) -> tuple[Rows, list[StoredSkip]]:
        new = join_rows(change.rows, self._k)
        new.updated[:] = max(time.time_ns(), self._store.manifest.started)
        if number >= self._committed:
            return new, change.skips
        part = Part(part_path(self._store.folder, number), self._store.manifest)
        old = part.rows()
        part.close()
        places = {key: at for at, key in enumerate(_keys(old))}
        before, after = old.table.select([*GEOMETRY, "formula"]), new.table.select([*GEOMETRY, "formula"])
        for at, key in enumerate(_keys(new)):
            if key in places and before.slice(places[key], 1).equals(after.slice(at, 1)):
                new.updated[at] = old.updated[places[key]]  # a fresh copy of the same file is no news
                self.unchanged += 1
        kept = np.array([at for key, at in places.items() if key not in change.outdated], np.int64)
        skips = [skip for skip in part.skips if (skip.source, skip.id) not in change.outdated]
        return join_rows([old if len(kept) == len(places) else old.take(kept), new], self._k), skips + change.skips

    def _commit(self, numbers: list[int]) -> None:
        folder, manifest = self._store.folder, self._store.manifest
        paths = [part_path(folder, number) for number in sorted(numbers)]
        for number, path in zip(sorted(numbers), paths, strict=True):
            draft_part(path, manifest, *self._merged(number, self._changes.pop(number)))
        manifest.parts = self._committed = max([self._committed, *(number + 1 for number in numbers)])
        publish([*paths, draft_manifest(folder, manifest)])
        self._pending = sum(len(rows.stamps) for change in self._changes.values() for rows in change.rows)
        self._last_commit = time.monotonic()
