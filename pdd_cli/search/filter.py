"""The lossless filter: a k-d tree on a few coordinates of each vector, then the full distance.

The distance between mean vectors never exceeds the EMD (Theorem 4.4), and L∞ on some coordinates never exceeds
any Minkowski distance on all of them. So neither step can lose a pair.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli import tolerances
from pdd_cli.arrays import Float32_2D, Float64_1D, Float64_2D, Float64_3D, Int64_1D, Int64_2D
from pdd_cli.compiled.jit import helper, kernel
from pdd_cli.compiled.kdtree import Tree, after, build_tree
from pdd_cli.invariants.minkowski import minkowski

_PROBES = 12
_LEAF = 16


class Index(NamedTuple):
    vectors: Float32_2D
    columns: Int64_1D  # those that the tree is built on
    largest: Float64_1D  # the largest magnitude in the vectors, as one value
    points: Float64_2D
    order: Int64_1D
    spans: Int64_2D
    boxes: Float64_3D


class Queries(NamedTuple):
    """A query meets a target only if their keys are equal and the target's level is above the query's floor."""

    vectors: Float32_2D
    rows: Int64_1D
    floors: Int64_1D  # these and the rest are per vector
    keys: Int64_1D
    target_levels: Int64_1D
    target_keys: Int64_1D


class Candidates(NamedTuple):
    queries: Int64_1D
    targets: Int64_1D
    distances: Float64_1D


@kernel
def _build(points: Float64_2D) -> Tree:
    return build_tree(points, _LEAF)


def build_index(vectors: Float32_2D) -> Index:
    """Near neighbours tell crystals apart best, so the chosen coordinates lie closer together at the start."""
    width = vectors.shape[1]
    spread = np.geomspace(2, width + 1, _PROBES).round() - 2 if width > _PROBES else np.arange(width)
    columns = np.unique(spread.astype(np.int64))
    largest = max(vectors.max(initial=0), -vectors.min(initial=0))
    return Index(
        vectors, columns, np.array([float(largest)]), *_build(vectors.take(columns, axis=1).astype(np.float64))
    )


def slack(first: Index, second: Index, q: float) -> float:
    """How far rounding to float32 can move a distance."""
    return tolerances.FLOAT32 * max(first.largest[0], second.largest[0]) * first.vectors.shape[1] ** (1 / q)


@helper
def _is_near(low: Float64_1D, high: Float64_1D, probe: Float64_1D, radius: float) -> bool:
    near = True
    for d in range(len(probe)):
        near &= (low[d] - probe[d] <= radius) & (probe[d] - high[d] <= radius)
    return near


@helper
def _widen(vectors: Float32_2D, row: int, out: Float64_1D) -> None:
    for d in range(len(out)):
        out[d] = vectors[row, d]


@kernel
def _search(
    index: Index, queries: Queries, radius: float, q: float, probe: Float64_1D, pair: Float64_2D, out: Candidates
) -> tuple[int, int]:
    """Returns the number of queries whose candidates all fitted, and the number of those candidates."""
    count = 0
    for done, row in enumerate(queries.rows):
        _widen(queries.vectors, row, pair[0])
        for d in range(len(probe)):
            probe[d] = pair[0, index.columns[d]]
        node, before = 1, count
        while node:
            if _is_near(index.boxes[node, 0], index.boxes[node, 1], probe, radius):
                if 2 * node < len(index.boxes):
                    node *= 2
                    continue
                for at in range(index.spans[node, 0], index.spans[node, 1]):
                    target = index.order[at]
                    if not _is_near(index.points[at], index.points[at], probe, radius):
                        continue
                    if (
                        queries.target_levels[target] <= queries.floors[row]
                        or queries.target_keys[target] != queries.keys[row]
                    ):
                        continue
                    _widen(index.vectors, target, pair[1])
                    distance = minkowski(pair[0], pair[1], q)
                    if distance <= radius:
                        if count == len(out.targets):
                            return done, before
                        out.queries[count], out.targets[count], out.distances[count] = row, target, distance
                        count += 1
            node = after(node)
    return len(queries.rows), count


def search(index: Index, queries: Queries, radius: float, q: float, room: int) -> tuple[int, Candidates]:
    """Run as many queries as give at most `room` candidates, and at least one. Returns how many were run."""
    probe, pair = np.empty(len(index.columns)), np.empty((2, index.vectors.shape[1]))
    while True:
        out = Candidates(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
        done, count = _search(index, queries, radius, q, probe, pair, out)
        if done or not len(queries.rows):
            return done, Candidates(*(column[:count].copy() for column in out))
        queries, room = queries._replace(rows=queries.rows[:1]), 8 * room


def join_candidates(parts: list[Candidates]) -> Candidates:
    return Candidates(*map(np.concatenate, zip(*parts, strict=True)))
