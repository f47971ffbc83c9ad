"""The tasks that write a store's rows: here, or on a cluster's workers.

They only ever make new drafts, under names of their own. So a task that is run twice, or that outlives its run,
changes nothing: the holder of the store's lock renames the one draft that it is told of.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from pdd_cli.errors import StoreError, cause
from pdd_cli.reading.entries import Values
from pdd_cli.runtime.arrays import Array
from pdd_cli.store.disk import creating, unique_draft
from pdd_cli.store.footer import PROVENANCE
from pdd_cli.store.parts import Part, write_part
from pdd_cli.store.provenance import StoredSkip
from pdd_cli.store.sameness import same_structures
from pdd_cli.store.schema import GEOMETRY, OCCUPANCIES, labelled, schema, take_rows, values_table, widened

Key = tuple[str, str]  # source and id


class Target(NamedTuple):
    """What a task must know about the store."""

    folder: Path
    identity: str
    k: int
    fields: tuple[str, ...]


class Label(NamedTuple):
    """What a row holds besides its values."""

    source: str
    id: str
    file: str
    stamp: int
    revision: int
    options: int


class NewRows(NamedTuple):
    batch: Any  # a table of values, or the name of the draft that a worker saved it in
    places: list[int]  # in the batch
    labels: list[Label]


@dataclass
class PartChange:
    """A new row replaces an old one with its key."""

    rows: list[NewRows] = field(default_factory=list)
    skips: list[StoredSkip] = field(default_factory=list)
    removed_rows: set[Key] = field(default_factory=set)
    removed_skips: set[Key] = field(default_factory=set)


class Rewrite(NamedTuple):
    target: Target
    number: int
    exists: bool  # there is a part of this number to start from
    change: PartChange
    time: int  # when its new rows count as added, in nanoseconds since 1970


class Drafted(NamedTuple):
    name: str
    unchanged: int  # the rows that were replaced by the same structure


def save_values(target: Target, values: Values) -> str:
    """Set a batch aside until its part is written. A crash may lose it, since it is not committed yet."""
    table, path = values_table(values, target.fields), unique_draft(target.folder)
    with creating(path, durable=False) as file, pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)
    return path.name


def _batch_table(folder: Path, batch: Any) -> Any:
    if not isinstance(batch, str):
        return batch
    try:
        with pa.OSFile(os.fsencode(folder / batch)) as file:
            return pa.ipc.open_stream(file).read_all()
    except (OSError, pa.ArrowException) as error:
        raise StoreError(f"a worker cannot read the rows that another left in {folder}: {cause(error)}") from None


def _new_rows(task: Rewrite, labels: Sequence[Label], layout: Any) -> tuple[Any, Array]:
    provenance = np.array([(each.stamp, task.time, each.revision, each.options) for each in labels], PROVENANCE)
    if not labels:
        return pa.Table.from_batches([], layout), provenance
    pieces = [
        take_rows(_batch_table(task.target.folder, rows.batch), np.array(rows.places)) for rows in task.change.rows
    ]
    sources, ids, files, *_ = zip(*labels, strict=True)
    return labelled(pa.concat_tables(pieces), {"source": sources, "id": ids, "file": files}, layout), provenance


def _unchanged(old: Any, old_rows: dict[Key, int], new: Any, labels: Sequence[Label]) -> tuple[Array, Array]:
    """The places in the old table and in the new one of structures that came out the same."""
    pairs = [(old_rows[label[:2]], row) for row, label in enumerate(labels) if label[:2] in old_rows]
    before, after = np.array(pairs, np.int64).reshape(-1, 2).T
    if not pairs:
        return before, after
    compared = [*GEOMETRY, OCCUPANCIES, "formula"]
    same = same_structures(take_rows(old.select(compared), before), take_rows(new.select(compared), after))
    return before[same], after[same]


def _draft(target: Target, table: Any, provenance: Array, skips: Sequence[StoredSkip]) -> str:
    path = unique_draft(target.folder)
    with creating(path) as file:
        write_part(file, target.identity, table, provenance, skips)
    return path.name


def draft_part(task: Rewrite) -> Drafted:
    target, change = task.target, task.change
    layout = schema(target.k, target.fields)
    labels = [label for rows in change.rows for label in rows.labels]
    new, new_provenance = _new_rows(task, labels, layout)
    if not task.exists:
        return Drafted(_draft(target, new, new_provenance, change.skips), 0)

    part = Part(target.folder, task.number, target.identity)
    old, old_provenance = widened(part.read(), layout), part.provenance
    keys = zip(old["source"].to_pylist(), old["id"].to_pylist(), strict=True)
    old_rows = {key: row for row, key in enumerate(keys)}
    before, after = _unchanged(old, old_rows, new, labels)
    new_provenance["updated"][after] = old_provenance["updated"][before]

    leaving = change.removed_rows | {(label.source, label.id) for label in labels}
    kept = np.array([row for key, row in old_rows.items() if key not in leaving], np.int64)
    table = pa.concat_tables([take_rows(old, kept), new])
    provenance = np.concatenate([old_provenance[kept], new_provenance])
    skips = [skip for skip in part.skips if (skip.source, skip.id) not in change.removed_skips]
    return Drafted(_draft(target, table, provenance, skips + change.skips), len(after))
