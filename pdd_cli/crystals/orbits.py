"""The images of one site under a group, with a rounded special position moved exactly onto its symmetry element."""

import math

import numpy as np

from pdd_cli.runtime.arrays import Float64_2D, Float64_3D
from pdd_cli.runtime.kernels.jit import helper, inner_helper

_SAME_IMAGE = 1e-7  # Å, between images of a site that lies exactly on its symmetry element
_SAME_COORDINATE = 1e-3  # far more than that distance can change a fractional coordinate by


@inner_helper
def _image(operators: Float64_3D, which: int, axis: int, x: float, y: float, z: float) -> float:
    row = operators[np.uint64(which), axis]
    return row[0] * x + row[1] * y + row[2] * z + row[3]


@inner_helper
def _wrapped(difference: float) -> float:
    """A fractional difference, less whole cells."""
    return difference - np.rint(difference)


@inner_helper
def _square(cell: Float64_2D, u: float, v: float, w: float) -> float:
    """The squared length of a fractional vector."""
    total = 0.0
    for d in range(3):
        part = u * cell[0, d] + v * cell[1, d] + w * cell[2, d]
        total += part * part
    return total


@helper
def _snap(
    cell: Float64_2D, operators: Float64_3D, x: float, y: float, z: float, tolerance: float
) -> tuple[float, float, float, int]:
    """Move a site to the mean of its images within the tolerance, until it stays. Returns it, and their number."""
    fixing = 1
    for _ in range(40):
        fixing, sum_u, sum_v, sum_w, farthest = 0, 0.0, 0.0, 0.0, 0.0
        for which in range(len(operators)):
            u = _wrapped(_image(operators, which, 0, x, y, z) - x)
            v = _wrapped(_image(operators, which, 1, x, y, z) - y)
            w = _wrapped(_image(operators, which, 2, x, y, z) - z)
            square = _square(cell, u, v, w)
            if square <= tolerance * tolerance:
                fixing, farthest = fixing + 1, max(farthest, square)
                sum_u, sum_v, sum_w = sum_u + u, sum_v + v, sum_w + w
        if farthest < 1e-26:
            break
        x, y, z = x + sum_u / fixing, y + sum_v / fixing, z + sum_w / fixing
    return x, y, z, fixing


@inner_helper
def _is_among(cell: Float64_2D, x: float, y: float, z: float, images: Float64_2D, first: int, end: int) -> bool:
    for other in range(np.uint64(first), np.uint64(end)):
        u, v, w = _wrapped(x - images[other, 0]), _wrapped(y - images[other, 1]), _wrapped(z - images[other, 2])
        if abs(u) + abs(v) + abs(w) < _SAME_COORDINATE and _square(cell, u, v, w) < _SAME_IMAGE**2:
            return True
    return False


@inner_helper
def write_orbit(
    cell: Float64_2D, operators: Float64_3D, x: float, y: float, z: float, tolerance: float, out: Float64_2D, first: int
) -> int:
    """Write a site's distinct images from the row `first`. Returns where they end, or -1 if there is no room."""
    fixing, end = 1, first
    if len(operators) > 1:
        x, y, z, fixing = _snap(cell, operators, x, y, z, tolerance)
    for which in range(len(operators)):
        u = _image(operators, which, 0, x, y, z)
        v = _image(operators, which, 1, x, y, z)
        w = _image(operators, which, 2, x, y, z)
        if fixing > 1 and _is_among(cell, u, v, w, out, first, end):
            continue
        if end == len(out):
            return -1
        out[end, 0], out[end, 1], out[end, 2] = u - np.floor(u), v - np.floor(v), w - np.floor(w)
        end += 1
    return end


@helper
def metric_misfit(cell: Float64_2D, operators: Float64_3D) -> float:
    """The largest relative change that an operator makes to the dot product of two cell vectors."""
    worst = 0.0
    for which in range(1, len(operators)):
        turn = operators[which]
        for i in range(3):
            for j in range(i + 1):
                change = first = second = 0.0
                for d in range(3):
                    u = turn[0, i] * cell[0, d] + turn[1, i] * cell[1, d] + turn[2, i] * cell[2, d]
                    v = turn[0, j] * cell[0, d] + turn[1, j] * cell[1, d] + turn[2, j] * cell[2, d]
                    change += u * v - cell[i, d] * cell[j, d]
                    first += cell[i, d] * cell[i, d]
                    second += cell[j, d] * cell[j, d]
                worst = max(worst, abs(change) / math.sqrt(first * second))
    return worst
