"""What each site of a crystal may hold, as labels that a kernel can compare."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.occupancies import ELEMENT, POINT, Occupancies
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_2D, starts_of
from pdd_cli.tolerances import FULL_SITE, OCCUPANCY_PARTS

# The columns of a label. Two sites are alike if they have one code and, where bits are set, a bit in common.
CODE, LIGHT_ELEMENTS, HEAVY_ELEMENTS, IS_FULL = range(4)
_BITS = 60  # the elements in one column


class Labelled(NamedTuple):
    crystals: Crystals  # sites have equal element codes only if they can stand in for each other
    labels: Int64_2D  # one row for each site


def by_code(crystals: Crystals) -> Labelled:
    """As in an overlay: like sites have one element or one mixture, and all must be paired."""
    labels = np.zeros((len(crystals.sites), 4), np.int64)
    labels[:, CODE] = crystals.elements
    labels[:, IS_FULL] = True
    return Labelled(crystals, labels)


def _all_shares(crystals: Crystals, occupancies: Occupancies) -> Int64_2D:
    """The shares of all points, the ordered ones too. Points are counted through all crystals."""
    listed = occupancies.numbered_through(crystals.starts)
    ordered = np.flatnonzero(np.bincount(listed[:, POINT], minlength=len(crystals.sites)) == 0)
    whole = np.full(len(ordered), OCCUPANCY_PARTS)
    return np.concatenate([listed, np.column_stack([ordered, crystals.elements[ordered] & ELEMENT_BITS, whole])])


def _without(shares: Int64_2D, crystals: Crystals, ignored: tuple[int, ...]) -> Int64_2D:
    """A crystal of nothing but ignored elements keeps them all."""
    owners = np.searchsorted(crystals.starts, shares[:, POINT], "right") - 1
    is_compared = ~np.isin(shares[:, ELEMENT], ignored)
    has_others = np.bincount(owners[is_compared], minlength=len(crystals.cells)) > 0
    return shares[is_compared | ~has_others[owners]]


def by_occupancy(crystals: Crystals, occupancies: Occupancies, ignored: tuple[int, ...]) -> tuple[Labelled, Bool_1D]:
    """Like sites have an element in common. With the labels, whether each crystal is disordered."""
    shares = _all_shares(crystals, occupancies)
    points, elements, parts = (_without(shares, crystals, ignored) if ignored else shares).T

    def summed(values: Array) -> Array:
        sums = np.zeros(len(crystals.sites), np.int64)
        np.add.at(sums, points, values)
        return sums

    totals, bits = summed(parts), 1 << elements % _BITS
    is_ordered = (totals == OCCUPANCY_PARTS) & (summed(np.ones_like(parts)) == 1)
    scrambled = (elements << 16 | parts) * 0x2545F4914F6CDD1D
    mixtures = summed((scrambled ^ scrambled >> 29) * 0x2545F4914F6CDD1D) >> 32 & 0x3FFFFF
    codes = np.where(is_ordered, summed(elements), (1 + mixtures) * (ELEMENT_BITS + 1))
    labels = np.zeros((len(codes), 4), np.int64)
    labels[:, LIGHT_ELEMENTS] = summed(bits * (elements < _BITS))
    labels[:, HEAVY_ELEMENTS] = summed(bits * (elements >= _BITS))
    labels[:, IS_FULL] = totals >= round(FULL_SITE * OCCUPANCY_PARTS)
    is_kept = totals > 0
    starts = starts_of(is_kept)[crystals.starts]
    kept = Crystals(
        crystals.cells,
        starts,
        crystals.sites[is_kept],
        codes[is_kept].astype(np.int32),
        crystals.multiplicities[is_kept],
    )
    return Labelled(kept, labels[is_kept]), np.diff(starts_of(~is_ordered[is_kept])[starts]) > 0
