"""A second lossless filter for distant candidates, whose mean rows say little: transport on the first few columns.

Near neighbours differ most and cost least to find. L∞ on some columns never exceeds L∞ on all of them,
and any potentials whose sums stay below those costs give a lower bound of the EMD.
"""

import math

import numpy as np

from pdd_cli import limits, tolerances
from pdd_cli.crystals.packing import crystal_ppc
from pdd_cli.invariants.crystal import as_invariant, site_rows
from pdd_cli.invariants.distributions import Distributions
from pdd_cli.invariants.minkowski import chebyshev
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import inner_helper, kernel
from pdd_cli.search.collection.geometry import parcel_of
from pdd_cli.search.tasks import Task

_COLUMNS = 16
_FEWEST_PAIRS = 16  # fewer are verified as quickly as they are screened


@inner_helper
def _least_cost(given: Distributions, row: int, first: int, costs: Float64_1D) -> float:
    least = np.inf
    for j in range(len(costs)):
        costs[j] = chebyshev(given.rows[row], given.rows[first + j])
        least = min(least, costs[j])
    return least


@inner_helper
def _lower_minima(costs: Float64_1D, less: float, minima: Float64_1D) -> None:
    for j in range(len(costs)):
        minima[j] = min(minima[j], costs[j] - less)


@kernel
def _fill_bounds(
    given: Distributions, a: Int64_1D, b: Int64_1D, enough: Float64_1D, room: Float64_2D, out: Float64_1D
) -> None:
    """The larger of two duals: the column minima, and the row minima with what is left of each column.

    Weights must add up to 1. The work on a pair stops once its bound is more than enough.
    """
    for pair in range(len(a)):
        other, m = given.starts[b[pair]], given.starts[b[pair] + 1] - given.starts[b[pair]]
        costs, minima, rests = room[0, :m], room[1, :m], room[2, :m]
        for j in range(m):
            minima[j] = rests[j] = np.inf
        by_rows = by_columns = 0.0
        for row in range(given.starts[a[pair]], given.starts[a[pair] + 1]):
            least = _least_cost(given, row, other, costs)
            by_rows += given.weights[row] * least
            if by_rows > enough[pair]:
                break
            _lower_minima(costs, 0.0, minima)
            _lower_minima(costs, least, rests)
        for j in range(m if by_rows <= enough[pair] else 0):
            by_columns += given.weights[other + j] * minima[j]
            by_rows += given.weights[other + j] * rests[j]
        out[pair] = max(by_rows, by_columns)


def screen(task: Task) -> Task:
    """The task without the pairs that are sure to be out of reach.

    The rows here are not collapsed. Collapsing moves each by at most one tolerance per other row of its crystal,
    so the reach is widened by that.
    """
    a, b, invariant = task.a, task.b, task.criteria.invariant
    if len(a) < _FEWEST_PAIRS or task.k < 3 * _COLUMNS or task.criteria.q < math.inf or task.reach == math.inf:
        return task
    crystals = task.parcel.crystals()
    rows, sizes = as_invariant(site_rows(crystals, _COLUMNS), crystals, invariant), crystals.distinct
    shifts = sizes * tolerances.COLLAPSE / (crystal_ppc(crystals) if invariant == "pnd" else 1)
    reaches, bounds = task.reach + shifts[a] + shifts[b], np.empty(len(a))
    enough = np.where(sizes[a] * sizes[b] <= limits.MAX_TRANSPORT, reaches, -1.0)
    rows = rows._replace(weights=rows.weights / np.repeat(crystals.sizes, sizes))
    _fill_bounds(rows, a, b, enough, np.empty((3, sizes.max())), bounds)
    near = bounds <= reaches
    near[bounds.argmin()] = True  # a task is never empty
    used, places = np.unique([a[near], b[near]], return_inverse=True)
    a, b = places.reshape(2, -1)
    return task._replace(
        entries=task.entries[used],
        parcel=parcel_of(crystals, *task.parcel.occupancies(), used),
        compositions=task.compositions[used],
        marks=task.marks[used],
        a=a,
        b=b,
    )
