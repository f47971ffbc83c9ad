"""Range search in a k-d tree on a few coordinates of each vector, followed by the full distance.

L∞ on some coordinates never exceeds any Minkowski distance on all of them, so the tree loses no vector in range.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.invariants.minkowski import minkowski
from pdd_cli.runtime.arrays import Float32_2D, Float64_1D, Float64_2D, Float64_3D, Int32_1D, Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import helper, kernel
from pdd_cli.runtime.kernels.kdtree import Tree, after, build_tree

_TREE_COLUMNS = 12
_LEAF = 16
KEY_SPACING = 1000.0  # as a coordinate, keys lie farther apart than any useful radius


class VectorTree(NamedTuple):
    """Stored indexes hold these arrays in this order."""

    vectors: Float32_2D
    columns: Int64_1D  # those that the tree is built on. If `points` has one more, that is the key.
    largest: Float64_1D  # the largest magnitude in the vectors, as one value
    points: Float64_2D
    order: Int64_1D
    spans: Int64_2D
    boxes: Float64_3D


class Labels(NamedTuple):
    """Per vector. A query meets a target only if their keys are equal and the target's turn comes later."""

    keys: Int32_1D
    turns: Int32_1D


class Queries(NamedTuple):
    vectors: Float32_2D
    labels: Labels
    rows: Int64_1D  # the vectors that ask


class Hits(NamedTuple):
    queries: Int32_1D
    targets: Int32_1D
    distances: Float64_1D


def tree_columns(width: int) -> Int64_1D:
    """Near neighbours tell crystals apart best, so the chosen coordinates lie closer together at the start."""
    if width <= _TREE_COLUMNS:
        return np.arange(width)
    spread = np.geomspace(2, width + 1, _TREE_COLUMNS).round() - 2
    return np.unique(spread.astype(np.int64))


def tree_points(vectors: Float32_2D, keys: Int32_1D | None) -> Float64_2D:
    points = vectors.take(tree_columns(vectors.shape[1]), axis=1).astype(np.float64)
    return points if keys is None else np.column_stack([points, keys * KEY_SPACING])


@kernel
def _build(points: Float64_2D) -> Tree:
    return build_tree(points, _LEAF)


def build_vector_tree(vectors: Float32_2D, keys: Int32_1D | None) -> VectorTree:
    largest = max(vectors.max(initial=0), -vectors.min(initial=0))
    tree = _build(tree_points(vectors, keys))
    return VectorTree(vectors, tree_columns(vectors.shape[1]), np.array([float(largest)]), *tree)


@helper
def _is_near(low: Float64_1D, high: Float64_1D, point: Float64_1D, radius: float) -> bool:
    near = True
    for d in range(len(point)):
        near &= (low[d] - point[d] <= radius) & (point[d] - high[d] <= radius)
    return near


@helper
def _widen(vectors: Float32_2D, row: int, out: Float64_1D) -> None:
    for d in range(len(out)):
        out[d] = vectors[row, d]


@kernel
def _search(
    tree: VectorTree, labels: Labels, queries: Queries, radius: float, q: float, work: Float64_2D, out: Hits
) -> tuple[int, int]:
    """Returns the number of queries whose hits all fitted, and the number of those hits."""
    width = tree.vectors.shape[1]
    query, other, point = work[0, :width], work[1, :width], work[2, : tree.points.shape[1]]
    count = 0
    for done, row in enumerate(queries.rows):
        key, turn = queries.labels.keys[row], queries.labels.turns[row]
        _widen(queries.vectors, row, query)
        point[-1] = key * KEY_SPACING
        for d in range(len(tree.columns)):
            point[d] = query[tree.columns[d]]
        node, before = 1, count
        while node:
            if _is_near(tree.boxes[node, 0], tree.boxes[node, 1], point, radius):
                if 2 * node < len(tree.boxes):
                    node *= 2
                    continue
                for at in range(tree.spans[node, 0], tree.spans[node, 1]):
                    target = tree.order[at]
                    if labels.turns[target] <= turn or labels.keys[target] != key:
                        continue
                    if not _is_near(tree.points[at], tree.points[at], point, radius):
                        continue
                    _widen(tree.vectors, target, other)
                    distance = minkowski(query, other, q)
                    if distance <= radius:
                        if count == len(out.targets):
                            return done, before
                        out.queries[count], out.targets[count], out.distances[count] = row, target, distance
                        count += 1
            node = after(node)
    return len(queries.rows), count


def search_tree(
    tree: VectorTree, labels: Labels, queries: Queries, radius: float, q: float, room: int
) -> tuple[int, Hits]:
    """Run as many queries as give at most `room` hits, and at least one. Returns how many were run."""
    room = max(room, len(tree.vectors))
    work = np.empty((3, tree.vectors.shape[1] + 1))
    out = Hits(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
    done, count = _search(tree, labels, queries, radius, q, work, out)
    return done, Hits(*(column[:count].copy() for column in out))
