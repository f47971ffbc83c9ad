"""Batcher's bitonic sort as a fixed network, run on several rows at once, one in each lane of a vector.

Crystals are full of nearly equal distances, on which a sort with branches keeps guessing wrong.
Loads and stores cost more than comparisons, so each step takes eight places through several layers in registers.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pdd_cli.runtime.arrays import Float64_1D, Int32_2D
from pdd_cli.runtime.kernels.jit import helper
from pdd_cli.runtime.kernels.simd import call

LANES = 4  # rows that are sorted together
_PLACES, _LAYERS = 8, 3  # of a step

# The pairs of places to put in order, one after another: to sort eight values, and to merge a bitonic eight.
SORT_EIGHT = [
    *[(0, 1), (2, 3), (4, 5), (6, 7), (0, 2), (1, 3), (4, 6), (5, 7), (1, 2), (5, 6)],
    *[(0, 4), (1, 5), (2, 6), (3, 7), (2, 4), (3, 5), (1, 2), (3, 4), (5, 6)],
]
MERGE_EIGHT = [(low, low + gap) for gap in (4, 2, 1) for low in range(_PLACES) if not low & gap]


def network_size(count: int) -> int:
    """The places of the smallest network that sorts this many values."""
    return max(_PLACES, 1 << (count - 1).bit_length())


@lru_cache(maxsize=8)
def sorting_network(size: int) -> Int32_2D:
    """The places of each step, as offsets into `size` rows of LANES values. The first steps sort, and the rest merge.

    Runs are in turn rising and falling; a falling one lists its places backwards. Where the layers of a merge do not
    divide by three, some are done twice, which moves nothing.
    """
    steps, every = [], np.arange(size)
    for layers in range(_LAYERS, size.bit_length()):
        for lowest in [*range(layers - _LAYERS, 0, -_LAYERS), 0]:
            firsts = every[every >> lowest & (_PLACES - 1) == 0, None]
            places = firsts + (np.arange(_PLACES) << lowest)
            steps.append(np.where(firsts >> layers & 1, places[:, ::-1], places))
    return (np.concatenate(steps) * LANES).astype(np.int32)


def _step(pairs: Sequence[tuple[int, int]], lanes: Any, places: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(lanes)(context, builder, arguments[0]).data
        offsets = context.make_array(places)(context, builder, arguments[1]).data
        vector, slots = ir.VectorType(ir.DoubleType(), LANES), []
        for place in range(_PLACES):
            offset = builder.load(builder.gep(offsets, [ir.IntType(64)(place)]))
            slots.append(builder.bitcast(builder.gep(data, [offset]), vector.as_pointer()))
        values = [builder.load(slot, align=8) for slot in slots]
        for low, high in pairs:
            both = values[low], values[high]
            values[low] = call(builder, f"minnum.v{LANES}f64", vector, *both)
            values[high] = call(builder, f"maxnum.v{LANES}f64", vector, *both)
        for value, slot in zip(values, slots, strict=True):
            builder.store(value, slot, align=8)
        return context.get_dummy_value()

    return types.void(lanes, places), generate


@intrinsic
def _sort_eight(_: Any, lanes: Any, places: Any) -> Any:
    return _step(SORT_EIGHT, lanes, places)


@intrinsic
def _merge_eight(_: Any, lanes: Any, places: Any) -> Any:
    return _step(MERGE_EIGHT, lanes, places)


@helper
def sort_lanes(lanes: Float64_1D, network: Int32_2D) -> None:
    sorting_steps = len(lanes) // (LANES * _PLACES)
    for step in range(sorting_steps):
        _sort_eight(lanes, network[np.uint64(step)])
    for step in range(sorting_steps, len(network)):
        _merge_eight(lanes, network[np.uint64(step)])
