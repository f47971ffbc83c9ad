"""`same_sites`: whether two crystals also match element by element.

Each crystal is seen in several views, and every view must be within the threshold by an EMD in which weight
moves only between atoms of one element:

- all atoms, which tells ABO3 from BAO3;
- each element alone, which tells the L1₀ ordering of CuAu from L1₁;
- all but each element, which tells apart the orderings of four elements on four equal sublattices,
  as in quaternary Heusler alloys. With two elements these views are the ones above.

Every view is a periodic set in its own right, so none depends on the cell, the atom order or the setting.
"""

import numpy as np

from pdd_cli import limits
from pdd_cli.arrays import Array, Int64_1D, batches, runs, starts_of
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.invariants.crystal import as_invariant, crystal_pdds
from pdd_cli.invariants.emd import LOWER_BOUND, emds
from pdd_cli.settings import Criteria


def _species(crystals: Crystals) -> tuple[Int64_1D, Int64_1D, Int64_1D]:
    """Per point, the place of its element among its crystal's. Per crystal, their number and a sum that marks them."""
    owners = np.repeat(np.arange(len(crystals.cells)), crystals.sizes)
    kinds, kind_of = np.unique(owners << 32 | crystals.elements, return_inverse=True)
    counts = np.bincount(kinds >> 32, minlength=len(crystals.cells))
    firsts = starts_of(counts)[:-1]
    return kind_of - firsts[owners], counts, np.add.reduceat((kinds & 0xFFFFFFFF) ** 2, firsts)


def _views(crystals: Crystals, places: Int64_1D, counts: Int64_1D, owners: Int64_1D, views: Int64_1D) -> Crystals:
    """View 0 is all atoms, 1 to n each element alone, and n + 1 to 2n all but each."""
    copies = crystals.take(owners)
    place = places[runs(crystals.starts[owners], copies.sizes)]
    view, count = np.repeat(views, copies.sizes), np.repeat(counts[owners], copies.sizes)
    keep = np.where(view <= count, (view == 0) | (place == view - 1), place != view - count - 1)
    return Crystals(copies.cells, starts_of(keep)[copies.starts], *(column[keep] for column in copies[2:]))


def same_sites(crystals: Crystals, a: Int64_1D, b: Int64_1D, k: int, criteria: Criteria) -> Array:
    """For pairs that are within the threshold and have one composition."""
    places, counts, marks = _species(crystals)
    same = (counts[a] == counts[b]) & (marks[a] == marks[b])
    needed = np.where(counts > 2, 2 * counts + 1, np.where(counts == 2, 3, 0))
    step = max(1, limits.MAX_DISTANCES // 8 // (k * int(crystals.distinct.sum())))
    for low in range(0, int(needed[a].max(initial=0)), step):  # as many views at once as memory allows
        pairs = np.flatnonzero(same & (needed[a] > low))
        if not len(pairs):
            break
        involved = np.zeros(len(counts), bool)
        involved[a[pairs]] = involved[b[pairs]] = True
        taken = np.clip(needed - low, 0, step) * involved
        views = _views(
            crystals, places, counts, np.repeat(np.arange(len(taken)), taken), runs(np.full(len(taken), low), taken)
        )
        rows, firsts = (
            as_invariant(crystal_pdds(views, k, by_element=True), views, criteria.invariant),
            starts_of(taken),
        )
        for part in batches(taken[a[pairs]], 1 << 18):
            some = pairs[part]
            each = taken[a[some]]
            distances, kinds = emds(
                rows, runs(firsts[a[some]], each), runs(firsts[b[some]], each), criteria.q, criteria.cutoff
            )
            same[np.repeat(some, each)[(distances > criteria.cutoff) | (kinds == LOWER_BOUND)]] = False
    return same
