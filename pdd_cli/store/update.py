"""`pdd compute`: creating a store or bringing it up to date. Interrupted at any point, the same call resumes."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pdd_cli.errors import InputError, StoreError
from pdd_cli.reading.entries import Entries, Job, Values
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.pipeline import read_entries
from pdd_cli.reading.sources import FILE, FOLDER, Registry, Source, nothing_readable
from pdd_cli.runtime.runners import Runner
from pdd_cli.settings import Settings, require_alike
from pdd_cli.store.disk import is_scaffolding, publish, writer_lock
from pdd_cli.store.failures import blaming_the_disk
from pdd_cli.store.manifest import FORMAT, Manifest, draft_manifest, is_store
from pdd_cli.store.plan import UpdatePlan
from pdd_cli.store.snapshot import Snapshot, require_store
from pdd_cli.store.writer import Writer


@dataclass
class Changes:
    new: int = 0
    changed: int = 0
    removed: int = 0
    ignored_files: int = 0


def _is_vacant(folder: Path) -> bool:
    """Decided from a listing, so that a failing disk is never taken for an empty folder."""
    with blaming_the_disk(folder):
        return all(map(is_scaffolding, os.listdir(folder)))


@contextmanager
def writing(folder: Path, create: bool = False) -> Iterator[bool]:
    """Hold the writer lock. Gives True if there is no store yet."""
    if create:
        if os.path.lexists(folder) and not _is_vacant(folder) and not is_store(folder):
            raise StoreError(f"{folder} holds other files and is not a store; name a new or empty folder")
        with blaming_the_disk(folder):
            folder.mkdir(parents=True, exist_ok=True)
    else:
        require_store(folder)
    with writer_lock(folder):
        yield _is_vacant(folder)


def discard(folder: Path) -> None:
    """Remove a store that this run has just made and could put no structure in."""
    with suppress(OSError):
        for path in folder.iterdir():
            if path.name.startswith(("_", "part-")):
                path.unlink()
        folder.rmdir()


def _check_settings(store: Snapshot, overrides: Mapping[str, Any], shard: tuple[int, int] | None) -> None:
    recorded = store.manifest.settings
    require_alike(store.folder, recorded, replace(recorded, **overrides))
    if shard and shard != store.manifest.shard:
        number, count = store.manifest.shard
        held = f"shard {number or count}/{count}" if count > 1 else "no shard but the whole input"
        raise StoreError(f"the store {store.folder} holds {held}; give each shard its own store")


def _is_filled(source: Source) -> bool:
    return any(
        not file.error and (file.size or not file.is_regular or source.kind != FILE)
        for file in Walker().files(0, source)
    )


def check_inputs(sources: Sequence[Source], prune: bool) -> None:
    filled = list(map(_is_filled, sources))
    if prune and not all(filled):
        raise InputError(
            f"refusing to prune: {sources[filled.index(False)].name} is empty, as an unmounted disk would be"
        )
    if all(source.kind == FOLDER for source in sources) and not any(filled):
        raise nothing_readable([], [source.name for source in sources])


def _add_entries(entries: Entries, plan: UpdatePlan, writer: Writer, changes: Changes) -> None:
    rows = []
    for document in entries.documents:
        structure, skip = plan.meet(document)
        if skip:
            writer.remove(skip)
        rows.append((plan.label(document), structure.part if structure else None))
        changes.changed += structure is not None
        changes.new += structure is None
    if rows:
        writer.add_rows(entries, rows)
    for document, error in entries.skipped:
        new_skip = plan.stored_skip(document, error)
        structure, skip = plan.meet_failure(document, error)
        if structure:
            writer.remove(structure)
            changes.removed += 1
        if not skip or skip.skip != new_skip:
            writer.add_skip(new_skip, replacing=skip or structure)


def _begin_run(store: Snapshot, fields: Sequence[str]) -> None:
    """The manifest names today's format before any part has it, so that an older pdd keeps away."""
    manifest = store.manifest
    manifest.format = FORMAT
    manifest.fields = list(dict.fromkeys([*manifest.fields, *fields]))
    if manifest.finished:
        manifest.started, manifest.finished = time.time_ns(), False
    publish([draft_manifest(store.folder, manifest)])


def _with_invariants(values: Values, k: int) -> Values:
    from pdd_cli.store.stored_invariants import with_invariants  # a run with nothing to read needs no kernels

    return with_invariants(values, k)


def update_store(
    folder: Path,
    sources: Sequence[Source],
    overrides: Mapping[str, Any],
    runner: Runner,
    shard: tuple[int, int] | None = None,
    prune: bool = False,
    advance: Callable[[int], None] = lambda _: None,
    fields: Sequence[str] = (),
) -> Changes:
    """Call inside `writing`. `overrides` are the settings that were asked for; the others are the store's.

    `fields` are added to those that the store has.
    """
    if _is_vacant(folder):
        publish([draft_manifest(folder, Manifest(Settings(**overrides), shard or (0, 1)))])
    with Snapshot(folder, keep_view=False) as store:
        _check_settings(store, overrides, shard)
        manifest, changes, walker = store.manifest, Changes(), Walker()
        registry = Registry(manifest.sources)
        numbers = list(dict.fromkeys(registry.enrol(source, follow_moves=True) for source in sources))
        _begin_run(store, fields)
        plan, writer = UpdatePlan(store), Writer(store, runner)
        writer.widen_parts()

        files = (file for number in numbers for file in walker.files(number, manifest.sources[number]))
        job = Job(manifest.settings, _with_invariants, fields=tuple(manifest.fields), save=writer.saver)
        for entries in read_entries(files, dict(enumerate(manifest.sources)), job, runner, plan):
            _add_entries(entries, plan, writer, changes)
            changes.ignored_files += sum(record.ignored for record in entries.records)
            writer.commit_if_due()
            advance(len(entries.documents) + len(entries.skipped))

        for held in plan.outdated(set(numbers), prune):
            writer.remove(held)
            changes.removed += held.skip is None
        writer.commit()
        if plan.record_streams():  # only now are their rows all in the store
            publish([draft_manifest(folder, manifest)])
        changes.changed -= writer.unchanged
        changes.ignored_files += walker.ignored
        return changes


def finish_run(store: Snapshot) -> None:
    """Mark the run as complete, so that the next one starts a new period for `--since last`."""
    store.manifest.finished = True
    publish([draft_manifest(store.folder, store.manifest)])
