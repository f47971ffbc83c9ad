"""The files to keep and to drop."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pdd_cli.errors import PddError
from pdd_cli.reading.sources import STDIN
from pdd_cli.report.holds import Hold, are_moved_reference_files, are_needed, holds_by_content, holds_by_representative
from pdd_cli.runtime.arrays import Array, Int32_1D, UInt8_1D, batches, chunks_of, starts_of
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import ROWS_AT_ONCE, Files
from pdd_cli.search.groups import Groups


@dataclass(frozen=True)
class FileLists:
    """Rows of the table of files, in rank order. The reference and skipped files are on neither list."""

    keep: Int32_1D
    drop: Int32_1D
    held_back: dict[Hold, int]  # of the files to keep, those whose structures are all duplicates


def _first_rows(files: Files, count: int) -> Int32_1D:
    """For each of the first rows of the table, the earliest row with the same path."""
    rows = np.arange(count, dtype=np.int32)
    if not any(origin.is_stored and not origin.is_reference for origin in files.origins):
        return rows
    digests = np.empty((count, 2), np.int64)
    for some in chunks_of(rows, ROWS_AT_ONCE):
        joined = b"".join(hashlib.blake2b(os.fsencode(path), digest_size=16).digest() for path in files.paths(some))
        digests[some] = np.frombuffer(joined, np.int64).reshape(-1, 2)
    order = np.lexsort(digests.T)
    is_first = np.arange(count) == 0
    for half in digests.T:
        is_first[1:] |= np.diff(half[order]) != 0
    rows[order] = order[is_first][np.cumsum(is_first) - 1]
    return rows


def _is_on_standard_input(files: Files, rows: Array) -> Array:
    by_origin = np.array([origin.source.kind == STDIN for origin in files.origins])
    return np.concatenate([by_origin[files.rows.take(some)["origin"]] for some in chunks_of(rows, ROWS_AT_ONCE)])


def _holds(
    collection: Collection, groups: Groups, members: Array, files: Array, trust_reference: bool, threads: Runner
) -> tuple[Array, UInt8_1D]:
    """The distinct files of these members, and what holds each back, judged by itself."""
    order = np.argsort(files, kind="stable")
    members = members[order]
    distinct, sizes = np.unique(files, return_counts=True)
    starts = starts_of(sizes)
    by_member = holds_by_representative(collection, groups.representative[members], trust_reference, threads)
    by_member[collection.entries.have_flag("magnetic", members)] = Hold.MAGNETIC
    holds = np.maximum.reduceat(by_member, starts[:-1])
    for span in batches(sizes, ROWS_AT_ONCE):
        bounds = starts[span.start : span.stop + 1]
        own_members = np.split(members[bounds[0] : bounds[-1]], bounds[1:-1] - bounds[0])
        by_content = holds_by_content(collection, distinct[span], own_members, threads)
        holds[span] = np.where(by_content == Hold.NONE, holds[span], by_content)
    return distinct, holds


def file_lists(collection: Collection, groups: Groups, trust_reference: bool, threads: Runner) -> FileLists:
    entries = collection.in_rank_order(collection.own)
    files = collection.entries.files[entries]
    files = _first_rows(collection.files, int(files.max()) + 1)[files]
    has_path = ~_is_on_standard_input(collection.files, files)
    entries, files = entries[has_path], files[has_path]
    listed = files[np.sort(np.unique(files, return_index=True)[1])]

    stays = np.zeros(len(collection.files), bool)
    stays[files[groups.representative[entries] == entries]] = True
    is_suspect = ~stays[files]
    if not is_suspect.any():
        return FileLists(listed, listed[:0], {})
    suspects, holds = _holds(collection, groups, entries[is_suspect], files[is_suspect], trust_reference, threads)
    if trust_reference:
        holds[(holds == Hold.NONE) & are_moved_reference_files(collection, suspects)] = Hold.NEEDED
    stays[suspects[holds != Hold.NONE]] = True
    if len(free := np.flatnonzero(holds == Hold.NONE)):
        stays[collection.entries.files[collection.own.stop :]] = True
        needed = free[are_needed(collection, suspects[free], np.flatnonzero(stays))]
        holds[needed] = Hold.NEEDED
        stays[suspects[needed]] = True
    held_back = {hold: count for hold in Hold if hold and (count := int(np.count_nonzero(holds == hold)))}
    return FileLists(listed[stays[listed]], listed[~stays[listed]], held_back)


def _path_line(path: str, null: bool) -> bytes:
    """A path that could pass for an option or a formula starts with `./`."""
    if not null and ("\n" in path or "\r" in path):
        raise PddError(f"the path {path!r} holds a line break, which would split it in a list; use --null")
    prefix = "./" if path.startswith(("-", "=", "+", "@")) else ""
    return os.fsencode(prefix + path) + (b"\0" if null else b"\n")


def path_lines(files: Files, rows: Array, null: bool) -> Iterator[bytes]:
    """Paths are as named for inputs read now, and absolute for stores."""
    for some in chunks_of(rows, ROWS_AT_ONCE):
        yield b"".join(_path_line(origin.shown_path(name), null) for origin, name in files.locate(some))
