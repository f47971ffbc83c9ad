"""Ordering points so that each run of a given length is compact. The order affects speed alone."""

import numpy as np

from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper

BINS = 32  # a sort into this many slices of a box is fine enough, and has no branch to guess


@inner_helper
def bounds(points: Float64_2D, members: Int64_1D, axis: int) -> tuple[float, float]:
    """The least and the greatest coordinate of some points. `points` has x, y and z in separate rows."""
    low, high = np.inf, -np.inf
    for i in range(len(members)):
        value = points[axis, np.uint64(members[i])]
        low, high = min(low, value), max(high, value)
    return low, high


@inner_helper
def _sort_along_widest_axis(points: Float64_2D, members: Int64_1D, spare: Int64_1D, places: Int64_1D) -> None:
    """A counting sort."""
    widest, start, width = 0, 0.0, -1.0
    for axis in range(3):
        low, high = bounds(points, members, axis)
        if high - low > width:
            widest, start, width = axis, low, high - low
    coordinates, per_length = points[widest], (BINS - 0.5) / (width + 1e-100)
    for number in range(BINS + 1):
        places[number] = 0
    for i in range(len(members)):
        number = int((coordinates[np.uint64(members[i])] - start) * per_length)
        spare[i] = members[i] * BINS + number
        places[np.uint64(number + 1)] += 1
    for number in range(BINS):
        places[number + 1] += places[number]
    for i in range(len(members)):
        member, bin_number = np.uint64(spare[i]) // np.uint64(BINS), np.uint64(spare[i]) % np.uint64(BINS)
        members[np.uint64(places[bin_number])] = member
        places[bin_number] += 1


@helper
def order_in_tiles(points: Float64_2D, members: Int64_1D, size: int, spare: Int64_1D, places: Int64_1D) -> None:
    """Halve the members again and again between whole tiles. `spare` is as long as they are, `places` BINS + 1."""
    tiles, parts = (len(members) + size - 1) // size, 1
    while parts < tiles:
        for part in range(parts):
            first, end = part * tiles // parts, (part + 1) * tiles // parts
            if end - first > 1:
                _sort_along_widest_axis(points, members[first * size : end * size], spare, places)
        parts *= 2
