"""The files to keep and to drop. Dropping may mean deleting, so every doubt counts for keeping."""

import os
from typing import NamedTuple

import numpy as np

from pdd_cli.errors import PddError
from pdd_cli.inputs.sources import ARCHIVE_NAME, STDIN, TABLE_NAME, file_stamp, printable
from pdd_cli.search.collection import Collection
from pdd_cli.search.groups import Groups


class FileLists(NamedTuple):
    keep: list[str]
    drop: list[str]
    held_back: int  # files that are kept although all their structures are duplicates


def _is_as_stored(collection: Collection, entry: int) -> bool:
    try:
        return collection.stamps[entry] in (-1, file_stamp(os.stat(collection.path(entry))))
    except OSError:
        return False


def _holds_only_cif_text(collection: Collection, entry: int) -> bool:
    """Archives and tables hold more than their CIFs."""
    file = collection.files[entry]
    inside = not collection.ids[entry].startswith(printable(file))
    return not (inside or ARCHIVE_NAME.search(file) or TABLE_NAME.search(file))


def _is_safe(collection: Collection, groups: Groups, entry: int) -> bool:
    """Whether the entry would live on in its representative if its file were deleted now."""
    if (collection.source_of[entry], collection.files[entry]) in collection.skipped_files:
        return False
    if not _holds_only_cif_text(collection, entry):
        return False
    if not os.path.exists(collection.path(entry)):
        return True
    leader = groups.representative[entry]
    outside = leader >= collection.checked  # the reference's files may well be on another machine
    return _is_as_stored(collection, entry) and (outside or _is_as_stored(collection, leader))


def _needed_paths(collection: Collection, groups: Groups, doomed: dict[str, str]) -> set[str]:
    """Those of the doomed real paths that also hold, or are linked to by, a kept structure or the reference."""
    names = {os.path.basename(real) for real in doomed.values()}
    reference = np.arange(len(collection)) >= collection.checked
    paths = map(collection.path, np.flatnonzero(reference | (~groups.dropped & collection.active)).tolist())
    needed = {os.path.realpath(path) for path in paths if os.path.basename(path) in names or os.path.islink(path)}
    places = [collection.sources[number].place()[-1] for number in collection.live_reference]
    roots = tuple(os.path.join(place, "") for place in places if place)
    return {path for path, real in doomed.items() if real in needed or (real + os.sep).startswith(roots)}


def file_lists(collection: Collection, groups: Groups) -> FileLists:
    """Paths are as named for inputs read now, and absolute for stores.

    The reference and skipped files are on neither list.
    """
    dropped = groups.dropped
    shown: dict[str, str] = {}
    kept, unsafe = set(), set()
    for entry in collection.ordered[: collection.checked].tolist():
        number = collection.source_of[entry]
        if collection.active[entry] and (source := collection.sources[number]).kind != STDIN:
            path = collection.path(entry)
            shown.setdefault(path, source.named_path(collection.files[entry]) if number in collection.live else path)
            if not dropped[entry]:
                kept.add(path)
            elif not _is_safe(collection, groups, entry):
                unsafe.add(path)
    doomed = {path: os.path.realpath(path) for path in shown if path not in kept and path not in unsafe}
    drop = doomed.keys() - _needed_paths(collection, groups, doomed) if doomed else set()
    keep = [name for path, name in shown.items() if path not in drop]
    return FileLists(keep, [name for path, name in shown.items() if path in drop], len(keep) - len(kept))


def path_lines(paths: list[str], null: bool) -> bytes:
    """A path that could pass for an option or a formula starts with `./`."""
    if not null and (broken := next((path for path in paths if "\n" in path or "\r" in path), None)):
        raise PddError(f"the path {broken!r} holds a line break, which would split it in a list; use --null")
    end = b"\0" if null else b"\n"
    return b"".join(os.fsencode("./" * path.startswith(("-", "=", "+", "@")) + path) + end for path in paths)
