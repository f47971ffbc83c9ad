"""The crystals of a collection. They stay on scratch or in their stores, and a task fetches those that it needs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from pdd_cli.crystals.occupancies import Occupancies, join_occupancies
from pdd_cli.crystals.point_sets import Crystals, join_crystals
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, starts_of
from pdd_cli.runtime.scratch.columns import Column


class Holder(Protocol):
    """Has the crystals of consecutive entries, and gives them by its own row numbers."""

    @property
    def has_invariants(self) -> bool:
        """True of a store, whose `columns` then gives them."""

    def crystals(self, rows: Array) -> Crystals: ...

    def occupancies(self, rows: Array) -> tuple[Occupancies, Bool_1D]:
        """With them, whether each crystal's are known."""

    def portable(self, rows: Array) -> "Piece":
        """The same rows, in a form that another machine can take."""


class Piece(NamedTuple):
    holder: Holder
    rows: Array


@dataclass
class _CrystalsInMemory:
    held: Crystals
    shares: Occupancies
    is_known: Bool_1D
    has_invariants = False

    def crystals(self, rows: Array) -> Crystals:
        return self.held.take(rows)

    def occupancies(self, rows: Array) -> tuple[Occupancies, Bool_1D]:
        return self.shares.take(rows), self.is_known[rows]

    def portable(self, rows: Array) -> Piece:
        return Piece(self, rows)


_HEAD = np.dtype(
    [("cell", "f8", (3, 3)), ("first_point", "i8"), ("first_share", "i8"), ("points", "i4"), ("shares", "i4")]
)
_POINT = np.dtype([("site", "f8", 3), ("element", "i4"), ("multiplicity", "i4")])


class ScratchCrystals:
    has_invariants = False

    def __init__(self) -> None:
        self._heads = Column(_HEAD)
        self._points = Column(_POINT)
        self._shares = Column(np.int32, 3)

    def __len__(self) -> int:
        return len(self._heads)

    def append(self, crystals: Crystals, occupancies: Occupancies) -> None:
        heads = np.empty(len(crystals.cells), _HEAD)
        heads["cell"] = crystals.cells
        heads["first_point"] = len(self._points) + crystals.starts[:-1]
        heads["points"] = crystals.sizes
        heads["first_share"] = len(self._shares) + occupancies.starts[:-1]
        heads["shares"] = occupancies.sizes
        points = np.empty(len(crystals.sites), _POINT)
        for axis in range(3):  # NumPy is slow over rows of three
            points["site"][:, axis] = crystals.sites[:, axis]
        points["element"] = crystals.elements
        points["multiplicity"] = crystals.multiplicities
        self._heads.append(heads)
        self._points.append(points)
        self._shares.append(occupancies.shares)

    def crystals(self, rows: Array) -> Crystals:
        heads = self._heads.take(rows)
        points = self._points.take_runs(heads["first_point"], heads["points"])
        return Crystals(
            cells=heads["cell"].copy(),
            starts=starts_of(heads["points"]),
            sites=points["site"].copy(),
            elements=points["element"].copy(),
            multiplicities=points["multiplicity"].copy(),
        )

    def occupancies(self, rows: Array) -> tuple[Occupancies, Bool_1D]:
        heads = self._heads.take(rows)
        shares = self._shares.take_runs(heads["first_share"], heads["shares"])
        return Occupancies(starts_of(heads["shares"]), shares), np.ones(len(rows), bool)

    def portable(self, rows: Array) -> Piece:
        return Piece(_CrystalsInMemory(self.crystals(rows), *self.occupancies(rows)), np.arange(len(rows)))


class Parcel:
    """Crystals that are not fetched yet. Sent to another machine, it takes along those that are not in a store."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.pieces = pieces

    def __reduce__(self) -> tuple[type, tuple[list[Piece]]]:
        return Parcel, ([holder.portable(rows) for holder, rows in self.pieces],)

    def crystals(self) -> Crystals:
        return join_crystals([holder.crystals(rows) for holder, rows in self.pieces])

    def occupancies(self) -> tuple[Occupancies, Bool_1D]:
        """With them, whether each crystal's are known: a store of format 1 has none."""
        found = [holder.occupancies(rows) for holder, rows in self.pieces]
        is_known = np.concatenate([np.empty(0, bool), *(known for _, known in found)])
        return join_occupancies([occupancies for occupancies, _ in found]), is_known


def parcel_of(crystals: Crystals, occupancies: Occupancies, is_known: Bool_1D, rows: Array) -> Parcel:
    """Some of the crystals that are at hand."""
    return Parcel([Piece(_CrystalsInMemory(crystals, occupancies, is_known), rows)])


@dataclass
class Geometry:
    holders: list[Holder] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)

    def add(self, holder: Holder, size: int) -> None:
        self.holders.append(holder)
        self.sizes.append(size)

    def _pieces(self, entries: Array) -> Iterator[Piece]:
        starts: Int64_1D = starts_of(self.sizes)
        owners = np.searchsorted(starts, entries, "right") - 1
        for run in np.split(np.arange(len(entries)), np.flatnonzero(np.diff(owners)) + 1):
            if len(run):
                owner = owners[run[0]]
                yield Piece(self.holders[owner], entries[run] - starts[owner])

    def parcel(self, entries: Array) -> Parcel:
        """Quickest for entries in rising order."""
        return Parcel(list(self._pieces(entries)))

    def crystals(self, entries: Array) -> Crystals:
        return self.parcel(entries).crystals()
