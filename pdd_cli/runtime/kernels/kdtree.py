"""A balanced k-d tree in flat arrays, for the atoms of a cell and for the vectors of a collection.

Nodes are numbered as in a heap from 1, so node n has children 2n and 2n + 1 and the second half are leaves.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Float64_2D, Float64_3D, Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper
from pdd_cli.runtime.kernels.ordering import select


class Tree(NamedTuple):
    points: Float64_2D  # in tree order
    order: Int64_1D  # the original number of each point
    spans: Int64_2D  # per node, its first point and the one after its last
    boxes: Float64_3D  # per node, the least and the greatest coordinates


@allocating_helper
def build_tree(points: Float64_2D, leaf_size: int) -> Tree:
    """Split each node at the median of its widest coordinate."""
    count, dimensions = points.shape
    leaves = 1
    while leaves * leaf_size < count:
        leaves *= 2
    order, keys = np.empty(count, np.int64), np.empty(count)
    spans, boxes = np.empty((2 * leaves, 2), np.int64), np.empty((2 * leaves, 2, dimensions))
    for i in range(count):
        order[i] = i
    spans[0, 0], spans[0, 1], spans[1, 0], spans[1, 1] = 0, 0, 0, count
    for node in range(2 * leaves):
        low, high, widest = spans[node, 0], spans[node, 1], 0
        for d in range(dimensions):
            least, greatest = np.inf, -np.inf
            for i in range(np.uint64(low), np.uint64(high)):
                value = points[np.uint64(order[i]), d]
                least, greatest = min(least, value), max(greatest, value)
            boxes[node, 0, d], boxes[node, 1, d] = least, greatest
        if 0 < node < leaves:
            for d in range(dimensions):
                if boxes[node, 1, d] - boxes[node, 0, d] > boxes[node, 1, widest] - boxes[node, 0, widest]:
                    widest = d
            for i in range(np.uint64(low), np.uint64(high)):
                keys[i] = points[np.uint64(order[i]), np.uint64(widest)]
            middle = (low + high) // 2
            select(keys, order, low, high, middle)
            spans[2 * node, 0], spans[2 * node, 1] = low, middle
            spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, high
    ordered = np.empty((count, dimensions))
    for i in range(count):
        for d in range(dimensions):
            ordered[i, d] = points[np.uint64(order[i]), d]
    return Tree(ordered, order, spans, boxes)


@helper
def after(node: int) -> int:
    """The next node of a depth-first walk that does not enter `node`, or 0 at the end."""
    while node & 1:
        node >>= 1
    return node + 1 if node else 0
