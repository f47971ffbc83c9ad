"""The first columns of the AMD in float32, for filtering, a tile of sites at a time.

All images within a radius of a tile's box are collected in float64, and only then rounded, as offsets from the
box's centre. A site is done when its last neighbour lies within that radius, so that no other image can be nearer.

With u = 2^-24, rounding moves a site and an image by at most u times their distance from the centre, and working out
their distance d adds under 4ud. Within _MOST_REACH of the centre that is under 6u * 50 Å = 1.8e-5 Å. Sorted distances
and their means move no more than single distances do. A crystal that does not fit these limits is left undone.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.lattice import triangular_frame
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.invariants.nearest_lanes import (
    BLOCK,
    NEIGHBOURS,
    SITES,
    mask_near_box,
    smallest_squares,
    weighted_root_sum,
)
from pdd_cli.invariants.tiles import BINS, bounds, order_in_tiles
from pdd_cli.runtime.arrays import Bool_1D, Float32_2D, Float64_1D, Float64_2D, Int32_1D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, inner_helper, kernel
from pdd_cli.runtime.kernels.simd import lowest_bit

_MOST_REACH = 50.0  # Å
_MOST_POINTS = 3000  # in a cell; each tile looks at all of them, so beyond this the exact search's tree is quicker
_MOST_IMAGES = 4000  # around a tile
_MOST_COPIES = 1000  # of the cell around a tile
_POINTS_IN_RADIUS = 25  # at the mean density; with fewer, many tiles need a second try
_FAR = 1e15  # where padding lies


class _Room(NamedTuple):
    """Scratch arrays. Those of points have x, y and z in separate rows."""

    inverse: Float64_2D  # of the reduced basis
    points: Float64_2D  # Cartesian
    fractions: Float64_2D  # in the reduced basis
    lowest: Float64_2D  # each point's first image in the window around a tile, from the tile's centre
    members: Int64_1D  # the symmetry-distinct points
    spare: Int64_1D
    places: Int64_1D
    centre: Float64_1D  # of the tile's box
    half_sides: Float64_1D
    sites: Float32_2D
    images: Float32_2D  # one in each row
    squares: Float32_2D
    weights: Float64_1D  # per lane


@allocating_helper
def _make_room() -> _Room:
    points, numbers = np.empty((3, 3, _MOST_POINTS + SITES)), np.empty((2, _MOST_POINTS), np.int64)
    return _Room(
        np.empty((3, 3)),
        points[0],
        points[1],
        points[2],
        numbers[0],
        numbers[1],
        np.empty(BINS + 1, np.int64),
        np.empty(3),
        np.empty(3),
        np.empty((3, SITES), np.float32),
        np.empty((_MOST_IMAGES + SITES + BLOCK, 3), np.float32),
        np.empty((NEIGHBOURS + 1, SITES), np.float32),
        np.empty(SITES),
    )


@inner_helper
def _invert_triangle(basis: Float64_2D, inverse: Float64_2D) -> None:
    for axis in range(3):
        inverse[axis, axis] = 1 / basis[axis, axis]
    inverse[0, 1] = inverse[0, 2] = inverse[1, 2] = 0.0
    inverse[1, 0] = -basis[1, 0] * inverse[0, 0] * inverse[1, 1]
    inverse[2, 1] = -basis[2, 1] * inverse[1, 1] * inverse[2, 2]
    inverse[2, 0] = -(basis[2, 0] * inverse[0, 0] + basis[2, 1] * inverse[1, 0]) * inverse[2, 2]


@inner_helper
def _place_points(basis: Float64_2D, cell: Float64_2D, sites: Float64_2D, room: _Room) -> None:
    """Move the sites by lattice vectors into the brick that the triangular basis's diagonal spans."""
    inverse, points, fractions = room.inverse, room.points, room.fractions
    for i in range(len(sites)):
        x = sites[i, 0] * cell[0, 0] + sites[i, 1] * cell[1, 0] + sites[i, 2] * cell[2, 0]
        y = sites[i, 0] * cell[0, 1] + sites[i, 1] * cell[1, 1] + sites[i, 2] * cell[2, 1]
        z = sites[i, 0] * cell[0, 2] + sites[i, 1] * cell[1, 2] + sites[i, 2] * cell[2, 2]
        whole = np.floor(z * inverse[2, 2])
        x, y, z = x - whole * basis[2, 0], y - whole * basis[2, 1], z - whole * basis[2, 2]
        whole = np.floor(y * inverse[1, 1])
        x, y = x - whole * basis[1, 0], y - whole * basis[1, 1]
        x -= np.floor(x * inverse[0, 0]) * basis[0, 0]
        points[0, i], points[1, i], points[2, i] = x, y, z
        fractions[0, i] = x * inverse[0, 0] + y * inverse[1, 0] + z * inverse[2, 0]
        fractions[1, i] = y * inverse[1, 1] + z * inverse[2, 1]
        fractions[2, i] = z * inverse[2, 2]


@inner_helper
def _load_tile(room: _Room, tile: Int64_1D) -> float:
    """Put a tile's sites into the lanes. Returns the half diagonal of their box."""
    square = 0.0
    for axis in range(3):
        low, high = bounds(room.points, tile, axis)
        room.centre[axis], room.half_sides[axis] = (low + high) / 2, (high - low) / 2
        square += (high - low) * (high - low) / 4
        for lane in range(SITES):
            room.sites[axis, lane] = room.points[axis, np.uint64(tile[min(lane, len(tile) - 1)])] - (low + high) / 2
    return math.sqrt(square)


@inner_helper
def _window(room: _Room, axis: int, radius: float) -> tuple[float, float]:
    """The middle and the half width of one fractional coordinate, over all within the radius of the box."""
    middle = half = square = 0.0
    for d in range(3):
        middle += room.centre[d] * room.inverse[d, axis]
        half += room.half_sides[d] * abs(room.inverse[d, axis])
        square += room.inverse[d, axis] * room.inverse[d, axis]
    return middle, half + radius * math.sqrt(square)


@inner_helper
def _first_in_window(fraction: float, middle: float, half: float) -> float:
    return fraction - middle - np.floor(fraction - middle + half)


@inner_helper
def _collect_images(room: _Room, basis: Float64_2D, count: int, radius: float) -> int:
    """List the images within the radius of the box, and return their number, or -1 if there are too many."""
    (middle_a, half_a), (middle_b, half_b) = _window(room, 0, radius), _window(room, 1, radius)
    middle_c, half_c = _window(room, 2, radius)
    if not (2 * half_a + 1) * (2 * half_b + 1) * (2 * half_c + 1) <= _MOST_COPIES:
        return -1
    lowest, images, found = room.lowest, room.images, np.uint64(0)
    ax, bx, by, cx, cy, cz = basis[0, 0], basis[1, 0], basis[1, 1], basis[2, 0], basis[2, 1], basis[2, 2]
    for i in range(count):
        a = _first_in_window(room.fractions[0, i], middle_a, half_a)
        b = _first_in_window(room.fractions[1, i], middle_b, half_b)
        c = _first_in_window(room.fractions[2, i], middle_c, half_c)
        lowest[0, i], lowest[1, i], lowest[2, i] = a * ax + b * bx + c * cx, b * by + c * cy, c * cz
    for i in range(SITES):
        lowest[0, count + i] = lowest[1, count + i] = lowest[2, count + i] = _FAR
    half_sides = room.half_sides[0], room.half_sides[1], room.half_sides[2]
    for c in range(int(2 * half_c) + 1):
        for b in range(int(2 * half_b) + 1):
            for a in range(int(2 * half_a) + 1):
                x, y, z = a * ax + b * bx + c * cx, b * by + c * cy, c * cz
                for start in range(0, count, SITES):
                    mask = mask_near_box(lowest, start, (x, y, z), half_sides, radius * radius)
                    while mask:
                        point = np.uint64(start + lowest_bit(mask))
                        images[found, 0] = lowest[0, point] + x
                        images[found, 1] = lowest[1, point] + y
                        images[found, 2] = lowest[2, point] + z
                        found += np.uint64(1)
                        mask &= mask - 1
                    if found > _MOST_IMAGES:
                        return -1
    return int(np.int64(found))


@helper
def _add_tile(
    room: _Room,
    basis: Float64_2D,
    multiplicities: Int32_1D,
    tile: Int64_1D,
    radius: float,
    sums: Float64_1D,
    rows: Float64_2D,
) -> bool:
    """Add a tile's weighted rows to the sums, and to `rows` unless that is empty. False if a limit is in the way."""
    while len(tile):
        if not _load_tile(room, tile) + radius <= _MOST_REACH:
            return False
        found = _collect_images(room, basis, len(multiplicities), radius)
        if found < 0:
            return False
        for i in range(BLOCK):
            room.images[found + i, 0] = room.images[found + i, 1] = room.images[found + i, 2] = _FAR
        smallest_squares(room.sites, room.images, (found + BLOCK - 1) // BLOCK, room.squares)
        left, farthest = 0, 0.0
        for lane in range(SITES):
            room.weights[lane] = 0.0
        for lane in range(len(tile)):
            if room.squares[NEIGHBOURS, lane] <= radius * radius * (1 - 1e-6):
                room.weights[lane] = multiplicities[tile[lane]]
                for j in range(NEIGHBOURS if len(rows) else 0):
                    rows[np.uint64(tile[lane]), j] = math.sqrt(room.squares[j + 1, lane])
            else:
                tile[left], farthest = tile[lane], max(farthest, room.squares[NEIGHBOURS, lane])
                left += 1
        if left < len(tile):
            for j in range(NEIGHBOURS):  # the first square of each site is its distance to itself
                sums[j] += weighted_root_sum(room.squares, j + 1, room.weights)
        tile, radius = tile[:left], min(1.5 * radius, 1.001 * math.sqrt(farthest))
    return True


@kernel
def _fill_amds(crystals: Crystals, amds: Float64_2D, rows: Float64_2D, is_done: Bool_1D) -> None:
    room = _make_room()
    for crystal in range(len(amds)):
        first, end = crystals.starts[crystal], crystals.starts[crystal + 1]
        is_done[crystal] = 0 < end - first <= _MOST_POINTS
        if not is_done[crystal]:
            continue
        multiplicities = crystals.multiplicities[first:end]
        basis, cell = triangular_frame(crystals.cells[crystal])
        _invert_triangle(basis, room.inverse)
        _place_points(basis, cell, crystals.sites[first:end], room)
        distinct = total = 0
        for i in range(end - first):
            room.members[distinct] = i
            distinct += multiplicities[i] > 0
            total += multiplicities[i]
        members = room.members[:distinct]
        order_in_tiles(room.points, members, SITES, room.spare, room.places)
        volume_per_point = basis[0, 0] * basis[1, 1] * basis[2, 2] / (end - first)
        radius = (_POINTS_IN_RADIUS * volume_per_point * 3 / (4 * math.pi)) ** (1 / 3)
        for start in range(0, distinct, SITES):
            tile = members[start : start + SITES]
            if not _add_tile(room, basis, multiplicities, tile, radius, amds[crystal], rows[first:end]):
                is_done[crystal] = False
                break
        for j in range(NEIGHBOURS):
            amds[crystal, j] /= total


def quick_amds(crystals: Crystals, rows: Float64_2D | None = None) -> tuple[Float64_2D, Bool_1D]:
    """Each crystal's mean distances to NEIGHBOURS neighbours, and whether it got any.

    `rows` has one for each point, and receives the distances of those that are symmetry-distinct.
    """
    amds, is_done = np.zeros((len(crystals.cells), NEIGHBOURS)), np.empty(len(crystals.cells), np.bool_)
    _fill_amds(crystals, amds, np.empty((0, NEIGHBOURS)) if rows is None else rows, is_done)
    return amds, is_done
