"""Whether structures that were read again came out the same, and so do not count as changed."""

from typing import Any

import numpy as np

from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, runs, starts_of
from pdd_cli.store.schema import to_crystals, to_occupancies

_ROUNDING = 1e-9  # in Å and in fractions of a cell: the arithmetic of two readers or machines differs by less
_GRID = 999_983  # steps along an axis: a prime, so that no special position lies halfway between two steps


def _same_runs(old: Array, old_starts: Int64_1D, new: Array, new_starts: Int64_1D) -> Bool_1D:
    """For two ragged arrays, whether each pair of runs is equal up to rounding."""
    old_sizes, new_sizes = np.diff(old_starts), np.diff(new_starts)
    sizes = np.minimum(old_sizes, new_sizes)
    gaps = np.abs(old[runs(old_starts[:-1], sizes)] - new[runs(new_starts[:-1], sizes)])
    differences_before = starts_of((gaps > _ROUNDING).any(axis=1))
    return np.logical_and(old_sizes == new_sizes, np.diff(differences_before[starts_of(sizes)]) == 0)


def _points(crystals: Crystals, occupancies: Occupancies | None, row: int) -> list[list[int]]:
    """A crystal's points in an order that does not depend on that of its file."""
    own = slice(*crystals.starts[row : row + 2])
    places = np.rint(crystals.sites[own] * _GRID).astype(np.int64) % _GRID
    points: list[list[int]] = np.column_stack([places, crystals.elements[own]]).tolist()
    if occupancies:
        for point, element, parts in occupancies.shares[slice(*occupancies.starts[row : row + 2])].tolist():
            points[point] += [element, parts]
    return sorted(points)


def same_structures(old: Any, new: Any) -> Bool_1D:
    """Row by row: one formula, one cell and the same points in any order, with their occupancies if known."""
    before, after = to_crystals(old), to_crystals(new)
    (old_shares, known), (new_shares, _) = to_occupancies(old), to_occupancies(new)

    same = np.array(old["formula"].to_pylist(), object) == np.array(new["formula"].to_pylist(), object)
    same &= (np.abs(before.cells - after.cells) <= _ROUNDING).all(axis=(1, 2))
    in_order = _same_runs(before.sites, before.starts, after.sites, after.starts)
    in_order &= _same_runs(before.elements[:, None], before.starts, after.elements[:, None], after.starts)
    in_order &= _same_runs(old_shares.shares, old_shares.starts, new_shares.shares, new_shares.starts) | ~known
    for row in np.flatnonzero(same & ~in_order).tolist():
        old_points = _points(before, old_shares if known[row] else None, row)
        same[row] = old_points == _points(after, new_shares if known[row] else None, row)
    return np.asarray(same, bool)
