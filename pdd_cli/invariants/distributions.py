"""Weighted sets of rows in flat arrays, and what the paper derives from them: PPC, PDA, PND and means."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Array, Float64_1D, Float64_2D, Int64_1D
from pdd_cli.geometry.crystals import Crystals


class Distributions(NamedTuple):
    rows: Float64_2D
    weights: Float64_1D  # the number of points that each row stands for
    starts: Int64_1D  # distribution i has the rows from starts[i] to starts[i + 1]


def packing_coefficient(volume: Array, points: Array, periodic: int = 3) -> Array:
    """PPC, from the volume of a cell in its periodic directions and the number of points in it."""
    unit_ball = math.pi ** (periodic / 2) / math.gamma(periodic / 2 + 1)
    return (volume / (points * unit_ball)) ** (1 / periodic)


def crystal_ppc(crystals: Crystals) -> Float64_1D:
    return packing_coefficient(abs(np.linalg.det(crystals.cells)), crystals.sizes)


def convert(values: Array, ppc: Array, source: str, target: str, periodic: int = 3) -> Array:
    """Rows or means of a `pdd` or `pda`, with the PPC of each, as those of a `pdd`, `pda` or `pnd`."""
    if source == target:
        return values
    asymptote = np.multiply.outer(ppc, np.arange(1, values.shape[-1] + 1) ** (1 / periodic))
    if target == "pdd":
        return values + asymptote
    deviations = values - asymptote if source == "pdd" else values
    return deviations / asymptote if target == "pnd" else deviations
