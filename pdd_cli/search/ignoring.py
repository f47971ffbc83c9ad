"""A collection as a search with ignored elements sees it: every point stays for the EMD, with a new code."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdd_cli.crystals.composition import parse_formula
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.elements import recoded
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.geometry import Geometry, Parcel, Piece
from pdd_cli.search.collection.tables import ROWS_AT_ONCE


class _RecodedParcel(Parcel):
    def __init__(self, pieces: list[Piece], ignored: tuple[int, ...]) -> None:
        super().__init__(pieces)
        self._ignored = ignored

    def __reduce__(self) -> tuple[type, Any]:
        _, (pieces,) = super().__reduce__()
        return _RecodedParcel, (pieces, self._ignored)

    def crystals(self) -> Crystals:
        occupancies, _ = self.occupancies()
        return recoded(super().crystals(), occupancies, self._ignored)


@dataclass
class _RecodedGeometry(Geometry):
    ignored: tuple[int, ...] = ()

    def parcel(self, entries: Array) -> Parcel:
        return _RecodedParcel(super().parcel(entries).pieces, self.ignored)


def ignoring(collection: Collection, ignored: tuple[int, ...]) -> Collection:
    if not ignored:
        return collection
    geometry = collection.geometry
    return replace(collection, geometry=_RecodedGeometry(geometry.holders, geometry.sizes, ignored))


def count_unknown_mixtures(collection: Collection, ignored: tuple[int, ...]) -> int:
    """The entries that may have an ignored element on a mixed site, and cannot be recoded for lack of occupancies."""
    if not ignored:
        return 0
    entries, count = collection.entries, 0
    for some in chunks_of(np.flatnonzero(entries.have_flag("disorder") & collection.is_active), ROWS_AT_ONCE):
        _, is_known = collection.geometry.parcel(some).occupancies()
        formulas = entries.formulas.take(some[~is_known])
        count += sum(not parse_formula(formula).keys().isdisjoint(ignored) for formula in formulas)
    return count
