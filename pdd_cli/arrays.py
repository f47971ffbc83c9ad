"""Array types, named by element type and dimension, and helpers for ragged arrays.

A kernel's signature is read from these annotations, so its arrays must be writable and in C order.
"""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Float64_1D = Annotated[Array, "float64", 1]
Float64_2D = Annotated[Array, "float64", 2]
Float64_3D = Annotated[Array, "float64", 3]
Int64_1D = Annotated[Array, "int64", 1]
Int64_2D = Annotated[Array, "int64", 2]
Int64_3D = Annotated[Array, "int64", 3]
Float32_2D = Annotated[Array, "float32", 2]
Int32_1D = Annotated[Array, "int32", 1]
Int32_2D = Annotated[Array, "int32", 2]
Bool_1D = Annotated[Array, "boolean", 1]
UInt8_1D = Annotated[Array, "uint8", 1]


def starts_of(sizes: Any) -> Int64_1D:
    """Where each run of a ragged array starts, followed by the total."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def runs(firsts: Array, sizes: Array) -> Int64_1D:
    """The ranges `first, first + 1, ...` of the given sizes, one after another."""
    starts = starts_of(sizes)
    return np.repeat(firsts - starts[:-1], sizes) + np.arange(starts[-1])


def batches(costs: Array, budget: float) -> list[slice]:
    """Cut a sequence into slices whose costs add up to at most the budget, or that hold one item."""
    totals, cuts = starts_of(costs), [0]
    while cuts[-1] < len(costs):
        cuts.append(max(cuts[-1] + 1, int(np.searchsorted(totals, totals[cuts[-1]] + budget, "right")) - 1))
    return [slice(*ends) for ends in pairwise(cuts)]
