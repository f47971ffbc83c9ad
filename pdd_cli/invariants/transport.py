"""Exact optimal transport by successive shortest paths, for small problems.

Potentials keep every reduced cost non-negative and every arc with flow at zero, so the final plan is optimal
by complementary slackness. The dual value rises at each step, so a pair can be rejected before the end.
Supplies that are whole numbers stay exact in float64.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Float64_1D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper


class Problem(NamedTuple):
    """Room for one problem of n sources and m sinks. The caller fills the first four arrays."""

    costs: Float64_1D  # n by m
    supply: Float64_1D
    demand: Float64_1D
    source_potential: Float64_1D  # each row's least cost
    flow: Float64_1D  # m by n
    sink_potential: Float64_1D
    source_distance: Float64_1D
    sink_distance: Float64_1D
    source_parent: Int64_1D  # the sink that a source was reached from, or -1 if it was not
    sink_parent: Int64_1D
    settled: Int64_1D


def make_problem(entries: int) -> Problem:
    """Room for any problem with at most this many costs."""
    return Problem._make([*np.empty((8, entries)), *np.empty((3, entries), np.int64)])


@inner_helper
def _relax(p: Problem, source: int, m: int) -> None:
    costs, base = p.costs[source * m :], p.source_distance[source] - p.source_potential[source]
    for j in range(m):
        through = base + costs[j] - p.sink_potential[j]
        if through < p.sink_distance[j] and not p.settled[j]:
            p.sink_distance[j], p.sink_parent[j] = through, source


@inner_helper
def _nearest_open_sink(p: Problem, start: int, m: int, n: int) -> int:
    """Dijkstra's search, forward along any arc and back along those with flow. -1 if no demand is left."""
    for j in range(m):
        p.sink_distance[j], p.settled[j] = np.inf, 0
    for i in range(start):
        p.source_parent[i] = -1
    p.source_distance[start], p.source_parent[start] = 0.0, m
    _relax(p, start, m)
    while True:
        sink, least = -1, np.inf
        for j in range(m):
            distance = p.sink_distance[j]
            if distance <= least and not p.settled[j] and (distance < least or p.demand[j] > 0):
                sink, least = j, distance
        if sink < 0 or p.demand[sink] > 0:
            return sink
        p.settled[sink], flow = 1, p.flow[sink * n :]
        for i in range(start):
            if flow[i] > 0 and p.source_parent[i] < 0:
                p.source_distance[i], p.source_parent[i] = least, sink
                _relax(p, i, m)


@inner_helper
def _augment(p: Problem, start: int, end: int, n: int) -> None:
    amount, source = min(p.supply[start], p.demand[end]), p.sink_parent[end]
    while source != start:
        amount = min(amount, p.flow[p.source_parent[source] * n + source])
        source = p.sink_parent[p.source_parent[source]]
    p.supply[start] -= amount
    p.demand[end] -= amount
    sink = end
    while True:
        source = p.sink_parent[sink]
        p.flow[sink * n + source] += amount
        if source == start:
            return
        sink = p.source_parent[source]
        p.flow[sink * n + source] -= amount


@helper
def solve(p: Problem, n: int, m: int, dual: float, cutoff: float) -> float:
    """The least total cost, or infinity once it must exceed the cutoff. `dual` is the value of the row minima."""
    for i in range(n * m):
        p.flow[i] = 0.0
    for j in range(m):
        p.sink_potential[j] = 0.0
    for start in range(n):
        while p.supply[start] > 0:
            end = _nearest_open_sink(p, start, m, n)
            if end < 0:
                break  # weights that are not whole numbers leave a rounding error over
            length = p.sink_distance[end]
            dual += length * p.supply[start]
            if dual > cutoff:
                return np.inf
            for i in range(start + 1):
                if p.source_parent[i] >= 0:
                    p.source_potential[i] += length - p.source_distance[i]
            for j in range(m):
                if p.settled[j]:
                    p.sink_potential[j] -= length - p.sink_distance[j]
            _augment(p, start, end, n)
    total = 0.0
    for j in range(m):
        for i in range(n):
            total += p.flow[j * n + i] * p.costs[i * m + j]
    return total
