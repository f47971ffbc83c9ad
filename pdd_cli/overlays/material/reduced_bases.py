"""Reduced bases and filter keys of bare lattices."""

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.reduction import reduce_crystals
from pdd_cli.runtime.arrays import Array, Float64_2D, Float64_3D


def _reductions(cells: Float64_3D) -> Array:
    """A lattice is a crystal of one atom."""
    count = len(cells)
    ones = np.ones(count, np.int32)
    return reduce_crystals(
        Crystals(np.ascontiguousarray(cells), np.arange(count + 1), np.zeros((count, 3)), ones, ones)
    )


def reducing_multiples(cells: Float64_3D) -> Float64_3D:
    """Each cell in terms of its reduced basis, which is right-handed and has the shortest vector first."""
    return _reductions(cells)["multiples"][:, 0].astype(np.float64)


def keys_of_lattices(cells: Float64_3D) -> Float64_2D:
    """The coordinates that `lattice_keys` gives."""
    return _reductions(cells)["keys"][:, 0]
