"""Leaving elements out of an overlay: first out of the mixed sites, and then the sites that hold nothing else."""

import numpy as np

from pdd_cli.crystals.occupancies import ELEMENT, POINT, Occupancies
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, starts_of
from pdd_cli.runtime.kernels.ordering import mix

MIXTURE_BITS = 0x3FFFFF


def site_codes(shares: Array) -> tuple[Int64_1D, Int64_1D]:
    """The points of shares that are sorted by point and element, and the codes that `crystals.merging` gives them."""
    owners, elements, parts = shares.astype(np.int64).T
    points, firsts, sizes = np.unique(owners, return_index=True, return_counts=True)
    totals, mains = np.add.reduceat(parts, firsts), elements[np.lexsort((-parts, owners))[firsts]]
    mixtures, step = np.zeros(len(points), np.int64), mix.py_func  # type: ignore[attr-defined]
    for place in range(sizes.max(initial=0)):
        longer = np.flatnonzero(sizes > place)
        at, total = firsts[longer] + place, totals[longer]
        mixtures[longer] = step(step(mixtures[longer], elements[at]), (100 * parts[at] + total // 2) // total)
    return points, mains + (sizes > 1) * (ELEMENT_BITS + 1) * (1 + (mixtures & MIXTURE_BITS))


def recoded(crystals: Crystals, occupancies: Occupancies, ignored: tuple[int, ...]) -> Crystals:
    """The same points, each with the code of what it holds besides the ignored elements.

    A point that holds only ignored ones gets a plain atomic number, unless its whole crystal does.
    """
    shares = occupancies.numbered_through(crystals.starts)
    is_ignored = np.isin(shares[:, ELEMENT], ignored)
    if not is_ignored.any():
        return crystals
    codes = crystals.elements.copy()
    codes[shares[is_ignored, POINT]] &= ELEMENT_BITS
    points, remaining = site_codes(shares[~is_ignored & np.isin(shares[:, POINT], shares[is_ignored, POINT])])
    codes[points] = remaining
    is_whole = np.repeat(~_have_others(codes, crystals.starts, ignored), crystals.sizes)
    return crystals._replace(elements=np.where(is_whole, crystals.elements, codes))


def _have_others(codes: Array, starts: Int64_1D, ignored: tuple[int, ...]) -> Bool_1D:
    return np.diff(starts_of(~np.isin(codes & ELEMENT_BITS, ignored))[starts]) > 0


def are_compared(crystals: Crystals, ignored: tuple[int, ...]) -> Bool_1D:
    """For each point of `recoded` crystals. One of nothing but ignored elements keeps them all."""
    is_whole = np.repeat(~_have_others(crystals.elements, crystals.starts, ignored), crystals.sizes)
    return is_whole | ~np.isin(crystals.elements, ignored)


def compared_atoms(crystals: Crystals, ignored: tuple[int, ...]) -> Crystals:
    """`recoded` crystals without the points of ignored elements."""
    if not ignored:
        return crystals
    is_kept = are_compared(crystals, ignored)
    starts = starts_of(is_kept)[crystals.starts]
    columns = (column[is_kept] for column in (crystals.sites, crystals.elements, crystals.multiplicities))
    return Crystals(crystals.cells, starts, *columns)
