"""A picture of where a site may find a partner in one cell, which rules out most translations in a few nanoseconds.

The cell is cut into voxels, and each has a bit for every species with a site in reach. Painting it costs as much as
some hundred translations, so it is for pairs with thousands: amorphous cells, and long ones with many lattice maps.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.cells import Cell
from pdd_cli.overlays.frames import frame_of
from pdd_cli.overlays.vectors import ZERO, Matrix, Vector, apply, distance, metric, plus, row
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper

PAINTING_STEPS = 150  # for each site: where more work than this is left, painting pays
WIDEST_SHIFT = 0.9  # Å: beyond it, every species is in reach nearly everywhere

_WIDTH = 0.6  # Å, of a voxel
_VOXELS_PER_SITE = 80  # at that width and 15 Å³, with some to spare


class ReachMap(NamedTuple):
    shape: Int64_1D  # the voxels along each axis; the first is 0 while nothing is painted
    voxels: UInt8_1D


def make_reach_map(sites: int) -> ReachMap:
    return ReachMap(np.zeros(3, np.int64), np.empty(_VOXELS_PER_SITE * sites, np.uint8))


@helper
def species_bit(species: int) -> int:
    """Beyond eight species, several share a bit, which only lets more through."""
    return 1 << (species & 7)


@helper
def _span(centre: float, reach: float) -> tuple[int, int]:
    return math.floor(centre - reach), math.floor(centre + reach) + 1


@helper
def paint(points: Float64_2D, cell: Cell, first_sites: Int64_1D, radius: float, reach_map: ReachMap) -> None:
    """Mark every voxel that has a point within the radius of a site, unless the cell is too thin to be cut up.

    None is left out: its centre is then within the radius plus half of its longest diagonal.
    """
    frame, voxels = frame_of(metric(cell.basis)), reach_map.voxels
    along_a = max(1, int(1 / (frame.reach.x * _WIDTH)))
    along_b = max(1, int(1 / (frame.reach.y * _WIDTH)))
    along_c = max(1, int(1 / (frame.reach.z * _WIDTH)))
    if along_a * along_b * along_c > _VOXELS_PER_SITE * cell.size:
        return
    reach_map.shape[0], reach_map.shape[1], reach_map.shape[2] = along_a, along_b, along_c
    for voxel in range(along_a * along_b * along_c):
        voxels[voxel] = 0
    diagonal = 0.0
    for corner in range(4):
        step = Vector((1 - 2 * (corner & 1)) / along_a, (1 - (corner & 2)) / along_b, 1 / along_c)
        diagonal = max(diagonal, distance(apply(step, frame.basis), ZERO))
    a, b, c = frame.basis
    square, species = (radius + diagonal / 2) ** 2, 0
    for site in range(cell.size):
        species += site == first_sites[species + 1]
        bit, point = species_bit(species), row(points, cell.start + site)
        first_i, end_i = _span(point.x * along_a, radius * frame.reach.x * along_a)
        first_j, end_j = _span(point.y * along_b, radius * frame.reach.y * along_b)
        first_k, end_k = _span(point.z * along_c, radius * frame.reach.z * along_c)
        wrapped_i, wrapped_j, wrapped_k = first_i % along_a, first_j % along_b, first_k % along_c
        for k in range(first_k, end_k):
            in_c, line = (k + 0.5) / along_c - point.z, wrapped_j
            for j in range(first_j, end_j):
                in_b, place = (j + 0.5) / along_b - point.y, wrapped_i
                left = square - (in_c * c.z) ** 2 - (in_b * b.y + in_c * c.y) ** 2
                x = ((first_i + 0.5) / along_a - point.x) * a.x + in_b * b.x + in_c * c.x
                for _ in range(first_i, end_i):
                    voxels[np.uint64((wrapped_k * along_b + line) * along_a + place)] |= bit * (x * x <= left)
                    x += a.x / along_a
                    place = place + 1 if place + 1 < along_a else 0
                line = line + 1 if line + 1 < along_b else 0
            wrapped_k = wrapped_k + 1 if wrapped_k + 1 < along_c else 0


@inner_helper
def _place(coordinate: float, voxels: int) -> int:
    return min(int((coordinate - np.floor(coordinate)) * voxels), voxels - 1)


@inner_helper
def in_reach_of_all(
    reach_map: ReachMap, points: Float64_2D, first: int, end: int, matrix: Matrix, translation: Vector, bits: int
) -> tuple[int, int]:
    """Those of some species that are in reach of every one of some mapped points, and how many were looked at."""
    along_a, along_b, along_c = reach_map.shape[0], reach_map.shape[1], reach_map.shape[2]
    at = first
    while bits and at < end:
        x, y, z = plus(apply(row(points, at), matrix), translation)
        voxel = (_place(z, along_c) * along_b + _place(y, along_b)) * along_a + _place(x, along_a)
        bits &= reach_map.voxels[np.uint64(voxel)]
        at += 1
    return bits, at - first
