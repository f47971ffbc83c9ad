"""`pdd compute`: creating a store or bringing it up to date. Interrupted at any point, the same call resumes."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pdd_cli.compute.entries import Entries, Job
from pdd_cli.compute.pipeline import read_entries
from pdd_cli.compute.runners import Runner
from pdd_cli.errors import InputError, StoreError, cause
from pdd_cli.inputs.sources import FILE, FOLDER, Registry, Source, nothing_readable
from pdd_cli.inputs.walk import Walker
from pdd_cli.settings import Settings, require_alike
from pdd_cli.store.columns import to_table
from pdd_cli.store.disk import is_scaffolding, publish, writer_lock
from pdd_cli.store.ledger import Ledger
from pdd_cli.store.manifest import Manifest, draft_manifest, is_store
from pdd_cli.store.parts import Rows, StoredSkip
from pdd_cli.store.snapshot import Snapshot, require_store
from pdd_cli.store.writer import Writer

_PASSING = ("io", "memory", "crash")  # skips that may not happen next time


@dataclass
class Changes:
    new: int = 0
    changed: int = 0
    removed: int = 0
    ignored_files: int = 0


@contextmanager
def writing(folder: Path, create: bool = False) -> Iterator[bool]:
    """Hold the writer lock, and name the store in any failure of the disk. Gives True if there is no store yet."""
    try:
        if create:
            if os.path.lexists(folder) and not is_store(folder) and not all(map(is_scaffolding, os.listdir(folder))):
                raise StoreError(f"{folder} holds other files and is not a store; name a new or empty folder")
            folder.mkdir(parents=True, exist_ok=True)
        else:
            require_store(folder)
        with writer_lock(folder):
            yield not is_store(folder)
    except OSError as error:
        raise StoreError(f"cannot write the store {folder}: {cause(error)}") from None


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
        not file.error and (file.size or not file.stamp or source.kind != FILE) for file in Walker().files(0, source)
    )


def check_inputs(sources: Sequence[Source], prune: bool) -> None:
    filled = list(map(_is_filled, sources))
    if prune and not all(filled):
        raise InputError(
            f"refusing to prune: {sources[filled.index(False)].name} is empty, as an unmounted disk would be"
        )
    if all(source.kind == FOLDER for source in sources) and not any(filled):
        raise nothing_readable([], [source.name for source in sources])


def _add(entries: Entries, ledger: Ledger, writer: Writer, changes: Changes) -> None:
    if entries.values:
        records = [ledger.meet(document) for document in entries.documents]
        stamps = np.array([document.stamp for document in entries.documents], np.int64)
        rows = Rows(to_table(entries.documents, ledger.names, entries.values), stamps, np.zeros_like(stamps))
        writer.add_rows(rows, [record.part if record else None for record in records])
        replaced = sum(record.is_structure for record in records if record)
        changes.changed += replaced
        changes.new += len(records) - replaced
    for document, error in entries.skipped:
        record, stamp = ledger.meet(document), 0 if error.reason in _PASSING else document.stamp
        if not stamp:
            ledger.retry_later(document)
        skip = StoredSkip(document.id, ledger.names[document.source], error.reason, error.message, document.file, stamp)
        writer.add_skip(skip, record.part if record else None)
        changes.removed += bool(record and record.is_structure)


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
    """Call inside `writing`. `overrides` are the settings that were asked for; the others are the store's."""
    if not is_store(folder):
        publish([draft_manifest(folder, Manifest(Settings(**overrides), shard or (0, 1)))])
    with Snapshot(folder) as store:
        _check_settings(store, overrides, shard)
        manifest, changes, walker = store.manifest, Changes(), Walker()
        registry = Registry(manifest.sources)
        numbers = list(dict.fromkeys(registry.enrol(source, follow_moves=True) for source in sources))
        ledger, writer = Ledger(store), Writer(store)
        if manifest.finished:
            manifest.started, manifest.finished = time.time_ns(), False
        publish([draft_manifest(folder, manifest)])
        files = (file for number in numbers for file in walker.files(number, manifest.sources[number]))
        for entries in read_entries(
            files, dict(enumerate(manifest.sources)), Job(manifest.settings, moments=True), runner, ledger
        ):
            _add(entries, ledger, writer, changes)
            writer.commit_if_due()
            advance(len(entries.documents) + len(entries.skipped))
        for source, name, record in ledger.outdated(set(numbers), prune):
            writer.remove((source, name), record.part)
            changes.removed += record.is_structure
        ledger.record_streams()
        writer.commit()
        changes.changed -= writer.unchanged
        changes.ignored_files = walker.ignored
        return changes


def finish_run(store: Snapshot) -> None:
    """Mark the run as complete, so that the next one starts a new period for `--since last`."""
    store.manifest.finished = True
    publish([draft_manifest(store.folder, store.manifest)])
