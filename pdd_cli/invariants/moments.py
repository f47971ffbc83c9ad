"""The t-moments of each column of a distribution. The first is the weighted mean: AMD, ADA or AND."""

import math

import numpy as np

from pdd_cli.arrays import F1, F2, F3
from pdd_cli.compiled.jit import helper, kernel
from pdd_cli.invariants.collapse import add_scaled
from pdd_cli.invariants.distributions import Distributions


@helper
def _take_roots(sums: F1, t: int, factor: float) -> None:
    """As much of each root as possible is taken by square roots, which vectorize."""
    while t % 2 == 0:
        t //= 2
        for j in range(len(sums)):
            sums[j] = math.sqrt(sums[j])
    for j in range(len(sums) if t > 1 else 0):
        sums[j] = math.copysign(abs(sums[j]) ** (1 / t), sums[j])
    for j in range(len(sums)):
        sums[j] *= factor


@helper
def _multiply(power: F1, row: F1) -> None:
    for j in range(len(power)):
        power[j] *= row[j]


@kernel
def _moments(given: Distributions, power: F1, out: F3) -> None:
    for which in range(len(out)):
        first, end, total = given.starts[which], given.starts[which + 1], 0.0
        for i in range(first, end):
            total += given.weights[i]
        for i in range(first, end):
            row, weight = given.rows[i], given.weights[i] / total
            add_scaled(out[which, 0], row, weight)
            if out.shape[1] > 1:
                for j in range(len(power)):
                    power[j] = row[j]
                for t in range(1, out.shape[1]):
                    _multiply(power, row)
                    add_scaled(out[which, t], power, weight)
        for t in range(2, out.shape[1] + 1):
            _take_roots(out[which, t - 1], t, float(end - first) ** (1 / t - 1))


def moments(given: Distributions, order: int) -> F3:
    """Per distribution, an `order` by k matrix. The odd root of a negative sum is the negative real one."""
    k = given.rows.shape[1]
    out = np.zeros((len(given.starts) - 1, order, k))
    _moments(given, np.empty(k), out)
    return out


def means(given: Distributions) -> F2:
    return moments(given, 1)[:, 0]
