"""The t-moments of each column of a distribution. The first is the weighted mean: AMD, ADA or AND."""

import math

import numpy as np

from pdd_cli.invariants.distributions import Distributions
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Float64_3D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel
from pdd_cli.runtime.kernels.simd import rough_power


@inner_helper
def _halley_step(root: float, value: float, t: int) -> float:
    """Triples the correct digits of a root, for t = 3, 5, 7 or 9."""
    square = root * root
    fourth = square * square
    power = root * (square if t & 2 else 1.0) * (fourth if t & 4 else 1.0) * (fourth * fourth if t & 8 else 1.0)
    return root + root * 2 * (value - power) / ((t + 1) * power + (t - 1) * value)


@helper
def _take_odd_roots(sums: Float64_1D, t: int) -> None:
    """The usual case goes without `pow`, which does not vectorize."""
    usual = t <= 9
    for j in range(len(sums)):
        usual &= (abs(sums[j]) > 1e-200) & (abs(sums[j]) < 1e200)
    for j in range(len(sums) if usual else 0):
        value = abs(sums[j])
        root = _halley_step(rough_power(value, 1 / t), value, t)
        sums[j] = math.copysign(_halley_step(_halley_step(root, value, t), value, t), sums[j])
    for j in range(0 if usual else len(sums)):
        sums[j] = math.copysign(abs(sums[j]) ** (1 / t), sums[j])


@helper
def _take_roots(sums: Float64_1D, t: int, factor: float) -> None:
    while t % 2 == 0:
        t //= 2
        for j in range(len(sums)):
            sums[j] = math.sqrt(sums[j])
    if t > 1:
        _take_odd_roots(sums, t)
    for j in range(len(sums)):
        sums[j] *= factor


@inner_helper
def _add_next_power(total: Float64_1D, power: Float64_1D, row: Float64_1D) -> None:
    for j in range(len(power)):
        power[j] *= row[j]
        total[j] += power[j]


@kernel
def _moments(given: Distributions, power: Float64_1D, out: Float64_3D) -> None:
    for which in range(len(out)):
        first, end, total = given.starts[which], given.starts[which + 1], 0.0
        for i in range(first, end):
            total += given.weights[i]
        for i in range(first, end):
            row, weight = given.rows[i], given.weights[i] / total
            for j in range(len(power)):
                power[j] = weight
            for t in range(out.shape[1]):
                _add_next_power(out[which, t], power, row)
        for t in range(2, out.shape[1] + 1):
            _take_roots(out[which, t - 1], t, float(end - first) ** (1 / t - 1))


def moments(given: Distributions, order: int) -> Float64_3D:
    """Per distribution, an `order` by k matrix. The odd root of a negative sum is the negative real one."""
    k = given.rows.shape[1]
    out = np.zeros((len(given.starts) - 1, order, k))
    _moments(given, np.empty(k), out)
    return out


def means(given: Distributions) -> Float64_2D:
    return moments(given, 1)[:, 0]
