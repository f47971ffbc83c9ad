"""Weighted sets of rows in flat arrays, and what the paper derives from them: PDA, PND and means."""

from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Int64_1D


class Distributions(NamedTuple):
    rows: Float64_2D
    weights: Float64_1D  # the number of points that each row stands for
    starts: Int64_1D  # distribution i has the rows from starts[i] to starts[i + 1]


def convert(values: Array, ppc: Array, source: str, target: str, periodic: int = 3) -> Array:
    """Rows or means of a `pdd` or `pda`, with the PPC of each, as those of a `pdd`, `pda` or `pnd`."""
    if source == target:
        return values
    asymptote = np.multiply.outer(ppc, np.arange(1, values.shape[-1] + 1) ** (1 / periodic))
    if target == "pdd":
        return values + asymptote
    if target == "pda":  # fresh memory would cost more than the arithmetic
        return np.subtract(values, asymptote, out=asymptote if asymptote.shape == values.shape else None)
    return (values - asymptote if source == "pdd" else values) / asymptote
