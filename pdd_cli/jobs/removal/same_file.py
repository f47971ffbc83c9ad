"""Whether two names lead to one file: through a link, a second mount or a folder that was renamed."""

import os
from collections.abc import Hashable, Iterator

import numpy as np

from pdd_cli.jobs.removal.on_disk import are_unchanged, file_status
from pdd_cli.reading.files.identity import identity
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.sources import file_stamp
from pdd_cli.runtime.arrays import Array, Bool_1D, chunks_of, is_among
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import ROWS_AT_ONCE


def are_moved_reference_files(collection: Collection, files: Array) -> Bool_1D:
    """Whether each file has the stamp of a stored reference file that is no longer in its place.

    Renaming a folder leaves the stamps of its files alone, while a copy gets a new change time.
    """
    stamps = np.concatenate([collection.files.rows.take(some)["stamp"] for some in chunks_of(files, ROWS_AT_ONCE)])
    wanted, moved = np.unique(stamps), [stamps[:0]]
    for some in chunks_of(collection.entries.files[collection.own.stop :], ROWS_AT_ONCE):
        rows = collection.files.rows.take(some)
        is_alike = rows["has_stamp"] & is_among(rows["stamp"], wanted)
        is_in_place = are_unchanged(collection.files.locate(some[is_alike]), rows[is_alike])
        moved.append(np.unique(rows["stamp"][is_alike][~is_in_place]))
    return np.isin(stamps, np.concatenate(moved))


def _inodes(collection: Collection, files: Array) -> Array:
    """A stored file's inode is looked up now. One that is gone gets 0."""
    rows = collection.files.rows.take(files)
    inodes = rows["inode"].copy()
    stored = np.flatnonzero(np.array([origin.is_stored for origin in collection.files.origins])[rows["origin"]])
    statuses = (file_status(*place) for place in collection.files.locate(files[stored]))
    inodes[stored] = [status.st_ino if status else 0 for status in statuses]
    return inodes


def _staying_paths(collection: Collection, staying: Array, doomed_inodes: Array) -> Iterator[str]:
    """The files that stay and could be doomed ones under another name."""
    for files in chunks_of(staying, ROWS_AT_ONCE):
        yield from collection.files.paths(files[is_among(_inodes(collection, files), doomed_inodes)])
    for origin in collection.files.origins:
        if origin.is_reference and not origin.is_stored:  # listed again, since a file on both sides was read as ours
            for file in Walker().files(0, origin.source):
                place = doomed_inodes.searchsorted(np.uint64(file.inode))
                if file.path and place < len(doomed_inodes) and doomed_inodes[place] == file.inode:
                    yield file.path


def _marks(path: str) -> tuple[Hashable, Hashable, int] | None:
    """A file's identity; and its inode with its stamp, which a second mount shows unchanged on another device."""
    try:
        status = os.stat(path)
        return identity(path), (status.st_ino, file_stamp(status)), status.st_dev
    except (OSError, ValueError):
        return None


def are_needed(collection: Collection, doomed: Array, staying: Array) -> Bool_1D:
    """Whether each doomed file is the very same as one that stays, or as one of the reference."""
    inodes = np.concatenate([_inodes(collection, files) for files in chunks_of(doomed, ROWS_AT_ONCE)])
    identities: set[Hashable] = set()
    devices: dict[Hashable, set[int]] = {}
    for own, looks, device in filter(None, map(_marks, _staying_paths(collection, staying, np.sort(inodes)))):
        identities.add(own)
        devices.setdefault(looks, set()).add(device)
    is_needed = np.zeros(len(doomed), bool)
    for places in chunks_of(np.arange(len(doomed) if identities else 0), ROWS_AT_ONCE):
        for place, marks in zip(places.tolist(), map(_marks, collection.files.paths(doomed[places])), strict=True):
            is_needed[place] = (
                marks is None or marks[0] in identities or bool(devices.get(marks[1], set()) - {marks[2]})
            )
    return is_needed


def lie_in_file(collection: Collection, entries: Array, file: int) -> Bool_1D:
    """Whether each entry's file is this one, which was read in this run, or was so before it was moved."""
    (own,) = collection.files.rows.take(np.array([file]))
    files, places = np.unique(collection.entries.files[entries], return_inverse=True)
    is_same = np.zeros(len(files), bool)
    for some, found in zip(chunks_of(files, ROWS_AT_ONCE), chunks_of(is_same, ROWS_AT_ONCE), strict=True):
        rows = collection.files.rows.take(some)
        for at, place in enumerate(collection.files.locate(some)):
            if status := file_status(*place):
                found[at] = status.st_ino == own["inode"] and file_stamp(status) == own["stamp"]
            else:
                found[at] = rows["has_stamp"][at] and rows["stamp"][at] == own["stamp"]
    return is_same[places]
