"""The Earth Mover's Distance of one pair, with its plan, by POT. Importing POT takes a second, so batches do not.

A problem too large for POT's memory is given to it as a short list of arcs. The potentials of its solution are checked
against every arc, and the worst violations join the list. When there is none, the plan is optimal, by duality.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix

from pdd_cli import limits
from pdd_cli.errors import PddError
from pdd_cli.invariants.distributions import Distributions
from pdd_cli.invariants.emd import row_distances, sorted_matching
from pdd_cli.invariants.pot_solver import network_simplex
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Int64_1D

_BLOCK = 1_000_000  # costs that are worked on at once
_NEW_ARCS = 8  # per source and round
_MOST_PIVOTS = 1 << 40
_SLACK = 1e-13  # of the largest cost: a smaller violation is POT's rounding


class Transport(NamedTuple):
    """The share of the weight that moves from a row of the first distribution to a row of the second."""

    distance: float
    sources: Int64_1D
    sinks: Int64_1D
    shares: Float64_1D


def _blocks(n: int, m: int) -> list[slice]:
    step = max(1, _BLOCK // m)
    return [slice(start, min(start + step, n)) for start in range(0, n, step)]


def _costs(rows: Float64_2D, n: int, m: int, q: float) -> Float64_2D:
    costs = np.empty((n, m))
    for block in _blocks(n, m):
        sources, sinks = np.divmod(np.arange(block.start * m, block.stop * m), m)
        costs[block] = row_distances(rows, sources, n + sinks, q).reshape(-1, m)
    return costs


def _solve(supply: Array, demand: Array, costs: Array | coo_matrix) -> tuple[Array | coo_matrix, Array, Array]:
    """The plan, in the form that the costs have, and the potentials of the sources and the sinks."""
    plan, log = network_simplex(supply, demand, costs, _MOST_PIVOTS, log=True, center_dual=False, check_marginals=False)
    if log["warning"]:
        raise PddError(f"POT found no optimal plan: {log['warning']}")
    return plan, log["u"], log["v"]


def _worst_violations(costs: Float64_2D, of_sources: Array, of_sinks: Array) -> Int64_1D:
    """As places in the flattened costs."""
    found, (n, m) = [], costs.shape
    for block in _blocks(n, m):
        reduced = costs[block] - of_sources[block, None] - of_sinks
        violating = np.flatnonzero(reduced.min(axis=1) < -_SLACK)[:, None]
        worst = np.argpartition(reduced[violating[:, 0]], min(_NEW_ARCS, m) - 1, axis=1)[:, :_NEW_ARCS]
        found.append(((block.start + violating) * m + worst).ravel())
    return np.concatenate(found)


def _solve_by_listed_arcs(supply: Array, demand: Array, costs: Float64_2D, feasible: Int64_1D) -> coo_matrix:
    """`feasible` are arcs that can carry all the weight."""
    n, m = costs.shape
    arcs = np.union1d(feasible, _worst_violations(costs, np.full(n, 2.0), np.zeros(m)))  # each source's cheapest
    while True:
        listed = coo_matrix((costs.ravel()[arcs], np.divmod(arcs, m)), (n, m))
        plan, of_sources, of_sinks = _solve(supply, demand, listed)
        more = np.union1d(arcs, _worst_violations(costs, of_sources, of_sinks))
        if len(more) == len(arcs):
            return plan
        arcs = more


def transport(given: Distributions, q: float) -> Transport:
    """From the first of two distributions to the second."""
    n, m = np.diff(given.starts).tolist()
    supply, demand = (weights / weights.sum() for weights in np.split(given.weights, [n]))
    costs = _costs(given.rows, n, m, q)
    unit = float(costs.max()) or 1.0  # POT's tolerances are meant for costs of about 1
    costs /= unit
    if n * m <= limits.MAX_TRANSPORT:
        plan = _solve(supply, demand, costs)[0]
        sources, sinks = np.nonzero(plan)
        shares = plan[sources, sinks]
    else:
        first, second, _ = sorted_matching(given, 0, 1)
        listed = _solve_by_listed_arcs(supply, demand, costs, first * m + second - n)
        sources, sinks, shares = listed.row.astype(np.int64), listed.col.astype(np.int64), listed.data
    return Transport(float(shares @ costs[sources, sinks]) * unit, sources, sinks, shares)
