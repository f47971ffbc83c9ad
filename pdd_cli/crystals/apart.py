"""A quick proof that a cell has no points to merge, which spares most cells the search for clusters."""

import numpy as np

from pdd_cli.crystals.lattice import planes_per_length
from pdd_cli.runtime.arrays import Float32_2D, Float64_2D
from pdd_cli.runtime.kernels.jit import helper

LANES = 16  # points that are compared at once
MOST_POINTS = 1024  # the test takes all pairs; beyond this the tree is quicker
_ROUNDING = 1e-6  # of a difference of fractional coordinates in single precision


@helper
def all_apart(cell: Float64_2D, sites: Float64_2D, distance: float, scratch: Float32_2D) -> bool:
    """True only if no point is within the distance of another, or of any image. Sites are from 0 to 1.

    A vector of that length changes a fractional coordinate by at most the distance over the spacing of that axis's
    lattice planes. So two points are apart if they differ by more in any one coordinate, less whole cells.
    """
    count = len(sites)
    reach_x = np.float32(distance * planes_per_length(cell, 0) + _ROUNDING)
    reach_y = np.float32(distance * planes_per_length(cell, 1) + _ROUNDING)
    reach_z = np.float32(distance * planes_per_length(cell, 2) + _ROUNDING)
    if count > MOST_POINTS or not max(reach_x, reach_y, reach_z) < 1:
        return False
    xs, ys, zs = scratch[0], scratch[1], scratch[2]
    for point in range(count):
        xs[point], ys[point], zs[point] = sites[point, 0], sites[point, 1], sites[point, 2]
    for point in range(count, count + LANES):
        xs[point] = np.nan  # which is close to nothing
    for point in range(count):
        x, y, z = xs[point], ys[point], zs[point]
        close = np.int32(0)
        for other in range(np.uint64((point // LANES + 1) * LANES)):
            u, v, w = xs[other] - x, ys[other] - y, zs[other] - z
            near_in_x = abs(u - np.rint(u)) <= reach_x
            near_in_y = abs(v - np.rint(v)) <= reach_y
            near_in_z = abs(w - np.rint(w)) <= reach_z
            close = np.int32(close + (near_in_x & near_in_y & near_in_z))
        if close != 1:  # itself
            return False
    return True
