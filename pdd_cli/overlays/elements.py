"""Leaving elements out of an overlay."""

from collections.abc import Iterable

import numpy as np

from pdd_cli.arrays import starts_of
from pdd_cli.geometry.crystals import ELEMENT_BITS, Crystals


def without_elements(crystals: Crystals, numbers: Iterable[int]) -> Crystals:
    """Drop the points whose main element has one of these atomic numbers. An emptied crystal overlays nothing."""
    is_kept = ~np.isin(crystals.elements & ELEMENT_BITS, list(numbers))
    if is_kept.all():
        return crystals
    starts = starts_of(is_kept)[crystals.starts]
    columns = (column[is_kept] for column in (crystals.sites, crystals.elements, crystals.multiplicities))
    return Crystals(crystals.cells, starts, *columns)
