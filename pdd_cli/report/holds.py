"""May this file be deleted? Every doubt counts for keeping it.

A file whose structures are all duplicates is still held back unless three things are sure: its record says that it
holds nothing else, each of its representatives is on disk as it was read, and it is not one of the files that stay.
"""

import os
from collections.abc import Hashable, Iterator
from enum import IntEnum

import numpy as np

from pdd_cli.reading.files.identity import FileKind, identity
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.sources import MEMORY, STDIN, file_stamp
from pdd_cli.runtime.arrays import Array, Bool_1D, UInt8_1D, chunks_of, is_among
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.rereading import Reading, are_among, loaded_fingerprints, read_again
from pdd_cli.search.collection.tables import ROWS_AT_ONCE, Files, Origin


class Hold(IntEnum):
    NONE = 0
    CONTAINER = 1
    INCOMPLETE = 2
    MAGNETIC = 3
    CHANGED = 4
    REPRESENTATIVE_CHANGED = 5
    REFERENCE_MISSING = 6
    NEEDED = 7

    @property
    def code(self) -> str:
        return self.name.lower().replace("_", "-")


EXPLANATIONS = {
    Hold.CONTAINER: "an archive, a table or a pipe",
    Hold.INCOMPLETE: "holds something that was skipped, damaged or not compared",
    Hold.MAGNETIC: "has magnetic moments, which are not compared",
    Hold.CHANGED: "has changed or gone since it was read",
    Hold.REPRESENTATIVE_CHANGED: "its representative's file has changed or gone",
    Hold.REFERENCE_MISSING: "its reference file has changed or gone; if that is elsewhere, give --trust-reference",
    Hold.NEEDED: "is also a file of the reference, or one to keep under another name",
}


def _status(origin: Origin, name: str) -> os.stat_result | None:
    if origin.source.kind in (STDIN, MEMORY):
        return None
    try:
        status = os.stat(origin.path(name))
    except (OSError, ValueError):
        return None
    return status if status.st_nlink else None  # `/dev/fd/3` can lead to a file that has been deleted


def _are_unchanged(places: list[tuple[Origin, str]], rows: Array) -> Bool_1D:
    """Whether each file is on disk, and has its recorded stamp if it has one."""
    statuses = (_status(*place) for place in places)
    return np.array(
        [
            status is not None and (not has_stamp or file_stamp(status) == stamp)
            for status, has_stamp, stamp in zip(
                statuses, rows["has_stamp"].tolist(), rows["stamp"].tolist(), strict=True
            )
        ],
        bool,
    )


def is_unchanged(files: Files, file: int) -> bool:
    rows = np.array([file])
    return bool(_are_unchanged(files.locate(rows), files.rows.take(rows))[0])


def _hold_by_record(kind: int, whole: bool) -> Hold:
    if kind not in (FileKind.CIF, FileKind.OTHER_FORMAT):
        return Hold.CONTAINER
    return Hold.NONE if whole else Hold.INCOMPLETE


def _hold_by_reading(reading: Reading, duplicates: Array) -> Hold:
    """`duplicates` are the fingerprints of the file's structures that the search dropped."""
    if reading.record is None:
        return Hold.NEEDED
    if hold := _hold_by_record(reading.record.kind, reading.record.whole):
        return hold
    if reading.is_magnetic:
        return Hold.MAGNETIC
    return Hold.NONE if are_among(reading.fingerprints, duplicates).all() else Hold.INCOMPLETE


def holds_by_content(collection: Collection, files: Array, members: list[Array], threads: Runner) -> UInt8_1D:
    """For distinct files, each with its entries. A stored file has no record of this run, so it is read again."""
    places, rows = collection.files.locate(files), collection.files.rows.take(files)
    is_stored = np.array([origin.is_stored for origin, _ in places], bool)
    holds = np.array(list(map(_hold_by_record, rows["kind"].tolist(), rows["whole"].tolist())), np.uint8)
    holds[is_stored] = Hold.NONE
    holds[(holds == Hold.NONE) & ~_are_unchanged(places, rows)] = Hold.CHANGED
    doubtful = np.flatnonzero(is_stored & (holds == Hold.NONE)).tolist()
    if doubtful:
        readings = read_again(collection, (places[at] for at in doubtful), threads)
        loaded = loaded_fingerprints(collection, np.concatenate([members[at] for at in doubtful]))
        ends = np.cumsum([len(members[at]) for at in doubtful])
        for at, duplicates in zip(doubtful, np.split(loaded, ends[:-1]), strict=True):
            origin, name = places[at]
            holds[at] = _hold_by_reading(readings[origin.path(name)], duplicates)
    return holds


def _are_on_disk(collection: Collection, entries: Array, threads: Runner) -> Bool_1D:
    """A stamp vouches for a structure only if today's reader read it. Otherwise the file must give it again."""
    files = collection.entries.files[entries]
    places, rows = collection.files.locate(files), collection.files.rows.take(files)
    is_there = _are_unchanged(places, rows) & (rows["kind"] != FileKind.STREAM)
    is_vouched = rows["has_stamp"] & np.array([origin.is_current_reading for origin, _ in places], bool)
    by_path: dict[str, list[int]] = {}
    for at in np.flatnonzero(is_there & ~is_vouched).tolist():
        by_path.setdefault(places[at][0].path(places[at][1]), []).append(at)
    readings = read_again(collection, (places[own[0]] for own in by_path.values()), threads)
    for path, own in by_path.items():
        is_there[own] = are_among(loaded_fingerprints(collection, entries[own]), readings[path].fingerprints)
    return is_there


def _are_trusted(collection: Collection, entries: Array) -> Bool_1D:
    """Reference entries that `--trust-reference` covers: all but those whose files were read in this run."""
    rows = collection.files.rows.take(collection.entries.files[entries])
    is_stored = np.array([origin.is_stored for origin in collection.files.origins])[rows["origin"]]
    return (entries >= collection.own.stop) & (is_stored | (rows["kind"] == FileKind.STREAM))


def holds_by_representative(collection: Collection, leaders: Array, trust_reference: bool, threads: Runner) -> UInt8_1D:
    """For each of these representatives, the hold that it puts on the files of its members."""
    distinct, places = np.unique(leaders, return_inverse=True)
    holds = np.zeros(len(distinct), np.uint8)
    for some, own_holds in zip(chunks_of(distinct, ROWS_AT_ONCE), chunks_of(holds, ROWS_AT_ONCE), strict=True):
        is_trustable = _are_trusted(collection, some)
        protects = is_trustable & trust_reference
        protects[~protects] = _are_on_disk(collection, some[~protects], threads)
        own_holds[~protects] = np.where(is_trustable, Hold.REFERENCE_MISSING, Hold.REPRESENTATIVE_CHANGED)[~protects]
    return holds[places]


def are_moved_reference_files(collection: Collection, files: Array) -> Bool_1D:
    """Whether each file has the stamp of a stored reference file that is no longer in its place.

    Renaming a folder leaves the stamps of its files alone, while a copy gets a new change time.
    """
    stamps = np.concatenate([collection.files.rows.take(some)["stamp"] for some in chunks_of(files, ROWS_AT_ONCE)])
    wanted, moved = np.unique(stamps), [stamps[:0]]
    for some in chunks_of(collection.entries.files[collection.own.stop :], ROWS_AT_ONCE):
        rows = collection.files.rows.take(some)
        is_alike = rows["has_stamp"] & is_among(rows["stamp"], wanted)
        is_in_place = _are_unchanged(collection.files.locate(some[is_alike]), rows[is_alike])
        moved.append(np.unique(rows["stamp"][is_alike][~is_in_place]))
    return np.isin(stamps, np.concatenate(moved))


def are_kept_elsewhere(
    collection: Collection, leaders: Array, file: int, trust_reference: bool, threads: Runner
) -> Bool_1D:
    """Whether each of these representatives from the reference would still be on disk without this file."""
    if trust_reference and are_moved_reference_files(collection, np.array([file]))[0]:
        trust_reference = False
    is_kept = holds_by_representative(collection, leaders, trust_reference, threads) == Hold.NONE
    (row,) = collection.files.rows.take(np.array([file]))
    own_mark = int(row["inode"]), int(row["stamp"])
    for places in chunks_of(np.flatnonzero(is_kept), ROWS_AT_ONCE):
        homes = collection.files.locate(collection.entries.files[leaders[places]])
        statuses = (_status(*home) for home in homes)
        is_kept[places] = [status is None or (status.st_ino, file_stamp(status)) != own_mark for status in statuses]
    return is_kept


def _inodes(collection: Collection, files: Array) -> Array:
    """A stored file's inode is looked up now. One that is gone gets 0."""
    rows = collection.files.rows.take(files)
    inodes = rows["inode"].copy()
    stored = np.flatnonzero(np.array([origin.is_stored for origin in collection.files.origins])[rows["origin"]])
    statuses = (_status(*place) for place in collection.files.locate(files[stored]))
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
