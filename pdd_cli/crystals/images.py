"""Range search among the periodic images of a motif, through a k-d tree on one copy of it."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, inner_helper
from pdd_cli.runtime.kernels.kdtree import Tree, after, build_tree

TILE = 32  # points in a leaf: they share one search for images


class Images(NamedTuple):
    """Room for found images, with x, y and z in separate rows so that loops over them vectorize."""

    xyz: Float64_2D
    points: Int64_1D  # the place in the tree of the point that each is an image of


@allocating_helper
def make_images(room: int) -> Images:
    return Images(np.empty((3, room)), np.empty(room, np.int64))


@allocating_helper
def motif_tree(basis: Float64_2D, cell: Float64_2D, sites: Float64_2D) -> Tree:
    """A tree of the sites, moved by lattice vectors into the brick that the triangular basis's diagonal spans."""
    points = np.empty((len(sites), 3))
    for i in range(len(sites)):
        x = sites[i, 0] * cell[0, 0] + sites[i, 1] * cell[1, 0] + sites[i, 2] * cell[2, 0]
        y = sites[i, 0] * cell[0, 1] + sites[i, 1] * cell[1, 1] + sites[i, 2] * cell[2, 1]
        z = sites[i, 0] * cell[0, 2] + sites[i, 1] * cell[1, 2] + sites[i, 2] * cell[2, 2]
        whole = np.floor(z / basis[2, 2])
        x, y, z = x - whole * basis[2, 0], y - whole * basis[2, 1], z - whole * basis[2, 2]
        whole = np.floor(y / basis[1, 1])
        x, y = x - whole * basis[1, 0], y - whole * basis[1, 1]
        points[i, 0], points[i, 1], points[i, 2] = x - np.floor(x / basis[0, 0]) * basis[0, 0], y, z
    return build_tree(points, TILE)


@helper
def _gap(low: float, high: float, other_low: float, other_high: float) -> float:
    """The squared gap between two intervals."""
    gap = max(max(other_low - high, low - other_high), 0.0)
    return gap * gap


@helper
def _shifts(tree: Tree, box: Float64_2D, axis: int, reach: float, offset: float, period: float) -> tuple[int, int]:
    """The range of whole periods that bring the motif within reach of the box along one axis."""
    first = math.ceil((box[0, axis] - reach - offset - tree.boxes[1, 1, axis]) / period)
    last = math.floor((box[1, axis] + reach - offset - tree.boxes[1, 0, axis]) / period)
    return first, last + 1


@inner_helper
def _add_copy(
    tree: Tree, box: Float64_2D, limit: float, x: float, y: float, z: float, found: Images, count: int
) -> int:
    """Add the points of the motif's copy at (x, y, z) whose squared distance to the box is within the limit."""
    x0, y0, z0, x1, y1, z1 = box[0, 0] - x, box[0, 1] - y, box[0, 2] - z, box[1, 0] - x, box[1, 1] - y, box[1, 2] - z
    boxes, points, node = tree.boxes, tree.points, 1
    xs, ys, zs, last = found.xyz[0], found.xyz[1], found.xyz[2], len(found.points) - 1
    while node:
        gap = _gap(x0, x1, boxes[node, 0, 0], boxes[node, 1, 0]) + _gap(y0, y1, boxes[node, 0, 1], boxes[node, 1, 1])
        if gap + _gap(z0, z1, boxes[node, 0, 2], boxes[node, 1, 2]) <= limit:
            if 2 * node < len(boxes):
                node *= 2
                continue
            for i in range(np.uint64(tree.spans[node, 0]), np.uint64(tree.spans[node, 1])):
                u, v, w, at = points[i, 0], points[i, 1], points[i, 2], np.uint64(min(count, last))
                xs[at], ys[at], zs[at], found.points[at] = u + x, v + y, w + z, i
                count += _gap(x0, x1, u, u) + _gap(y0, y1, v, v) + _gap(z0, z1, w, w) <= limit
        node = after(node)
    return count


@helper
def find_images(tree: Tree, basis: Float64_2D, box: Float64_2D, radius: float, found: Images) -> int:
    """Collect every image within the radius of a box. If the count returned fills the room, call again with more.

    None is missed: in a triangular basis only the third vector changes z and only the last two change y,
    so the three loops cover exactly the translations that bring the motif within reach along each axis.
    """
    reach, count = radius * (1 + 1e-9), 0
    k0, k1 = _shifts(tree, box, 2, reach, 0.0, basis[2, 2])
    for k in range(k0, k1):
        j0, j1 = _shifts(tree, box, 1, reach, k * basis[2, 1], basis[1, 1])
        for j in range(j0, j1):
            x, y = k * basis[2, 0] + j * basis[1, 0], k * basis[2, 1] + j * basis[1, 1]
            i0, i1 = _shifts(tree, box, 0, reach, x, basis[0, 0])
            for i in range(i0, i1):
                count = _add_copy(tree, box, reach * reach, x + i * basis[0, 0], y, k * basis[2, 2], found, count)
    return count
