"""The images of one site under a group, with a rounded special position moved exactly onto its symmetry element."""

import math

import numpy as np

from pdd_cli.arrays import Float64_1D, Float64_2D, Float64_3D
from pdd_cli.compiled.jit import helper, inner_helper


@inner_helper
def _image(operators: Float64_3D, which: int, site: Float64_1D, axis: int) -> float:
    row = operators[which, axis]
    return row[0] * site[0] + row[1] * site[1] + row[2] * site[2] + row[3]


@helper
def _wrapped_square(cell: Float64_2D, u: float, v: float, w: float) -> float:
    """The squared length of a fractional difference, less whole cells."""
    u, v, w, total = u - np.rint(u), v - np.rint(v), w - np.rint(w), 0.0
    for d in range(3):
        part = u * cell[0, d] + v * cell[1, d] + w * cell[2, d]
        total += part * part
    return total


@helper
def _snap(cell: Float64_2D, operators: Float64_3D, site: Float64_1D, tolerance: float) -> int:
    """Move the site to the mean of its images within the tolerance, until it stays. Returns how many there are."""
    fixing = 1
    for _ in range(40):
        fixing, x, y, z, farthest = 0, 0.0, 0.0, 0.0, 0.0
        for which in range(len(operators)):
            u = _image(operators, which, site, 0) - site[0]
            v = _image(operators, which, site, 1) - site[1]
            w = _image(operators, which, site, 2) - site[2]
            square = _wrapped_square(cell, u, v, w)
            if square <= tolerance * tolerance:
                fixing, farthest = fixing + 1, max(farthest, square)
                x, y, z = x + (u - np.rint(u)), y + (v - np.rint(v)), z + (w - np.rint(w))
        if farthest < 1e-26:
            break
        site[0], site[1], site[2] = site[0] + x / fixing, site[1] + y / fixing, site[2] + z / fixing
    return fixing


@helper
def write_orbit(cell: Float64_2D, operators: Float64_3D, site: Float64_1D, tolerance: float, out: Float64_2D) -> int:
    """Write the distinct images, and return their number, or -1 if there is no room. Moves `site`."""
    special = len(operators) > 1 and _snap(cell, operators, site, tolerance) > 1
    count = 0
    for which in range(len(operators)):
        u, v, w = (
            _image(operators, which, site, 0),
            _image(operators, which, site, 1),
            _image(operators, which, site, 2),
        )
        earlier = 0 if special else count
        while earlier < count:
            if _wrapped_square(cell, u - out[earlier, 0], v - out[earlier, 1], w - out[earlier, 2]) < 1e-14:
                break
            earlier += 1
        if earlier == count:
            if count == len(out):
                return -1
            out[count, 0], out[count, 1], out[count, 2] = u - np.floor(u), v - np.floor(v), w - np.floor(w)
            count += 1
    return count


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
