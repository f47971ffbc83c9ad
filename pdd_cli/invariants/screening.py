"""A second lossless filter, for pairs whose mean rows say little: transport on the first few columns.

Near neighbours differ most and cost least to find. L∞ on some columns never exceeds L∞ on all of them,
and all weight must move at least to its nearest row, which gives a lower bound of the EMD.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.packing import crystal_ppc
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.invariants.collapse import key_weights
from pdd_cli.invariants.crystal import as_invariant, quick_site_rows
from pdd_cli.invariants.distributions import Distributions
from pdd_cli.invariants.nearest_lanes import NEIGHBOURS, SITES, least_difference
from pdd_cli.runtime.arrays import Bool_1D, Float32_2D, Float64_1D, Int64_1D, distinct_with_places
from pdd_cli.runtime.kernels.jit import helper, kernel
from pdd_cli.runtime.kernels.ordering import sort
from pdd_cli.tolerances import COLLAPSE, FLOAT32, QUICK_AMD


class _Rows(NamedTuple):
    """Distributions in float32, whose weights add up to 1."""

    rows: Float32_2D
    weights: Float64_1D
    starts: Int64_1D


@helper
def _is_too_far(given: _Rows, a: int, b: int, reach: float, blocks: Float32_2D) -> bool:
    """Whether the weight of a cannot get even to its nearest rows of b. Spare lanes repeat the last row of b."""
    first, last = given.starts[b], given.starts[b + 1] - 1
    count = (last - first) // SITES + 1
    for block in range(count):
        target = blocks[block]
        for lane in range(SITES):
            row = given.rows[np.uint64(min(first + block * SITES + lane, last))]
            for column in range(NEIGHBOURS):
                target[np.uint64(column * SITES + lane)] = row[column]
    bound = 0.0
    for place in range(given.starts[a], given.starts[a + 1]):
        bound += given.weights[place] * least_difference(given.rows[place], blocks, count)
        if bound > reach:
            return True
    return False


@kernel
def _mark_far(given: _Rows, a: Int64_1D, b: Int64_1D, reaches: Float64_1D, blocks: Float32_2D, out: Bool_1D) -> None:
    for pair in range(len(a)):
        one, other, reach = a[pair], b[pair], reaches[pair]
        out[pair] = _is_too_far(given, one, other, reach, blocks) or _is_too_far(given, other, one, reach, blocks)


@kernel
def _fill_shifts(given: Distributions, keys: Float64_1D, order: Int64_1D, out: Float64_1D) -> None:
    """A bound on the EMD between these rows and what they collapse to. Weights must add up to 1.

    A key moves no more than its row does, so a cluster lies within one run of close keys. A cluster of c rows is
    held together by c - 1 links, and at most half of all its pairs of rows, by weight, lie across any one link.
    """
    for which in range(len(out)):
        first, count = given.starts[which], given.starts[which + 1] - given.starts[which]
        own = keys[first:]
        for i in range(count):
            order[i] = first + i
        sort(own, order, count)
        links, weight = 0, 0.0
        for i in range(count):
            weight += given.weights[order[i]]
            if i + 1 < count and own[i + 1] - own[i] <= COLLAPSE + 2 * QUICK_AMD:
                links += 1
            else:
                out[which] += weight * links * COLLAPSE / 2
                links, weight = 0, 0.0


def may_be_within(crystals: Crystals, a: Int64_1D, b: Int64_1D, invariant: str, reach: float) -> Bool_1D:
    """False for pairs whose EMD under L∞ surely exceeds the reach, for any k of at least 16.

    The rows here are rounded and not collapsed, and the reach is widened for both.
    """
    used, places = distinct_with_places(np.concatenate([a, b]))
    crystals, (a, b) = crystals.take(used), places.reshape(2, -1)
    rows = quick_site_rows(crystals)
    sizes, shifts = np.diff(rows.starts), np.full(len(used), QUICK_AMD)
    rows = rows._replace(weights=rows.weights / np.repeat(crystals.sizes, sizes))
    keys = np.einsum("ij,j->i", rows.rows, key_weights(NEIGHBOURS))
    _fill_shifts(rows, keys, np.empty(sizes.max(), np.int64), shifts)
    if invariant == "pnd":
        shifts /= crystal_ppc(crystals)
    short = _Rows(as_invariant(rows, crystals, invariant).rows.astype(np.float32), rows.weights, rows.starts)
    shifts += FLOAT32 * np.maximum.reduceat(abs(short.rows).ravel(), short.starts[:-1] * NEIGHBOURS)
    blocks, is_far = np.empty((sizes.max() // SITES + 1, NEIGHBOURS * SITES), np.float32), np.empty(len(a), bool)
    _mark_far(short, a, b, reach + shifts[a] + shifts[b], blocks, is_far)
    return ~is_far
