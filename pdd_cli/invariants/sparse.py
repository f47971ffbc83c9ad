"""Exact optimal transport between many rows, by column generation.

The simplex method runs on a short list of arcs. Its potentials are then checked against every arc, and the worst
violations join the list. When there is none, the plan is optimal for the whole problem, by duality.
A few columns give a lower bound of each cost, which clears most arcs without their full distance.

Costs are rounded down to 2^-48 of the largest, so the plan's true cost is within that of the optimum.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.invariants.minkowski import minkowski
from pdd_cli.invariants.simplex import HIGHEST_COST, Arcs, Plan, first_plan, optimise
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, inner_helper, reducing_helper
from pdd_cli.runtime.kernels.ordering import sort
from pdd_cli.runtime.kernels.simd import larger

MOST_KEPT_COSTS = 2_000_000  # 18 MB; a larger problem works its costs out again in each round
_PROBES = 8  # columns in the lower bound
_NEW_ARCS = 6  # per source and round
_LISTED_ARCS = 32  # per node, before the list starts afresh


class Costs(NamedTuple):
    """The costs between two sets of rows in whole units, each worked out when it is first needed."""

    sources: Float64_2D
    sinks: Float64_2D
    q: float
    scale: float  # units per distance
    probed_columns: Int64_1D
    probes: Float64_2D  # those columns of the sinks, each as a row
    bounds: Int64_1D  # at most the cost, for every source and sink, or for one source at a time
    is_exact: Bool_1D  # whether the bound is the cost


@helper
def _farthest(rows: Float64_2D, centre: Float64_1D, q: float) -> float:
    distance = 0.0
    for i in range(len(rows)):
        distance = max(distance, minkowski(rows[i], centre, q))
    return distance


@allocating_helper
def _make_costs(sources: Float64_2D, sinks: Float64_2D, q: float, most_kept: int) -> Costs:
    largest = _farthest(sources, sinks[0], q) + _farthest(sinks, sinks[0], q)  # by the triangle inequality
    scale = HIGHEST_COST / max(1.001 * largest, 1e-280)
    columns, probes = np.empty(_PROBES, np.int64), np.empty((_PROBES, len(sinks)))
    for probe in range(_PROBES):  # near neighbours differ most, so they get most of the probes
        columns[probe] = int(sinks.shape[1] ** ((probe + 1) / _PROBES)) - 1
        for j in range(len(sinks)):
            probes[probe, j] = sinks[j, columns[probe]]
    size = len(sources) * len(sinks) if len(sources) * len(sinks) <= most_kept else len(sinks)
    return Costs(sources, sinks, q, scale, columns, probes, np.empty(size, np.int64), np.empty(size, np.bool_))


@inner_helper
def _cost(costs: Costs, source: int, sink: int) -> int:
    return int(minkowski(costs.sources[source], costs.sinks[sink], costs.q) * costs.scale)


@reducing_helper
def _fill_bounds(costs: Costs, source: int, gaps: Float64_1D, bounds: Int64_1D, is_exact: Bool_1D) -> None:
    """No Minkowski distance is less than the difference in one column."""
    for j in range(len(gaps)):
        gaps[j], is_exact[j] = 0.0, False
    for probe in range(_PROBES):
        own, others = costs.sources[source, costs.probed_columns[probe]], costs.probes[probe]
        for j in range(len(gaps)):
            gaps[j] = larger(gaps[j], abs(own - others[j]))
    for j in range(len(gaps)):
        bounds[j] = int(gaps[j] * costs.scale)


@inner_helper
def _least_difference(bounds: Int64_1D, potentials: Int64_1D) -> int:
    least = bounds[0] - potentials[0]
    for j in range(len(bounds)):
        least = min(least, bounds[j] - potentials[j])
    return least


@inner_helper
def _list_violations(
    costs: Costs, plan: Plan, source: int, bounds: Int64_1D, is_exact: Bool_1D, arcs: Arcs, first: int
) -> int:
    """List a source's arcs of the most negative reduced costs from `first` on, in order. Returns how many."""
    potentials = plan.potential[plan.sources :]
    found, to_beat = 0, -plan.potential[source]
    if _least_difference(bounds, potentials) >= to_beat:
        return 0
    for j in range(len(bounds)):
        if bounds[j] - potentials[j] >= to_beat:
            continue
        if not is_exact[j]:
            bounds[j], is_exact[j] = _cost(costs, source, j), True
        difference = bounds[j] - potentials[j]
        if difference >= to_beat:
            continue
        found = min(found + 1, _NEW_ARCS)
        at = last = first + found - 1
        while at > first and arcs.costs[at - 1] - plan.potential[arcs.sinks[at - 1]] > difference:
            arcs.sinks[at], arcs.costs[at] = arcs.sinks[at - 1], arcs.costs[at - 1]
            at -= 1
        arcs.sources[last], arcs.sinks[at], arcs.costs[at] = source, plan.sources + j, bounds[j]
        if found == _NEW_ARCS:
            to_beat = arcs.costs[last] - plan.potential[arcs.sinks[last]]
    return found


@reducing_helper
def _sum(values: Float64_1D) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@allocating_helper
def _by_row_sum(rows: Float64_2D) -> Int64_1D:
    sums, order = np.empty(len(rows)), np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        sums[i], order[i] = _sum(rows[i]), i
    sort(sums, order, len(rows))
    return order


@allocating_helper
def _list_sorted_matching(costs: Costs, amounts: Float64_1D, arcs: Arcs, count: int) -> int:
    """Add the arcs that match the rows in sorted order. They can carry all the weight, as nearest arcs rarely can."""
    sources, sinks = _by_row_sum(costs.sources), _by_row_sum(costs.sinks)
    i = j = 0
    sent = received = 0.0
    while i < len(sources) and j < len(sinks):
        source, sink = sources[i], len(sources) + sinks[j]
        arcs.sources[count], arcs.sinks[count], arcs.costs[count] = source, sink, _cost(costs, source, sinks[j])
        count += 1
        if sent + amounts[source] <= received + amounts[sink]:
            sent += amounts[source]
            i += 1
        else:
            received += amounts[sink]
            j += 1
    return count


@helper
def _plan_cost(costs: Costs, plan: Plan) -> float:
    """Weights that are not whole numbers leave a rounding error at the root, which is left out."""
    total, root = 0.0, len(plan.parent) - 1
    for node in range(root):
        if plan.flow[node] > 0 and plan.parent[node] != root:
            source, sink = min(node, plan.parent[node]), max(node, plan.parent[node]) - plan.sources
            total += plan.flow[node] * minkowski(costs.sources[source], costs.sinks[sink], costs.q)
    return total


@helper
def _dual_value(plan: Plan, amounts: Float64_1D) -> float:
    value, base = 0.0, plan.potential[0]
    for node in range(len(amounts)):
        value += (plan.potential[node] - base) * (-amounts[node] if node < plan.sources else amounts[node])
    return value


@allocating_helper
def solve_sparse(
    sources: Float64_2D, sinks: Float64_2D, amounts: Float64_1D, q: float, cutoff: float, most_kept: int
) -> float:
    """The least total cost, or infinity once it must exceed the cutoff.

    `amounts` has the supplies and then the demands, with equal sums. The dual value less each source's worst
    violation is the value of a feasible dual, and so a lower bound.
    """
    n, m = len(sources), len(sinks)
    costs, plan, gaps = _make_costs(sources, sinks, q, most_kept), first_plan(amounts, n), np.empty(m)
    room = np.empty((3, _LISTED_ARCS * (n + m)), np.int64)
    arcs, count = Arcs(room[0], room[1], room[2]), 0
    is_kept, is_first_round, to_nearest = len(costs.bounds) > m, True, 0.0
    limit = cutoff * costs.scale + 1e-10 * HIGHEST_COST * _sum(amounts)  # with room for rounding in the bound
    while True:
        if count + n * _NEW_ARCS > len(arcs.costs):
            count = 0
        listed, lower_bound = count, _dual_value(plan, amounts)
        for source in range(n):
            row = source * m if is_kept else 0
            bounds, is_exact = costs.bounds[row : row + m], costs.is_exact[row : row + m]
            if is_first_round or not is_kept:
                _fill_bounds(costs, source, gaps, bounds, is_exact)
            found = _list_violations(costs, plan, source, bounds, is_exact, arcs, count)
            if found:
                worst = arcs.costs[count] + plan.potential[source] - plan.potential[arcs.sinks[count]]
                lower_bound += amounts[source] * worst
            if is_first_round:  # all sinks have one potential, so the first arc found is the cheapest
                to_nearest += amounts[source] * arcs.costs[count]
                if to_nearest > limit:
                    return np.inf
            count += found
        if count == listed:
            return _plan_cost(costs, plan)
        if lower_bound > limit:
            return np.inf
        if is_first_round:
            count = _list_sorted_matching(costs, amounts, arcs, count)
        optimise(plan, arcs, count)
        is_first_round = False
