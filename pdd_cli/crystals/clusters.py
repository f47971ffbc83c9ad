"""Single-linkage clusters of the points of a periodic set. They do not depend on the order of the points."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.images import TILE, Images, find_images, make_images, motif_tree
from pdd_cli.limits import MAX_CLOSE_POINTS
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, inner_helper
from pdd_cli.runtime.kernels.kdtree import Tree


class Clusters(NamedTuple):
    members: Int64_1D  # the points, cluster after cluster
    sizes: Int64_1D  # at the place of a cluster's first member, its size; negative if it is an endless chain
    offsets: Float64_2D  # at each place, the Cartesian vector from the cluster's first member


@inner_helper
def _square(found: Images, image: int, points: Float64_2D, point: int) -> float:
    x, y = found.xyz[0, image] - points[point, 0], found.xyz[1, image] - points[point, 1]
    z = found.xyz[2, image] - points[point, 2]
    return x * x + y * y + z * z


@helper
def _mark_lonely(tree: Tree, basis: Float64_2D, distance: float, found: Images, place: Int64_1D) -> None:
    """Set `place` to -2 for points with nothing within the distance. One search per leaf clears nearly all."""
    for leaf in range(len(tree.spans) // 2, len(tree.spans)):
        count = find_images(tree, basis, tree.boxes[leaf], distance, found)
        for point in range(tree.spans[leaf, 0], tree.spans[leaf, 1]):
            close = 0
            if count < len(found.points):
                for image in range(count):
                    close += _square(found, image, tree.points, point) <= distance * distance
            place[point] = -2 if close == 1 else -1
        if count >= len(found.points):
            for point in range(tree.spans[leaf, 1], len(place)):
                place[point] = -1
            return


@allocating_helper
def single_points(basis: Float64_2D, cell: Float64_2D, sites: Float64_2D) -> Clusters:
    """What `find_clusters` gives for points that are known to be apart: each by itself, in the order of the tree.

    The order must stay as it is: for a noisy supercell it can decide whether the smaller cell is found.
    """
    count = len(sites)
    members, sizes = np.empty(count, np.int64), np.empty(count, np.int64)
    for point in range(count):
        members[point], sizes[point] = point, 1
    if count > TILE:
        members = motif_tree(basis, cell, sites).order
    return Clusters(members, sizes, sites[:0])


@allocating_helper
def find_clusters(basis: Float64_2D, cell: Float64_2D, sites: Float64_2D, distance: float) -> tuple[Clusters, bool]:
    """Breadth-first search over links no longer than the distance. False if there are too many links.

    A cluster that reaches one of its points by two ways that differ by a lattice vector is an endless chain.
    """
    count, tree, found = len(sites), motif_tree(basis, cell, sites), make_images(20 * MAX_CLOSE_POINTS)
    clusters = Clusters(np.empty(count, np.int64), np.empty(count, np.int64), np.empty((count, 3)))
    members, offsets, place, box = clusters.members, clusters.offsets, np.empty(count, np.int64), np.empty((2, 3))
    _mark_lonely(tree, basis, distance, found, place)
    end = links = 0
    for seed in range(count):
        if place[seed] >= 0:
            continue
        first, endless = end, False
        at = first + (place[seed] == -2)
        members[end], place[seed], offsets[end, 0], offsets[end, 1], offsets[end, 2] = seed, end, 0.0, 0.0, 0.0
        end += 1
        while at < end:
            for d in range(3):
                box[0, d] = box[1, d] = tree.points[members[at], d]
            near = find_images(tree, basis, box, distance, found)
            links += near
            if near >= len(found.points) or links > MAX_CLOSE_POINTS * max(count, 1000):
                return clusters, False
            for image in range(near):
                other = found.points[image]
                if place[other] == -1:
                    members[end], place[other] = other, end
                    for d in range(3):
                        offsets[end, d] = offsets[at, d] + (found.xyz[d, image] - box[0, d])
                    end += 1
                elif place[other] >= first:
                    for d in range(3):
                        endless |= (
                            abs(offsets[at, d] + found.xyz[d, image] - box[0, d] - offsets[place[other], d]) > 0.1
                        )
            at += 1
        clusters.sizes[first] = first - end if endless else end - first
    for at in range(count):
        members[at] = tree.order[members[at]]
    return clusters, True
