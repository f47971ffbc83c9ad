"""Removal of records: a copy of the one input without them, which is read back before it gets its name."""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdd_cli.errors import InputError, PddError
from pdd_cli.jobs.protection import mark_as_kept_copy
from pdd_cli.jobs.removal.decision import Proposal, count_holds, decide
from pdd_cli.jobs.removal.doubts import Waivers
from pdd_cli.jobs.removal.holds import NEEDED, NO_HOLD
from pdd_cli.jobs.removal.on_disk import is_unchanged
from pdd_cli.jobs.removal.same_file import lie_in_file
from pdd_cli.jobs.session import Session
from pdd_cli.reading.entries import Entries, Job
from pdd_cli.reading.files.name_set import NameSet
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.kept import write_kept
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import Source
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.runtime.output_file import Output
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.rereading import are_equal, fingerprints, loaded_fingerprints
from pdd_cli.search.collection.tables import ROWS_AT_ONCE


class KeptCopy(NamedTuple):
    """What a kept copy holds."""

    path: str
    written: int  # records
    skipped: int  # of those, the ones that could not be read
    held_back: dict[str, int]  # and the duplicates that stay, by reason


def are_in_the_input(collection: Collection, entries: Array) -> Array:
    """For entries of the reference, whether they are records of the very file that is copied."""
    return lie_in_file(collection, entries, collection.entries.files[0])


class _Records(NamedTuple):
    collection: Collection

    def holds_on_leaders(self, leaders: Array) -> Array:
        """The copy may take the place of its input, so a reference entry must lie in another file."""
        is_lost = leaders >= self.collection.own.stop
        is_lost[is_lost] = are_in_the_input(self.collection, leaders[is_lost])
        return np.where(is_lost, NEEDED, NO_HOLD).astype(object)

    def holds_on_members(self, members: Array) -> Array:
        """The rest of the file is copied, and reading the copy back shows that."""
        return np.full(len(members), NO_HOLD, object)


def _names_of(collection: Collection, entries: Array) -> NameSet:
    names = NameSet()
    for some in chunks_of(entries, ROWS_AT_ONCE):
        for name in collection.entries.ids.take(some):
            names.add(name)
    return names


def _named(collection: Collection, entries: Array, names: NameSet) -> Array:
    ids = (id for some in chunks_of(entries, ROWS_AT_ONCE) for id in collection.entries.ids.take(some))
    return entries[np.fromiter(map(names.__contains__, ids), bool, len(entries))]


def _read_as(original: Source, path: str, job: Job, readers: Runner) -> Iterator[Entries]:
    """Under the original's name, by which a format may be recognised."""
    source = original._replace(location=path)
    files = (file._replace(name=os.path.basename(original.location)) for file in Walker().files(0, source))
    return read_entries(files, {0: source}, job, readers, Selection())


def _is_faithful(collection: Collection, staying: Array, path: str, readers: Runner) -> bool:
    """Whether the copy holds just these entries, in their order and as the same crystals, and the skipped records."""
    source, done, skipped = collection.files.origins[0].source, 0, 0
    for batch in _read_as(source, path, Job(collection.settings), readers):
        skipped += len(batch.skipped)
        if batch.values:
            found = fingerprints(batch.values.crystals, batch.values.compositions)
            meant = loaded_fingerprints(collection, staying[done : done + len(found)])
            if len(meant) != len(found) or not are_equal(found, meant).all():
                return False
            done += len(found)
    return done == len(staying) and skipped >= len(collection.own.skips)


def write_kept_copy(proposal: Proposal, waivers: Waivers, output: Output, session: Session) -> KeptCopy:
    """The checked side must be one file that was read in this run."""
    collection = proposal.collection
    source = collection.files.origins[0].source
    decision = decide(proposal, _Records(collection), waivers, session.workers.threads)
    removed, spared = _names_of(collection, decision.removed), NameSet()
    with output.staged() as path:
        with output.writing(), open(path, "wb") as copy:
            written = write_kept(source, removed.__contains__, output.path, copy.write, spared.add)
        if not is_unchanged(collection.files, collection.entries.files[0]):
            raise InputError(f"{source.name} changed while it was being read; run the command again")
        stays = np.ones(collection.own.stop, bool)
        stays[decision.removed] = False
        if len(spared):  # they share a row with a structure that stays
            stays[_named(collection, decision.removed, spared)] = True
        with session.local_readers() as readers:
            if not _is_faithful(collection, np.flatnonzero(stays), path, readers):
                raise PddError(f"cannot write {output.path}: the copy does not read back as the records to keep")
        mark_as_kept_copy(path, output.path)
    return KeptCopy(output.path, written, len(collection.own.skips), count_holds(decision.holds))
