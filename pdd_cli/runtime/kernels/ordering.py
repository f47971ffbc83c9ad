"""Selection, sorting and hashing for kernels. NumPy's versions take numba seconds to compile."""

import numpy as np

from pdd_cli.runtime.arrays import Float64_1D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper


@helper
def select(keys: Float64_1D, items: Int64_1D, low: int, high: int, nth: int) -> None:
    """Hoare's quickselect on `[low, high)`: no key before `nth` is left larger than any from there on."""
    high -= 1
    while low < high:
        a, b, c = keys[low], keys[(low + high) // 2], keys[high]
        pivot = max(min(a, b), min(max(a, b), c))
        i, j = low, high
        while i <= j:
            while keys[np.uint64(i)] < pivot:
                i += 1
            while keys[np.uint64(j)] > pivot:
                j -= 1
            if i <= j:
                left, right = np.uint64(i), np.uint64(j)
                keys[left], keys[right] = keys[right], keys[left]
                items[left], items[right] = items[right], items[left]
                i += 1
                j -= 1
        if nth <= j:
            high = j
        elif nth >= i:
            low = i
        else:
            return


@helper
def sort(keys: Float64_1D, items: Int64_1D, count: int) -> None:
    """Shell sort of the first `count` keys, with their items."""
    gap = 1
    while gap < count // 6:
        gap = gap * 9 // 4 + 2
    while gap > 0:
        for i in range(gap, count):
            key, item, j = keys[i], items[i], i
            while j >= gap and keys[j - gap] > key:
                keys[j], items[j] = keys[j - gap], items[j - gap]
                j -= gap
            keys[j], items[j] = key, item
        gap = 0 if gap == 1 else max(1, gap * 4 // 9)


@helper
def mix(state: int, value: int) -> int:
    """One step of a 64-bit hash. Stores hold such hashes, so it must not change."""
    state = (state ^ value) * 0x2545F4914F6CDD1D + 1
    return state ^ (state >> 29 & 0x7FFFFFFFF)
