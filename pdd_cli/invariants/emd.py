"""Earth Mover's Distances for a batch of pairs: small problems by shortest paths, others by a sparse simplex method.

Each side's weights are multiplied by the other's total. The sums are then equal, and whole numbers stay whole.
"""

import math

import numpy as np

from pdd_cli import limits, tolerances
from pdd_cli.invariants.collapse import key_weights
from pdd_cli.invariants.distributions import Distributions
from pdd_cli.invariants.minkowski import minkowski
from pdd_cli.invariants.sparse import MOST_KEPT_COSTS, solve_sparse
from pdd_cli.invariants.transport import Problem, make_problem, solve
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, inner_helper, kernel

EXACT, UPPER_BOUND, LOWER_BOUND = range(3)  # what a returned distance is
LARGEST_SMALL = 800  # costs in a problem; up to here shortest paths are quicker than the simplex method


@inner_helper
def _small_cost(given: Distributions, totals: Float64_1D, a: int, b: int, q: float, limit: float, p: Problem) -> float:
    first, other = given.starts[a], given.starts[b]
    n, m = given.starts[a + 1] - first, given.starts[b + 1] - other
    bound = 0.0  # all weight must move at least to its nearest row
    for i in range(n):
        least = np.inf
        for j in range(m):
            p.costs[i * m + j] = minkowski(given.rows[first + i], given.rows[other + j], q)
            least = min(least, p.costs[i * m + j])
        p.supply[i], p.source_potential[i] = given.weights[first + i] * totals[b], least
        bound += p.supply[i] * least
        if bound > limit:
            return np.inf
    for j in range(m):
        p.demand[j] = given.weights[other + j] * totals[a]
    return solve(p, n, m, bound, limit)


@allocating_helper
def _large_cost(
    given: Distributions, totals: Float64_1D, a: int, b: int, q: float, limit: float, most_kept: int
) -> float:
    first, other = given.starts[a], given.starts[b]
    n, m = given.starts[a + 1] - first, given.starts[b + 1] - other
    amounts = np.empty(n + m)
    for i in range(n):
        amounts[i] = given.weights[first + i] * totals[b]
    for j in range(m):
        amounts[n + j] = given.weights[other + j] * totals[a]
    return solve_sparse(given.rows[first : first + n], given.rows[other : other + m], amounts, q, limit, most_kept)


@kernel
def _solve_pairs(
    given: Distributions,
    totals: Float64_1D,
    a: Int64_1D,
    b: Int64_1D,
    q: float,
    cutoff: float,
    room: Problem,
    most_kept: int,
    out: Float64_1D,
) -> None:
    """Problems that fit the room count as small."""
    for pair in range(len(a)):
        one, other = a[pair], b[pair]
        n, m = given.starts[one + 1] - given.starts[one], given.starts[other + 1] - given.starts[other]
        mass = totals[one] * totals[other]
        limit = cutoff * mass * (1 + 1e-9)
        if n * m <= len(room.costs):
            out[pair] = _small_cost(given, totals, one, other, q, limit, room) / mass
            continue
        if n < m:  # arcs are listed source by source, which works best from the side with more rows
            one, other = other, one
        out[pair] = _large_cost(given, totals, one, other, q, limit, most_kept) / mass


@kernel
def _fill_distances(rows: Float64_2D, a: Int64_1D, b: Int64_1D, q: float, out: Float64_1D) -> None:
    for pair in range(len(a)):
        out[pair] = minkowski(rows[a[pair]], rows[b[pair]], q)


def row_distances(rows: Float64_2D, a: Int64_1D, b: Int64_1D, q: float = math.inf) -> Float64_1D:
    """The Minkowski distance between rows a[i] and b[i]."""
    out = np.empty(len(a))
    _fill_distances(np.ascontiguousarray(rows), a, b, q, out)
    return out


def _in_key_order(given: Distributions, which: int) -> tuple[Int64_1D, Float64_1D]:
    """A distribution's row numbers sorted by a key, and the share of the weight up to each."""
    own = slice(given.starts[which], given.starts[which + 1])
    order = np.argsort(given.rows[own] @ key_weights(given.rows.shape[1]), kind="stable")
    running = np.cumsum(given.weights[own][order])
    return own.start + order, running / running[-1]


def sorted_matching(given: Distributions, a: int, b: int) -> tuple[Int64_1D, Int64_1D, Float64_1D]:
    """The plan that matches rows in sorted order, which suits copies: rows of a, rows of b, and their shares."""
    (rows_a, ends_a), (rows_b, ends_b) = _in_key_order(given, a), _in_key_order(given, b)
    cuts = np.union1d(ends_a, ends_b)
    return rows_a[np.searchsorted(ends_a, cuts)], rows_b[np.searchsorted(ends_b, cuts)], np.diff(cuts, prepend=0)


def _bounded_emd(given: Distributions, a: int, b: int, q: float, cutoff: float) -> tuple[float, int]:
    """Below, the distance of the means. Above, the cost of the sorted matching."""
    owns = [slice(given.starts[which], given.starts[which + 1]) for which in (a, b)]
    means = [given.weights[own] @ given.rows[own] / given.weights[own].sum() for own in owns]
    lower = row_distances(np.array(means), np.array([0]), np.array([1]), q)[0]
    if lower > cutoff:
        return math.inf, EXACT
    sources, sinks, shares = sorted_matching(given, a, b)
    upper = float(shares @ row_distances(given.rows, sources, sinks, q))
    if upper - lower <= tolerances.ROUNDING:
        return upper, EXACT
    return (upper, UPPER_BOUND) if upper <= cutoff else (lower, LOWER_BOUND)


def exact_emds(given: Distributions, a: Int64_1D, b: Int64_1D, q: float, cutoff: float = math.inf) -> Float64_1D:
    """However long it takes. One that exceeds the cutoff may come back as infinity."""
    totals, out = np.add.reduceat(given.weights, given.starts[:-1]), np.empty(len(a))
    _solve_pairs(given, totals, a, b, q, cutoff, make_problem(LARGEST_SMALL), MOST_KEPT_COSTS, out)
    return out


def emds(
    given: Distributions, a: Int64_1D, b: Int64_1D, q: float, cutoff: float = math.inf
) -> tuple[Float64_1D, Array]:
    """The EMD between distributions a[i] and b[i], and what kind of value each is.

    One that exceeds the cutoff may come back as infinity. Only problems past MAX_TRANSPORT give bounds.
    """
    sizes, out, kinds = np.diff(given.starts), np.empty(len(a)), np.zeros(len(a), np.uint8)
    too_large = sizes[a] * sizes[b] > limits.MAX_TRANSPORT
    out[~too_large] = exact_emds(given, a[~too_large], b[~too_large], q, cutoff)
    for pair in np.flatnonzero(too_large):
        out[pair], kinds[pair] = _bounded_emd(given, a[pair], b[pair], q, cutoff)
    return out, kinds
