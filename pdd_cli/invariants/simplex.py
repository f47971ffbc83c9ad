"""The network simplex method on a list of arcs from sources to sinks.

A plan is a spanning tree of the sources, the sinks and an extra root, with flow on the tree's arcs only. Each node
has a potential, such that `cost + potential[source] - potential[sink]`, the reduced cost, is zero along the tree.
An arc whose reduced cost is negative enters the tree and pushes another out. If there is none, the plan is optimal.

Costs are whole numbers, so potentials gather no rounding error. Cunningham's rule for the arc that leaves keeps
the method from cycling. Arcs have no capacities, so the list may change between calls, and the tree stays valid.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Float64_1D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, inner_helper

HIGHEST_COST = 1 << 48  # no arc may cost more; sums of such costs along the tree fit 64 bits
NONE = -1


class Plan(NamedTuple):
    """One entry per node: the sources, then the sinks, then the root."""

    sources: int  # how many there are
    flow: Float64_1D  # between a node and its parent: out of a source, into a sink
    potential: Int64_1D
    parent: Int64_1D
    depth: Int64_1D
    first_child: Int64_1D
    next_sibling: Int64_1D
    previous_sibling: Int64_1D


class Arcs(NamedTuple):
    sources: Int64_1D  # as nodes
    sinks: Int64_1D
    costs: Int64_1D


@inner_helper
def _attach(plan: Plan, node: int, parent: int) -> None:
    sibling = plan.first_child[parent]
    plan.parent[node], plan.first_child[parent] = parent, node
    plan.previous_sibling[node], plan.next_sibling[node] = NONE, sibling
    if sibling != NONE:
        plan.previous_sibling[sibling] = node


@inner_helper
def _detach(plan: Plan, node: int) -> None:
    before, behind = plan.previous_sibling[node], plan.next_sibling[node]
    if before == NONE:
        plan.first_child[plan.parent[node]] = behind
    else:
        plan.next_sibling[before] = behind
    if behind != NONE:
        plan.previous_sibling[behind] = before


@allocating_helper
def first_plan(amounts: Float64_1D, sources: int) -> Plan:
    """Send every supply to the root and every demand from it, at a cost that any direct arc beats."""
    root = len(amounts)
    links = np.empty((6, root + 1), np.int64)
    plan = Plan(sources, np.empty(root + 1), links[0], links[1], links[2], links[3], links[4], links[5])
    plan.potential[root], plan.parent[root], plan.depth[root], plan.first_child[root] = 0, NONE, 0, NONE
    for node in range(root):
        plan.flow[node], plan.depth[node], plan.first_child[node] = amounts[node], 1, NONE
        plan.potential[node] = 0 if node < sources else HIGHEST_COST + 1
        _attach(plan, node, root)
    return plan


@inner_helper
def _push_around_cycle(plan: Plan, source: int, sink: int) -> tuple[int, float]:
    """Send all that can go from the source straight to the sink, and back through the tree.

    Returns the node whose arc to its parent runs dry, and the amount. Of several, it is the last one on the way
    from the top of the cycle. That node is of the same kind, source or sink, as the end that it lies above.
    """
    dry_source, dry_sink, source_amount, sink_amount = NONE, NONE, np.inf, np.inf
    left, right = source, sink
    while left != right:
        if plan.depth[left] > plan.depth[right]:
            if left < plan.sources and plan.flow[left] < source_amount:
                dry_source, source_amount = left, plan.flow[left]
            left = plan.parent[left]
        else:
            if right >= plan.sources and plan.flow[right] <= sink_amount:
                dry_sink, sink_amount = right, plan.flow[right]
            right = plan.parent[right]
    top, amount = left, min(source_amount, sink_amount)
    if amount > 0:
        while source != top:
            plan.flow[source] += -amount if source < plan.sources else amount
            source = plan.parent[source]
        while sink != top:
            plan.flow[sink] += amount if sink < plan.sources else -amount
            sink = plan.parent[sink]
    return (dry_source if source_amount < sink_amount else dry_sink), amount


@inner_helper
def _rehang(plan: Plan, node: int, parent: int, flow: float, dry: int) -> None:
    """Hang a node from a new parent, and turn over the path from it up to the arc that leaves."""
    while parent != dry:
        old_parent, old_flow = plan.parent[node], plan.flow[node]
        _detach(plan, node)
        _attach(plan, node, parent)
        plan.flow[node] = flow
        node, parent, flow = old_parent, node, old_flow


@inner_helper
def _shift_subtree(plan: Plan, top: int, change: int) -> None:
    """Add to the potentials from a node down, and renew the depths."""
    node = top
    while True:
        plan.potential[node] += change
        plan.depth[node] = plan.depth[plan.parent[node]] + 1
        if plan.first_child[node] != NONE:
            node = plan.first_child[node]
            continue
        while node != top and plan.next_sibling[node] == NONE:
            node = plan.parent[node]
        if node == top:
            return
        node = plan.next_sibling[node]


@inner_helper
def _pivot(plan: Plan, source: int, sink: int, reduced_cost: int) -> None:
    dry, amount = _push_around_cycle(plan, source, sink)
    if dry < plan.sources:
        moved, parent, change = source, sink, -reduced_cost
    else:
        moved, parent, change = sink, source, reduced_cost
    _rehang(plan, moved, parent, amount, dry)
    _shift_subtree(plan, moved, change)


@helper
def optimise(plan: Plan, arcs: Arcs, count: int) -> None:
    """Pivot until none of the first `count` arcs has a negative reduced cost. Each pivot takes the best of a block."""
    block = int(math.sqrt(count)) + 1
    start = passed = 0
    while passed < count:
        end = min(start + block, count)
        best, least = NONE, 0
        for arc in range(start, end):
            at = np.uint64(arc)  # an unsigned index is not checked for counting from the end
            source, sink = np.uint64(arcs.sources[at]), np.uint64(arcs.sinks[at])
            reduced_cost = arcs.costs[at] + plan.potential[source] - plan.potential[sink]
            if reduced_cost < least:
                best, least = arc, reduced_cost
        if best == NONE:
            passed += end - start
        else:
            _pivot(plan, arcs.sources[best], arcs.sinks[best], least)
            passed = 0
        start = end if end < count else 0
