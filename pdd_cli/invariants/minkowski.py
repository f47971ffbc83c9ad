"""The Minkowski distance between two rows, the ground metric of the EMD. Its loops vectorize."""

import math

from pdd_cli.runtime.arrays import Float64_1D
from pdd_cli.runtime.kernels.jit import reducing_helper
from pdd_cli.runtime.kernels.simd import larger


@reducing_helper
def chebyshev(a: Float64_1D, b: Float64_1D) -> float:
    largest = 0.0
    for i in range(len(a)):
        largest = larger(largest, abs(a[i] - b[i]))
    return largest


@reducing_helper
def minkowski(a: Float64_1D, b: Float64_1D, q: float) -> float:
    largest, total = chebyshev(a, b), 0.0
    if q > 1e300 or largest == 0:
        return largest
    if q == 1:
        for i in range(len(a)):
            total += abs(a[i] - b[i])
        return total
    if q == 2:
        for i in range(len(a)):
            total += (a[i] - b[i]) * (a[i] - b[i])
        return math.sqrt(total)
    for i in range(len(a)):
        total += (abs(a[i] - b[i]) / largest) ** q  # scaled, so that a large q cannot overflow
    return largest * total ** (1 / q)
