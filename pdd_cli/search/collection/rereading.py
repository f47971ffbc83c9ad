"""Reading stored files again, to learn what they hold today. A store alone is no ground for deleting a file."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.reading.entries import Job
from pdd_cli.reading.files.identity import FileRecord
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import LIST, Source
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_2D, Int64_1D, batches
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import Origin

_WIDTH = 4
_FACTORS = np.sqrt(np.arange(2.0, 2 + 15 * _WIDTH)).reshape(15, _WIDTH) * 7 % 2 - 1  # arbitrary, between -1 and 1
_ATOMS_AT_ONCE = 200_000


def fingerprints(crystals: Crystals, compositions: Int64_1D) -> Float64_2D:
    """Sums of smooth periodic functions: equal for two readings that differ only in atom order and last digits."""
    angles = 2 * np.pi * crystals.sites
    waves = np.exp(np.cos(angles) @ _FACTORS[:3] + np.sin(angles) @ _FACTORS[3:6])
    of_atoms = np.add.reduceat(waves * (1 + crystals.elements % 251)[:, None], crystals.starts[:-1])
    of_cell = 2 + np.cos(crystals.cells.reshape(-1, 9) @ _FACTORS[6:])
    return of_atoms * of_cell * (1 + compositions % 1_000_003 / 1_000_003)[:, None]


def loaded_fingerprints(collection: Collection, entries: Array) -> Float64_2D:
    shares = [entries[span] for span in batches(collection.entries.atoms[entries], _ATOMS_AT_ONCE)]
    found = [fingerprints(collection.geometry.crystals(some), collection.entries.compositions[some]) for some in shares]
    return np.concatenate([np.empty((0, _WIDTH)), *found])


def are_equal(one: Float64_2D, other: Float64_2D) -> Bool_1D:
    return (abs(one - other) / one).max(axis=1) <= 1e-9


def are_among(wanted: Float64_2D, known: Float64_2D) -> Bool_1D:
    """Whether each wanted fingerprint is one of the known ones."""
    if not len(known):
        return np.zeros(len(wanted), bool)
    known = known[np.argsort(known[:, 0])]
    nearest = known[np.searchsorted((known[1:, 0] + known[:-1, 0]) / 2, wanted[:, 0])]
    return are_equal(wanted, nearest)


@dataclass
class Reading:
    """What one file holds now."""

    record: FileRecord | None = None  # None if it could not be told apart from another file
    parts: list[Float64_2D] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # for each structure

    @property
    def fingerprints(self) -> Float64_2D:
        return np.concatenate([np.empty((0, _WIDTH)), *self.parts])

    def notes_of(self, wanted: Float64_2D) -> list[str | None]:
        """For each fingerprint, the flags of all structures that have it, or None if none has."""
        known, notes = self.fingerprints, np.array(self.notes, object)
        found: list[str | None] = [None] * len(wanted)
        for text in set(self.notes):
            for at in np.flatnonzero(are_among(wanted, known[notes == text])).tolist():
                found[at] = f"{found[at] or ''};{text}"
        return found


def _read_listed(collection: Collection, listing: Source, threads: Runner) -> dict[str, Reading]:
    readings: dict[int, Reading] = defaultdict(Reading)
    job = Job(collection.settings)
    for batch in read_entries(Walker().files(0, listing), {0: listing}, job, threads, Selection()):
        if values := batch.values:
            found = fingerprints(values.crystals, values.compositions)
            numbers = np.array([document.file_number for document in batch.documents])
            for run in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers)) + 1):
                reading = readings[int(numbers[run[0]])]
                reading.parts.append(found[run])
                reading.notes += values.notes[run[0] : run[-1] + 1]
        for record in batch.records:
            readings[record.number].record = record
    return {reading.record.name: reading for reading in readings.values() if reading.record}


def read_again(collection: Collection, places: Iterable[tuple[Origin, str]], threads: Runner) -> dict[str, Reading]:
    """By absolute path. Each file is read with the options of its own source."""
    paths: dict[Source, set[str]] = defaultdict(set)
    for origin, name in places:
        paths[origin.source._replace(name="", kind=LIST, location="/")].add(origin.path(name))
    readings: dict[str, Reading] = defaultdict(Reading)
    for options, own in paths.items():
        readings |= _read_listed(collection, options._replace(listed=tuple(sorted(own))), threads)
    return readings
