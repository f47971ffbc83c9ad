"""Batcher's odd-even merge sort as a fixed network, run on several rows at once.

Crystals are full of nearly equal distances, on which a sort with branches keeps guessing wrong.
"""

from functools import lru_cache

import numpy as np

from pdd_cli.runtime.arrays import Float64_1D, Int32_2D
from pdd_cli.runtime.kernels.jit import helper
from pdd_cli.runtime.kernels.simd import LANES, order_lanes


@lru_cache(maxsize=8)
def sorting_network(size: int) -> Int32_2D:
    """The pairs of places to put in order, one after another, as offsets into `size` rows of LANES values."""
    layers, run = [], 1
    while run < size:
        step = run
        while step:
            low = np.arange(step % run, size - step)
            low = low[((low - step % run) // step % 2 == 0) & (low // (2 * run) == (low + step) // (2 * run))]
            layers.append(np.column_stack([low, low + step]))
            step //= 2
        run *= 2
    return (np.concatenate(layers) * LANES).astype(np.int32)


@helper
def sort_lanes(lanes: Float64_1D, network: Int32_2D) -> None:
    for i in range(len(network)):
        order_lanes(lanes, network[i, 0], network[i, 1])
