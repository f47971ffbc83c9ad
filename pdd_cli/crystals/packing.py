"""The Point Packing Coefficient: the radius of a ball with the volume that each point has."""

import math

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.runtime.arrays import Array, Float64_1D


def packing_coefficient(volume: Array, points: Array, periodic: int = 3) -> Array:
    """PPC, from the volume of a cell in its periodic directions and the number of points in it."""
    unit_ball = math.pi ** (periodic / 2) / math.gamma(periodic / 2 + 1)
    return (volume / (points * unit_ball)) ** (1 / periodic)


def crystal_ppc(crystals: Crystals) -> Float64_1D:
    (ax, ay, az), (bx, by, bz), (cx, cy, cz) = crystals.cells.transpose(1, 2, 0)
    volumes = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
    return packing_coefficient(abs(volumes), crystals.sizes)
