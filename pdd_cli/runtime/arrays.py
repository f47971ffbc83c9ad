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


def chunks_of(array: Array, size: int) -> list[Array]:
    """Consecutive views of at most this many rows."""
    return [array[start : start + size] for start in range(0, len(array), size)]


def inverse_of(order: Array) -> Array:
    """The place of each number in a permutation."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=order.dtype)
    return places


def distinct_with_places(numbers: Array) -> tuple[Array, Int64_1D]:
    """The distinct whole numbers in rising order, and each one's place among them. Close ones need no sorting."""
    if not len(numbers) or int(numbers.max()) - int(numbers.min()) > 16 * len(numbers):
        return np.unique(numbers, return_inverse=True)
    least = numbers.min()
    offsets = (numbers - least).astype(np.int64)
    is_present = np.zeros(offsets.max() + 1, bool)
    is_present[offsets] = True
    present = np.flatnonzero(is_present)
    place_of = np.empty(len(is_present), np.int64)
    place_of[present] = np.arange(len(present))
    return (present + least).astype(numbers.dtype), place_of[offsets]


def is_among(keys: Array, sorted_keys: Array) -> Bool_1D:
    found = np.zeros(len(keys), bool)
    for some, own in zip(chunks_of(keys, 1 << 18), chunks_of(found, 1 << 18), strict=True):
        if len(sorted_keys):
            own[:] = sorted_keys.take(np.searchsorted(sorted_keys, some), mode="clip") == some
    return found
