"""Collapsing equal rows by single linkage, which does not depend on the order of the atoms."""

import numpy as np

from pdd_cli.invariants.distributions import Distributions
from pdd_cli.invariants.minkowski import chebyshev
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, inner_helper, kernel, reducing_helper
from pdd_cli.runtime.kernels.kdtree import after, build_tree
from pdd_cli.runtime.kernels.ordering import sort
from pdd_cli.tolerances import COLLAPSE

_PROBES = 4
_TREE_PROBES = 12
MOST_IN_WINDOW = 2000  # rows; beyond this a noisy supercell crowds the window, and a tree is quicker


def key_weights(k: int) -> Float64_1D:
    """Uneven weights that add up to 1, so that a weighted mean moves no more than its row does in L∞."""
    weights = 1 + np.arange(k) * 0.6180339887 % 1
    return weights / weights.sum()


@reducing_helper
def _dot(a: Float64_1D, b: Float64_1D) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def _add_scaled(target: Float64_1D, row: Float64_1D, factor: float) -> None:
    for j in range(len(target)):
        target[j] += factor * row[j]


@helper
def _root(parents: Int64_1D, at: int) -> int:
    while parents[at] != at:
        parents[at] = parents[parents[at]]
        at = parents[at]
    return at


@inner_helper
def _join(given: Distributions, order: Int64_1D, parents: Int64_1D, i: int, j: int) -> bool:
    """Link two rows if they are close. Returns whether they are now in one cluster."""
    own, other = _root(parents, i), _root(parents, j)
    joined = own == other or chebyshev(given.rows[order[i]], given.rows[order[j]]) <= COLLAPSE
    if joined:
        parents[max(own, other)] = min(own, other)
    return joined


@helper
def _link_by_window(
    given: Distributions,
    count: int,
    keys: Float64_1D,
    order: Int64_1D,
    parents: Int64_1D,
    runs: Int64_1D,
    probes: Float64_2D,
) -> None:
    """Union-find over all close rows. Close rows have close keys, so a window in key order misses none.

    `runs` lets the scan jump over stretches that are already joined, so many equal rows cost linear time.
    `probes` holds a few columns side by side, which settle most comparisons without fetching a row.
    """
    rows = given.rows
    for i in range(count):
        parents[i], j = i, i - 1
        for probe in range(_PROBES):
            probes[i, probe] = rows[order[i], probe * rows.shape[1] // _PROBES]
        while j >= 0 and keys[i] - keys[j] <= COLLAPSE * 1.001:
            close = True
            for probe in range(_PROBES):
                close &= abs(probes[i, probe] - probes[j, probe]) <= COLLAPSE
            if close and _join(given, order, parents, i, j):
                j = runs[j]
            j -= 1
        runs[i] = runs[i - 1] if i and _root(parents, i) == _root(parents, i - 1) else i


@allocating_helper
def _link_by_tree(given: Distributions, count: int, order: Int64_1D, parents: Int64_1D, runs: Int64_1D) -> None:
    """The same links through a k-d tree on some columns, in all of which close rows are close."""
    probes = np.empty((count, _TREE_PROBES))
    for i in range(count):
        parents[i] = i
        for probe in range(_TREE_PROBES):
            probes[i, probe] = given.rows[order[i], probe * given.rows.shape[1] // _TREE_PROBES]
    points, places, spans, boxes = build_tree(probes, 8)
    for at in range(count):
        i, node = places[at], 1
        while node:
            low, high = spans[node, 0], min(spans[node, 1], at)
            near = low < high
            for d in range(_TREE_PROBES):
                near &= max(boxes[node, 0, d] - points[at, d], points[at, d] - boxes[node, 1, d]) <= COLLAPSE
            if near and not (runs[high - 1] <= low and _root(parents, places[low]) == _root(parents, i)):
                if 2 * node < len(spans):
                    node *= 2
                    continue
                for other in range(low, high):
                    close = True
                    for d in range(_TREE_PROBES):
                        close &= abs(points[at, d] - points[other, d]) <= COLLAPSE
                    if close:
                        _join(given, order, parents, i, places[other])
            node = after(node)
        runs[at] = runs[at - 1] if at and _root(parents, i) == _root(parents, places[at - 1]) else at


@kernel
def _collapse(
    given: Distributions,
    mixing: Float64_1D,
    keys: Float64_1D,
    order: Int64_1D,
    parents: Int64_1D,
    runs: Int64_1D,
    probes: Float64_2D,
    out: Distributions,
) -> None:
    end = 0
    for which in range(len(given.starts) - 1):
        first, count = given.starts[which], given.starts[which + 1] - given.starts[which]
        for i in range(count):
            keys[i], order[i] = _dot(given.rows[first + i], mixing), first + i
        sort(keys, order, count)
        if count <= MOST_IN_WINDOW:
            _link_by_window(given, count, keys, order, parents, runs, probes)
        else:
            _link_by_tree(given, count, order, parents, runs)
        for i in range(count):
            if _root(parents, i) == i:
                runs[i], out.weights[end] = end, 0.0
                for j in range(len(mixing)):
                    out.rows[end, j] = 0.0
                end += 1
            out.weights[runs[_root(parents, i)]] += given.weights[order[i]]
        for i in range(count):
            target = runs[_root(parents, i)]
            _add_scaled(out.rows[target], given.rows[order[i]], given.weights[order[i]] / out.weights[target])
        out.starts[which + 1] = end


def collapse(given: Distributions) -> Distributions:
    """Replace each cluster of rows within COLLAPSE by its weighted mean."""
    out = Distributions._make(map(np.empty_like, given))
    out.starts[0] = 0
    most = int(np.diff(given.starts).max(initial=0))
    order, parents, runs = np.empty((3, most), np.int64)
    _collapse(
        given, key_weights(given.rows.shape[1]), np.empty(most), order, parents, runs, np.empty((most, _PROBES)), out
    )
    end = out.starts[-1]
    return Distributions(out.rows[:end], out.weights[:end], out.starts)
