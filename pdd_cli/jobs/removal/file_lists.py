"""Removal of whole files. One may go only if all that it holds may, and if it is no other name of a file that stays."""

import hashlib
import os
from dataclasses import dataclass

import numpy as np

from pdd_cli.jobs.removal.decision import Decision, Proposal, count_holds, decide
from pdd_cli.jobs.removal.doubts import Waivers
from pdd_cli.jobs.removal.holds import CHANGED, CONTAINER, INCOMPLETE, NEEDED, NO_HOLD
from pdd_cli.jobs.removal.on_disk import are_unchanged
from pdd_cli.jobs.removal.same_file import are_moved_reference_files, are_needed
from pdd_cli.reading.files.identity import FileKind
from pdd_cli.reading.sources import STDIN
from pdd_cli.runtime.arrays import Array, Int32_1D, batches, chunks_of, starts_of
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.rereading import Reading, are_among, loaded_fingerprints, read_again
from pdd_cli.search.collection.tables import ROWS_AT_ONCE, Files


@dataclass(frozen=True)
class FileLists:
    """Rows of the table of files, in rank order. The reference and skipped files are on neither list."""

    keep: Int32_1D
    drop: Int32_1D
    held_back: dict[str, int]  # by hold, the files to keep whose structures are all duplicates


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


def _hold_by_record(kind: int, whole: bool) -> str:
    if kind not in (FileKind.CIF, FileKind.OTHER_FORMAT):
        return CONTAINER
    return NO_HOLD if whole else INCOMPLETE


def _hold_by_reading(reading: Reading, loaded: Array) -> str:
    """`loaded` are the fingerprints of the structures that the search knew of this file."""
    if reading.record is None:
        return NEEDED
    if hold := _hold_by_record(reading.record.kind, reading.record.whole):
        return hold
    has_no_other = len(reading.notes) <= len(loaded) and are_among(reading.fingerprints, loaded).all()
    return NO_HOLD if has_no_other else INCOMPLETE


class _WholeFiles:
    def __init__(self, collection: Collection, trust_reference: bool, threads: Runner) -> None:
        self._collection, self._trust_reference, self._threads = collection, trust_reference, threads
        files = collection.entries.files[collection.own.span]
        self.file_of = _first_rows(collection.files, int(files.max()) + 1)[files]
        self.sizes = np.bincount(self.file_of[collection.is_active[collection.own.span]])

    def _holds_by_content(self, files: Array, members: list[Array]) -> Array:
        """For distinct files, each with its entries. A stored file has no record of this run, so it is read again."""
        collection = self._collection
        places, rows = collection.files.locate(files), collection.files.rows.take(files)
        is_stored = np.array([origin.is_stored for origin, _ in places], bool)
        holds = np.array(list(map(_hold_by_record, rows["kind"].tolist(), rows["whole"].tolist())), object)
        holds[is_stored] = NO_HOLD
        holds[(holds == NO_HOLD) & ~are_unchanged(places, rows)] = CHANGED
        if stored := np.flatnonzero(is_stored & (holds == NO_HOLD)).tolist():
            readings = read_again(collection, (places[at] for at in stored), self._threads)
            loaded = loaded_fingerprints(collection, np.concatenate([members[at] for at in stored]))
            ends = np.cumsum([len(members[at]) for at in stored])
            for at, own in zip(stored, np.split(loaded, ends[:-1]), strict=True):
                origin, name = places[at]
                holds[at] = _hold_by_reading(readings[origin.path(name)], own)
        return holds

    def _holds_by_file(self, members: Array) -> Array:
        """For each file of these members, in rising order."""
        members = members[np.argsort(self.file_of[members], kind="stable")]
        files, sizes = np.unique(self.file_of[members], return_counts=True)
        starts, holds = starts_of(sizes), np.empty(len(files), object)
        for span in batches(sizes, ROWS_AT_ONCE):
            bounds = starts[span.start : span.stop + 1]
            by_file = np.split(members[bounds[0] : bounds[-1]], bounds[1:-1] - bounds[0])
            holds[span] = self._holds_by_content(files[span], by_file)
        return holds

    def fill_their_files(self, members: Array) -> Array:
        """For each, whether its file holds no structure besides these."""
        files = self.file_of[members]
        return np.bincount(files, minlength=len(self.sizes))[files] == self.sizes[files]

    def holds_on_leaders(self, leaders: Array) -> Array:
        """A leader stays, and so does its file. `are_needed` sees to that file's other names."""
        return np.full(len(leaders), NO_HOLD, object)

    def holds_on_members(self, members: Array) -> Array:
        collection, holds = self._collection, np.full(len(members), INCOMPLETE, object)
        fill = self.fill_their_files(members)
        if not fill.any():
            return holds
        files, places = np.unique(self.file_of[members[fill]], return_inverse=True)
        by_file = self._holds_by_file(members[fill])
        if self._trust_reference:
            by_file[(by_file == NO_HOLD) & are_moved_reference_files(collection, files)] = NEEDED
        if len(free := np.flatnonzero(by_file == NO_HOLD)):
            stays = np.zeros(len(collection.files), bool)
            stays[np.flatnonzero(self.sizes)] = True
            stays[files[free]] = False
            stays[collection.entries.files[collection.own.stop :]] = True
            by_file[free[are_needed(collection, files[free], np.flatnonzero(stays))]] = NEEDED
        holds[fill] = by_file[places]
        return holds

    def count_held_back(self, members: Array, decision: Decision, listed: Array) -> dict[str, int]:
        """One hold for each listed file that has only duplicates and stays. One that is about the file comes first."""
        is_counted = np.isin(decision.held, members[self.fill_their_files(members)])
        is_counted &= np.isin(self.file_of[decision.held], listed)
        held, holds = decision.held[is_counted], decision.holds[is_counted]
        most_telling = np.argsort(holds == INCOMPLETE, kind="stable")
        _, firsts = np.unique(self.file_of[held[most_telling]], return_index=True)
        by_file = self._holds_by_file(held)
        return count_holds(np.where(by_file == NO_HOLD, holds[most_telling][firsts], by_file))


def file_lists(proposal: Proposal, waivers: Waivers, threads: Runner) -> FileLists:
    collection = proposal.collection
    scope = _WholeFiles(collection, waivers.trust_reference, threads)
    decision = decide(proposal, scope, waivers, threads)

    files = scope.file_of[collection.in_rank_order(collection.own)]
    files = files[~_is_on_standard_input(collection.files, files)]
    listed = files[np.sort(np.unique(files, return_index=True)[1])]
    goes = np.isin(listed, scope.file_of[decision.removed])

    return FileLists(listed[~goes], listed[goes], scope.count_held_back(proposal.links.members, decision, listed))
