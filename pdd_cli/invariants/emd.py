"""Earth Mover's Distances for a batch of pairs. Small problems are solved in one compiled call, large ones by POT."""

import math
import os
import warnings

import numpy as np

from pdd_cli import limits, tolerances
from pdd_cli.arrays import Array, Float64_1D, Float64_2D, Int64_1D
from pdd_cli.compiled.jit import inner_helper, kernel
from pdd_cli.errors import PddError
from pdd_cli.invariants.collapse import key_weights
from pdd_cli.invariants.distributions import Distributions
from pdd_cli.invariants.minkowski import minkowski
from pdd_cli.invariants.transport import Problem, make_problem, solve

EXACT, UPPER_BOUND, LOWER_BOUND = range(3)  # what a returned distance is
LARGEST_COMPILED = 1000  # rows on either side; beyond this POT's network simplex repays its import
_FORBIDDEN = 1e100  # the cost of moving weight between rows with different labels


@inner_helper
def _cost_row(given: Distributions, row: int, first: int, q: float, costs: Float64_1D) -> float:
    """Fill in the costs from one row to those from `first` on, and return the least."""
    least = np.inf
    for j in range(len(costs)):
        allowed = given.labels[row] == given.labels[first + j]
        costs[j] = minkowski(given.rows[row], given.rows[first + j], q) if allowed else _FORBIDDEN
        least = min(least, costs[j])
    return least


@kernel
def _solve_pairs(
    given: Distributions,
    totals: Float64_1D,
    a: Int64_1D,
    b: Int64_1D,
    q: float,
    cutoff: float,
    p: Problem,
    out: Float64_1D,
) -> None:
    for pair in range(len(a)):
        first, other = given.starts[a[pair]], given.starts[b[pair]]
        n, m = given.starts[a[pair] + 1] - first, given.starts[b[pair] + 1] - other
        mass, bound = totals[a[pair]] * totals[b[pair]], 0.0
        limit = cutoff * mass * (1 + 1e-9)
        for i in range(n):  # all weight must move at least to its nearest row
            p.supply[i] = given.weights[first + i] * totals[b[pair]]
            p.source_potential[i] = _cost_row(given, first + i, other, q, p.costs[i * m : (i + 1) * m])
            bound += p.supply[i] * p.source_potential[i]
            if bound > limit:
                break
        for j in range(m):
            p.demand[j] = given.weights[other + j] * totals[a[pair]]
        out[pair] = np.inf if bound > limit else solve(p, n, m, bound, limit) / mass


@kernel
def _fill_costs(given: Distributions, first: int, other: int, q: float, costs: Float64_2D) -> None:
    for i in range(len(costs)):
        _cost_row(given, first + i, other, q, costs[i])


@kernel
def _fill_distances(rows: Float64_2D, a: Int64_1D, b: Int64_1D, q: float, out: Float64_1D) -> None:
    for pair in range(len(a)):
        out[pair] = minkowski(rows[a[pair]], rows[b[pair]], q)


def row_distances(rows: Float64_2D, a: Int64_1D, b: Int64_1D, q: float = math.inf) -> Float64_1D:
    """The Minkowski distance between rows a[i] and b[i]."""
    out = np.empty(len(a))
    _fill_distances(np.ascontiguousarray(rows), a, b, q, out)
    return out


def _side(given: Distributions, which: int) -> tuple[Int64_1D, Float64_1D]:
    rows = np.arange(given.starts[which], given.starts[which + 1])
    return rows, given.weights[rows] / given.weights[rows].sum()


def _bounds(given: Distributions, a: int, b: int, q: float) -> tuple[float, float]:
    """Below, the distance of the means. Above, the cost of matching the rows in sorted order, which suits copies."""
    sides = [_side(given, a), _side(given, b)]
    centres = np.array([weights @ given.rows[rows] for rows, weights in sides])
    lower = row_distances(centres, np.array([0]), np.array([1]), q)[0]
    keys = given.rows @ key_weights(given.rows.shape[1])
    orders = [rows[np.lexsort((keys[rows], given.labels[rows]))] for rows, _ in sides]
    totals = [np.cumsum(given.weights[order]) for order in orders]
    ends = [total / total[-1] for total in totals]
    cuts = np.union1d(*ends)
    sources, sinks = (order[np.searchsorted(end, cuts)] for order, end in zip(orders, ends, strict=True))
    costs = np.where(
        given.labels[sources] == given.labels[sinks], row_distances(given.rows, sources, sinks, q), _FORBIDDEN
    )
    return lower, float(np.diff(cuts, prepend=0) @ costs)


def _network_simplex(supply: Float64_1D, demand: Float64_1D, costs: Float64_2D) -> Array:
    for backend in ("PYTORCH", "JAX", "CUPY", "TENSORFLOW"):
        os.environ.setdefault(f"POT_BACKEND_DISABLE_{backend}", "1")
    import ot

    with warnings.catch_warnings(action="ignore"):
        plan, log = ot.emd(supply, demand, costs / (costs.max() or 1), numItermax=2**31 - 1, log=True)
    if log["result_code"] != 1:
        raise PddError(f"POT did not solve a {len(supply)} by {len(demand)} transport problem: {log['warning']}")
    return plan


def _large_plan(given: Distributions, a: int, b: int, q: float) -> tuple[float, Float64_2D]:
    """Solve label by label. If every row can go to its nearest row, that is optimal without POT."""
    (sources, supply), (sinks, demand) = _side(given, a), _side(given, b)
    costs, plan = np.empty((len(sources), len(sinks))), np.zeros((len(sources), len(sinks)))
    _fill_costs(given, sources[0], sinks[0], q, costs)
    nearest = costs.argmin(axis=1)
    if np.allclose(np.bincount(nearest, supply, len(sinks)), demand, rtol=1e-12, atol=0):
        plan[np.arange(len(sources)), nearest] = supply
        return float(np.vdot(plan, costs)), plan
    for label in np.union1d(given.labels[sources], given.labels[sinks]):
        rows, columns = given.labels[sources] == label, given.labels[sinks] == label
        if not math.isclose(supply[rows].sum(), demand[columns].sum(), rel_tol=1e-9):
            return math.inf, plan
        part = np.ix_(rows, columns)
        plan[part] = _network_simplex(supply[rows], demand[columns], costs[part])
    return float(np.vdot(plan, costs)), plan


def _large_emd(given: Distributions, a: int, b: int, q: float, cutoff: float) -> tuple[float, int]:
    lower, upper = _bounds(given, a, b, q)
    if lower > cutoff:
        return math.inf, EXACT
    if upper - lower <= tolerances.ROUNDING:
        return upper, EXACT
    if math.prod(np.diff(given.starts)[[a, b]].tolist()) <= limits.MAX_TRANSPORT:
        return _large_plan(given, a, b, q)[0], EXACT
    return (upper, UPPER_BOUND) if upper <= cutoff else (lower, LOWER_BOUND)


def _solve_small(given: Distributions, a: Int64_1D, b: Int64_1D, q: float, cutoff: float) -> tuple[Float64_1D, Problem]:
    sizes, out = np.diff(given.starts), np.empty(len(a))
    problem = make_problem(int((sizes[a] * sizes[b]).max(initial=0)), LARGEST_COMPILED)
    _solve_pairs(given, np.add.reduceat(given.weights, given.starts[:-1]), a, b, q, cutoff, problem, out)
    return out, problem


def emds(
    given: Distributions, a: Int64_1D, b: Int64_1D, q: float, cutoff: float = math.inf
) -> tuple[Float64_1D, Array]:
    """The EMD between distributions a[i] and b[i], and what kind of value each is.

    One that exceeds the cutoff may come back as infinity. Only problems past MAX_TRANSPORT give bounds.
    """
    sizes, out, kinds = np.diff(given.starts), np.empty(len(a)), np.zeros(len(a), np.uint8)
    large = np.maximum(sizes[a], sizes[b]) > LARGEST_COMPILED
    out[~large] = _solve_small(given, a[~large], b[~large], q, cutoff)[0]
    for pair in np.flatnonzero(large):
        out[pair], kinds[pair] = _large_emd(given, a[pair], b[pair], q, cutoff)
    return out, kinds


def emd_with_plan(given: Distributions, q: float) -> tuple[float, Float64_2D]:
    """The EMD between the first two distributions, and the weight that moves between each two rows."""
    n, m = np.diff(given.starts)[:2]
    if max(n, m) > LARGEST_COMPILED:
        return _large_plan(given, 0, 1, q)
    out, problem = _solve_small(given, np.array([0]), np.array([1]), q, math.inf)
    return float(out[0]), problem.flow.reshape(m, n).T / problem.flow.sum()
