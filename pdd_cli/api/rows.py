"""The rows of the command's tables, as objects."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdd_cli.report.entry_cells import further_texts, pair_notes
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.pair_records import MEASURES


@dataclass(frozen=True)
class Pair:
    """A row of the report."""

    id_a: str
    id_b: str
    emd: float
    ada_distance: float
    cell_distance: float
    same_composition: bool
    same_sites: bool
    formula_a: str
    formula_b: str
    source_a: str
    source_b: str
    notes: str


@dataclass(frozen=True)
class OverlaidPair(Pair):
    """A row with the overlay's columns. They are None if the pair has no overlay within the limits."""

    rmsd: float | None
    max_shift: float | None
    strain: float | None
    volume_change: float | None
    mirror: bool | None


@dataclass(frozen=True)
class TypedPair(OverlaidPair):
    """A row of a search by type. `exchange` turns the elements of a into those of b, as `Ti:Sn` does."""

    exchange: str


@dataclass(frozen=True)
class GroupMember:
    """A row of `--groups`. A representative is its own, at the distance 0."""

    id: str
    source: str
    group: int
    representative: str
    representative_source: str
    distance: float
    keep: bool
    formula: str
    rmsd: float | None  # this and the rest are of its overlay on the representative, if it has one
    max_shift: float | None
    strain: float | None
    volume_change: float | None
    mirror: bool | None
    exchange: str = ""  # only by type


@dataclass(frozen=True)
class ComponentMember:
    """A row of `--components`."""

    id: str
    source: str
    component: int
    size: int


def names_of(collection: Collection, entries: Array) -> tuple[list[str], list[str]]:
    """Their ids, and their sources."""
    return collection.entries.ids.take(entries), list(map(collection.source_name, entries.tolist()))


def overlay_columns(overlays: Array, criteria: Criteria, is_turned: Array | None = None) -> list[list[Any]]:
    has_none = np.isnan(overlays["rmsd"])
    measures = [np.where(has_none, np.array(None), overlays[name]).tolist() for name in (*MEASURES, "mirror")]
    return [*measures, *further_texts(overlays, criteria, is_turned)]


def pairs_of(collection: Collection, criteria: Criteria, records: Array) -> Iterator[Pair]:
    entries, sides = collection.entries, (records["a"], records["b"])
    notes, places = pair_notes(collection, records)
    values = ("emd", "ada_distance", "cell_distance", "same_composition", "same_sites")
    columns: list[list[Any]] = [
        *(entries.ids.take(side) for side in sides),
        *(records[name].tolist() for name in values),
        *(entries.formulas.take(side) for side in sides),
        *(list(map(collection.source_name, side.tolist())) for side in sides),
        [notes[place] for place in places.tolist()],
    ]
    if "overlay" not in (records.dtype.names or ()):
        return map(Pair, *columns)
    row = TypedPair if criteria.match == "type" else OverlaidPair
    return map(row, *columns, *overlay_columns(records["overlay"], criteria))
