"""The largest distance between two small clouds of points."""

import math

from pdd_cli.overlays.vectors import ZERO, Vector, distance, plus, row, times
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper

_MANY_PAIRS = 1 << 22


@helper
def centre_of(points: Float64_2D, first: int, end: int) -> Vector:
    total = ZERO
    for at in range(first, end):
        total = plus(total, row(points, at))
    return times(total, 1 / (end - first))


@helper
def _farthest_from(point: Vector, points: Float64_2D, first: int, end: int) -> tuple[float, int]:
    largest, place = 0.0, first
    for at in range(first, end):
        apart = distance(point, row(points, at))
        if apart > largest:
            largest, place = apart, at
    return largest, place


@helper
def largest_distance(points: Float64_2D, split: int, first: int, end: int, limit: float, work: Int64_1D) -> float:
    """The largest distance from a point before `split` to one from `first` to `end`; infinite if over the limit.

    A point is passed over if not even the far side of a ball around the second cloud could beat the best so far.
    Where that leaves millions of pairs, both clouds are thin shells. The bound from the ball is then very nearly
    reached, and is returned if it is within the limit.
    """
    centre = centre_of(points, first, end)
    radius, _ = _farthest_from(centre, points, first, end)
    reach, outermost = _farthest_from(centre, points, 0, split)
    largest, _ = _farthest_from(row(points, outermost), points, first, end)
    pairs = 0
    for at in range(split):
        if largest > limit or work[0] < 0:
            return math.inf
        if pairs > _MANY_PAIRS and reach + radius <= limit:
            return reach + radius
        if distance(row(points, at), centre) + radius > largest + 1e-12:
            largest = max(largest, _farthest_from(row(points, at), points, first, end)[0])
            pairs += end - first
            work[0] -= end - first
    return largest if largest <= limit else math.inf
