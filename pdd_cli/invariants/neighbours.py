"""Exact k nearest neighbours in 3D periodic sets, by range searches whose radius is checked afterwards.

A row is accepted only when k + 1 points, the site itself among them, lie within a radius inside which every
image has been collected. No point outside can be nearer than those, so the row is exact for any cell.
The guesses of radii and bounds below affect speed alone.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.images import TILE, Images, find_images, make_images, motif_tree
from pdd_cli.crystals.lattice import triangular_frame
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.invariants.network import LANES, network_size, sort_lanes, sorting_network
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int32_1D, Int32_2D, Int64_1D, starts_of
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, inner_helper, kernel, reducing_helper
from pdd_cli.runtime.kernels.kdtree import Tree
from pdd_cli.runtime.kernels.ordering import select
from pdd_cli.runtime.kernels.simd import WORD, count_bits, lowest_bit, mask_at_most


class _Room(NamedTuple):
    """Scratch arrays that grow with the number of images around a tile."""

    images: Images
    squares: Float64_1D
    masks: Int64_1D
    chosen: Float64_1D
    unused: Int64_1D


@allocating_helper
def _make_room(size: int) -> _Room:
    padded = size + WORD
    masks = np.empty(padded // WORD, np.int64)
    return _Room(make_images(size), np.empty(padded), masks, np.empty(padded), np.empty(padded, np.int64))


@allocating_helper
def _make_lanes(width: int) -> Float64_1D:
    """Room for LANES rows side by side, placed so that no vector straddles two cache lines."""
    block = np.empty((width + 1) * LANES)
    for i in range(len(block)):
        block[i] = np.inf
    skipped = -np.int64(block.ctypes.data) // 8 % LANES
    return block[skipped : skipped + width * LANES]


@reducing_helper
def squared_distances(xyz: Float64_2D, count: int, x: float, y: float, z: float, out: Float64_1D) -> None:
    xs, ys, zs = xyz[0], xyz[1], xyz[2]
    for i in range(count):
        out[i] = (xs[i] - x) * (xs[i] - x) + (ys[i] - y) * (ys[i] - y) + (zs[i] - z) * (zs[i] - z)


@inner_helper
def _mark(room: _Room, words: int, bound: float) -> int:
    count = 0
    for word in range(words):
        room.masks[word] = mask_at_most(room.squares, word * WORD, bound)
        count += count_bits(room.masks[word])
    return count


@inner_helper
def _mark_smallest(room: _Room, words: int, guess: float, limit: float, needed: int, most: int) -> tuple[int, float]:
    """Mark at least `needed` of the smallest squares and seldom over `most`, or none if too few are within the limit.

    Returns their number, and a bound that would have suited this row, as the guess for the next.
    """
    low, high, bound, count, aim = 0.0, limit, min(guess, limit), 0, (needed + most) / 2
    for attempt in range(6):
        count = _mark(room, words, bound)
        if count < needed and bound == limit:
            return 0, guess
        guess = bound * (1 + 2 * aim / max(count, 1)) / 3  # counts grow as the power 3/2 of the bound
        if needed <= count <= most or attempt == 5:
            break
        if count < needed:
            low = bound
        else:
            high = bound
        if attempt == 4 or guess >= high == limit:
            bound = high
        else:
            bound = guess if low < guess < high else (low + high) / 2
    return count, guess


@inner_helper
def _copy_marked(room: _Room, words: int, target: Float64_1D, start: int, step: int) -> None:
    at = np.uint64(start)
    for word in range(words):
        mask = room.masks[word]
        while mask:
            target[at] = room.squares[np.uint64(word * WORD + lowest_bit(mask))]
            at += np.uint64(step)
            mask &= mask - 1


@inner_helper
def _fill_lane(room: _Room, words: int, marked: int, lanes: Float64_1D, lane: int) -> None:
    """Put the marked squares into a lane, or the smallest of them if there are too many."""
    width = len(lanes) // LANES
    if marked <= width:
        _copy_marked(room, words, lanes, lane, LANES)
        return
    _copy_marked(room, words, room.chosen, 0, 1)
    select(room.chosen, room.unused, 0, marked, width)
    for j in range(width):
        lanes[j * LANES + lane] = room.chosen[j]


@helper
def _flush(lanes: Float64_1D, targets: Int64_1D, filled: int, network: Int32_2D, rows: Float64_2D) -> None:
    """Sort the waiting rows. The first value of each is the site's distance to itself, and is left out."""
    sort_lanes(lanes, network)
    for i in range((rows.shape[1] + 1) * LANES):
        lanes[i] = math.sqrt(lanes[i])
    for lane in range(filled):
        row, values = rows[targets[lane]], lanes[LANES + lane :]
        for j in range(len(row)):
            row[j] = values[j * LANES]
    for i in range((rows.shape[1] + 1) * LANES, len(lanes)):  # every row overwrites the places before these
        lanes[np.uint64(i)] = np.inf


@helper
def _enclose(points: Float64_2D, members: Int64_1D, count: int, box: Float64_2D) -> None:
    for d in range(3):
        box[0, d], box[1, d] = np.inf, -np.inf
        for i in range(count):
            box[0, d] = min(box[0, d], points[members[i], d])
            box[1, d] = max(box[1, d], points[members[i], d])


@helper
def _sure_radius(tree: Tree, basis: Float64_2D, node: int, k: int) -> float:
    """A radius that holds k neighbours of a node's points: along the shortest vector, or inside a larger node."""
    along = (k // 2 + 1) * basis[0, 0]
    while node and tree.spans[node, 1] - tree.spans[node, 0] <= k:
        node >>= 1
    diagonal = 0.0
    for d in range(3):
        side = tree.boxes[node, 1, d] - tree.boxes[node, 0, d]
        diagonal += side * side
    return min(along, math.sqrt(diagonal)) if node and diagonal > 0 else along


@helper
def _number_rows(multiplicities: Int32_1D, row: int, row_of: Int64_1D) -> int:
    for i in range(len(multiplicities)):
        row_of[i] = row if multiplicities[i] else -1
        row += multiplicities[i] > 0
    return row


@kernel
def _fill_rows(crystals: Crystals, network: Int32_2D, size: int, width: int, rows: Float64_2D) -> None:
    k, room, box = rows.shape[1], _make_room(4096), np.empty((2, 3))
    lanes, targets, waiting = _make_lanes(size), np.empty(LANES, np.int64), np.empty(TILE, np.int64)
    filled = next_row = 0
    for crystal in range(len(crystals.cells)):
        first, end = crystals.starts[crystal], crystals.starts[crystal + 1]
        basis, cell = triangular_frame(crystals.cells[crystal])
        tree, row_of = motif_tree(basis, cell, crystals.sites[first:end]), np.empty(end - first, np.int64)
        next_row = _number_rows(crystals.multiplicities[first:end], next_row, row_of)
        volume = basis[0, 0] * basis[1, 1] * basis[2, 2]
        guess = ((k + width) / 2 * volume / (end - first) * 3 / (4 * math.pi)) ** (2 / 3)
        for leaf in range(len(tree.spans) // 2, len(tree.spans)):
            left = 0
            for point in range(tree.spans[leaf, 0], tree.spans[leaf, 1]):
                waiting[left] = point
                left += row_of[tree.order[point]] >= 0
            radius = min(1.07 * math.sqrt(guess) + 1e-9 * basis[0, 0], _sure_radius(tree, basis, leaf, k))
            while left:
                _enclose(tree.points, waiting, left, box)
                count = find_images(tree, basis, box, radius, room.images)
                if count >= len(room.images.points):
                    room = _make_room(2 * count)
                    continue
                words, tried, left = (count + WORD - 1) // WORD, left, 0
                for i in range(count, words * WORD):
                    room.squares[i] = np.inf
                for i in range(tried):
                    point = waiting[i]
                    x, y, z = tree.points[point, 0], tree.points[point, 1], tree.points[point, 2]
                    squared_distances(room.images.xyz, count, x, y, z, room.squares)
                    marked, guess = _mark_smallest(room, words, guess, radius * radius, k + 1, width)
                    if not marked:
                        waiting[left] = point
                        left += 1
                        continue
                    _fill_lane(room, words, marked, lanes, filled)
                    targets[filled] = row_of[tree.order[point]]
                    filled += 1
                    if filled == LANES:
                        _flush(lanes, targets, filled, network, rows)
                        filled = 0
                radius *= 1.2
    _flush(lanes, targets, filled, network, rows)


def neighbour_rows(crystals: Crystals, k: int) -> tuple[Float64_2D, Int64_1D]:
    """For each symmetry-distinct site its sorted distances to k neighbours, and where each crystal's rows start."""
    starts = starts_of(crystals.distinct)
    rows, width = np.empty((starts[-1], k)), k + max(8, k // 4) + 3
    size = network_size(width)
    _fill_rows(crystals, sorting_network(size), size, width, rows)
    return rows, starts
