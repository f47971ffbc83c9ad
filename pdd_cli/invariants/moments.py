"""The t-moments of each column of a distribution. The first is the weighted mean: AMD, ADA or AND."""

import math

import numpy as np

from pdd_cli.arrays import F1, F2, F3
from pdd_cli.compiled.jit import kernel
from pdd_cli.invariants.collapse import add_scaled
from pdd_cli.invariants.distributions import Distributions


@kernel
def _moments(given: Distributions, power: F1, out: F3) -> None:
    for which in range(len(out)):
        first, end, total = given.starts[which], given.starts[which + 1], 0.0
        for i in range(first, end):
            total += given.weights[i]
        for i in range(first, end):
            row = given.rows[i]
            add_scaled(out[which, 0], row, given.weights[i] / total)
            for t in range(1, out.shape[1]):
                previous, sums, weight = row if t == 1 else power, out[which, t], given.weights[i] / total
                for j in range(len(row)):
                    power[j] = previous[j] * row[j]
                add_scaled(sums, power, weight)
        for t in range(2, out.shape[1] + 1):
            sums, factor = out[which, t - 1], float(end - first) ** (1 / t - 1)
            for j in range(len(sums)):
                sums[j] = math.copysign(factor * abs(sums[j]) ** (1 / t), sums[j])


def moments(given: Distributions, order: int) -> F3:
    """Per distribution, an `order` by k matrix. The odd root of a negative sum is the negative real one."""
    k = given.rows.shape[1]
    out = np.zeros((len(given.starts) - 1, order, k))
    _moments(given, np.empty(k), out)
    return out


def means(given: Distributions) -> F2:
    return moments(given, 1)[:, 0]
