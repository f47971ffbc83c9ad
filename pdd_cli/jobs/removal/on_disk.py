"""Whether records are still on disk as they were read, and which flags today's reader gives them."""

import os
from typing import NamedTuple

import numpy as np

from pdd_cli.jobs.removal.doubts import OCCUPANCIES_UNKNOWN, OLDER_READER
from pdd_cli.reading.files.identity import FileKind
from pdd_cli.reading.sources import CIF_NAME, MEMORY, STDIN, file_stamp
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D, chunks_of
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.rereading import Reading, loaded_fingerprints, read_again
from pdd_cli.search.collection.tables import ROWS_AT_ONCE, Files, Origin


class Evidence(NamedTuple):
    """Per entry."""

    is_there: Bool_1D  # on disk as it was read, or trusted to be
    may_be_trusted: Bool_1D  # it is in the reference, and its file was not read in this run
    note_numbers: Int32_1D
    note_texts: list[str]


def file_status(origin: Origin, name: str) -> os.stat_result | None:
    if origin.source.kind in (STDIN, MEMORY):
        return None
    try:
        status = os.stat(origin.path(name))
    except (OSError, ValueError):
        return None
    return status if status.st_nlink else None  # `/dev/fd/3` can lead to a file that has been deleted


def are_unchanged(places: list[tuple[Origin, str]], rows: Array) -> Bool_1D:
    """Whether each file is on disk, and has its recorded stamp if it has one."""
    statuses = (file_status(*place) for place in places)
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
    return bool(are_unchanged(files.locate(rows), files.rows.take(rows))[0])


def _has_log(place: tuple[Origin, str]) -> bool:
    """A database can change in its write-ahead log, which its stamp does not show."""
    origin, name = place
    return origin.is_stored and not name.endswith(".cif") and os.path.exists(origin.path(name) + "-wal")


def _lack_occupancies(collection: Collection, entries: Array) -> Bool_1D:
    lacks = collection.entries.have_flag("disorder", entries)
    if lacks.any():
        lacks[lacks] = ~collection.geometry.parcel(entries[lacks]).occupancies()[1]
    return lacks


class _Examiner:
    def __init__(self, collection: Collection, trust_reference: bool, threads: Runner) -> None:
        self._collection, self._trust_reference, self._threads = collection, trust_reference, threads
        self._readings: dict[str, Reading] = {}  # of the last entries, whose dump the next ones may share

    def _read_again(self, entries: Array, places: list[tuple[Origin, str]]) -> list[str | None]:
        """The flags that each entry has in its file today, or None if the file no longer gives it."""
        by_path: dict[str, list[int]] = {}
        for at, (origin, name) in enumerate(places):
            by_path.setdefault(origin.path(name), []).append(at)
        known = {path: self._readings[path] for path in by_path if path in self._readings}
        unread = (places[own[0]] for path, own in by_path.items() if path not in known)
        self._readings = readings = read_again(self._collection, unread, self._threads) | known
        fingerprints = loaded_fingerprints(self._collection, entries)
        found: dict[int, str | None] = {}
        for path, own in by_path.items():
            found |= zip(own, readings[path].notes_of(fingerprints[own]), strict=True)
        return [found[at] for at in range(len(entries))]

    def examine(self, entries: Array) -> tuple[Bool_1D, Bool_1D, list[str]]:
        """A stamp vouches for a record only if today's reader read it. Otherwise its file must give it again."""
        collection = self._collection
        files = collection.entries.files[entries]
        places, rows = collection.files.locate(files), collection.files.rows.take(files)
        is_stored = np.array([origin.is_stored for origin, _ in places], bool)
        is_current = np.array([origin.is_current_reading for origin, _ in places], bool)
        is_stream = rows["kind"] == FileKind.STREAM
        may_be_trusted = (entries >= collection.own.stop) & (is_stored | is_stream)
        is_there = are_unchanged(places, rows) & ~is_stream
        notes = [collection.entries.notes(entry) for entry in entries.tolist()]

        is_vouched = rows["has_stamp"] & is_current & ~np.array(list(map(_has_log, places)), bool)
        unvouched = np.flatnonzero(is_there & ~is_vouched).tolist()
        todays = self._read_again(entries[unvouched], [places[at] for at in unvouched])
        for at, flags in zip(unvouched, todays, strict=True):
            is_there[at] = flags is not None
            notes[at] += f";{flags or ''}"

        is_trusted = may_be_trusted & ~is_there & self._trust_reference
        for at in np.flatnonzero(is_trusted & ~is_current).tolist():
            notes[at] += "" if CIF_NAME.search(places[at][1]) else f";{OLDER_READER}"
        for at in np.flatnonzero(_lack_occupancies(collection, entries)).tolist():
            notes[at] += f";{OCCUPANCIES_UNKNOWN}"
        return is_there | is_trusted, may_be_trusted, notes


def examine(collection: Collection, entries: Array, trust_reference: bool, threads: Runner) -> Evidence:
    """For at least one entry, in rising order."""
    examiner, numbers, parts = _Examiner(collection, trust_reference, threads), dict[str, int](), []
    for some in chunks_of(entries, ROWS_AT_ONCE):
        is_there, may_be_trusted, notes = examiner.examine(some)
        note_numbers = np.array([numbers.setdefault(text, len(numbers)) for text in notes], np.int32)
        parts.append((is_there, may_be_trusted, note_numbers))
    is_there, may_be_trusted, note_numbers = map(np.concatenate, zip(*parts, strict=True))
    return Evidence(is_there, may_be_trusted, note_numbers, list(numbers))
