"""Overlays of many pairs in one compiled call."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.limits import MAX_OVERLAY_STEPS, MAX_OVERLAY_STEPS_PER_ATOM
from pdd_cli.overlays.anchors import Alignment
from pdd_cli.overlays.bases import TOO_MANY, find_maps, with_volume
from pdd_cli.overlays.best import CELL_A, CELL_B, MAX_SHIFT, MEASURES, MIRROR, RMSD, STRAIN, VOLUME_CHANGE, Best
from pdd_cli.overlays.cell_search import Room, make_room, search_map
from pdd_cli.overlays.cells import Cells, cell_at
from pdd_cli.overlays.frames import frame_of, halfway_frame
from pdd_cli.overlays.prepared import Prepared, prepare
from pdd_cli.overlays.reused_room import room_for
from pdd_cli.overlays.strain import strain_of
from pdd_cli.overlays.vectors import IDENTITY, determinant, inverse, matrix_at, metric, product, scaled
from pdd_cli.runtime.arrays import Array, Float64_2D, Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel
from pdd_cli.tolerances import EQUAL_SHIFTS, OVERLAY_ROUNDING

NO_OVERLAY, FOUND, UNDECIDED = range(3)  # a pair's status
ANY, BEST = range(2)  # the effort: stop at the first overlay, or find the one to report

# The measures are NaN unless the status is FOUND and the effort BEST.
OVERLAY = np.dtype(
    [
        ("status", np.int8),
        ("rmsd", np.float64),
        ("max_shift", np.float64),
        ("strain", np.float64),
        ("volume_change", np.float64),
        ("mirror", np.bool_),
    ]
)

_LARGE_CELL = 200  # sites
_WIDE_SHIFT = 0.75  # Å: beyond this, most sites have several candidates


class Limits(NamedTuple):
    max_shift: float
    max_strain: float
    max_volume_change: float  # may be infinite
    mirrors: bool  # whether an overlay may need a reflection


@helper
def is_before(crystals: Crystals, a: int, b: int) -> bool:
    """An order that depends only on the crystals themselves. It makes a pair's work the same both ways round."""
    start_a, start_b = crystals.starts[a], crystals.starts[b]
    size_a, size_b = crystals.starts[a + 1] - start_a, crystals.starts[b + 1] - start_b
    if size_a != size_b:
        return size_a < size_b
    for i in range(3):
        for axis in range(3):
            if crystals.cells[a, i, axis] != crystals.cells[b, i, axis]:
                return crystals.cells[a, i, axis] < crystals.cells[b, i, axis]
    for i in range(size_a):
        if crystals.elements[start_a + i] != crystals.elements[start_b + i]:
            return crystals.elements[start_a + i] < crystals.elements[start_b + i]
        for axis in range(3):
            if crystals.sites[start_a + i, axis] != crystals.sites[start_b + i, axis]:
                return crystals.sites[start_a + i, axis] < crystals.sites[start_b + i, axis]
    return True


@helper
def keys_agree(keys: Float64_2D, one: int, other: int, max_strain: float) -> bool:
    largest = 0.0
    for axis in range(keys.shape[1]):
        largest = max(largest, abs(keys[one, axis] - keys[other, axis]))
    return largest <= max_strain + 1e-8


@inner_helper
def _search_cells(
    cells: Cells, one: int, other: int, hand: float, limits: Limits, is_any_enough: bool, listed: Int64_1D, room: Room
) -> bool:
    """Search two cells with the maps of one hand, 1 or -1. Returns whether all their maps could be listed."""
    a, b = cell_at(cells, one), cell_at(cells, other)
    volume_a, volume_b = determinant(a.basis), determinant(b.basis)
    volume_change = max(volume_a / volume_b, volume_b / volume_a) - 1
    if volume_change > limits.max_volume_change:
        return True
    metric_b = metric(b.basis)
    given, lattice = with_volume(a.basis, volume_b), frame_of(metric_b)
    measures, maps, work = room.best.measures, room.maps, room.work
    room.suspects.failures[0] = 0
    is_complete = True
    widest = min(limits.max_shift, measures[MAX_SHIFT] + EQUAL_SHIFTS)
    bound = min(widest, _WIDE_SHIFT) / (16 if a.size >= _LARGE_CELL else 1)
    while True:
        at, count = (-1 if hand > 0 else 0), 1
        while at < count and work[0] >= 0:
            if at == 0:
                if listed[0] != one or listed[1] != other:
                    max_strain, count = limits.max_strain, TOO_MANY
                    while count == TOO_MANY and work[0] >= 0:
                        count = find_maps(given, lattice, 1, max_strain, maps, room.lattice_vectors, work)
                        is_complete &= count != TOO_MANY
                        max_strain /= 4
                    listed[0], listed[1], listed[2] = one, other, count
                count = listed[2]
                if count <= 0:
                    break
            if at < 0:
                matrix, strain = IDENTITY, strain_of(product(given.inverse, lattice.basis))
            else:
                matrix, strain = scaled(matrix_at(maps.matrices, maps.order[at]), hand), maps.strains[at]
            is_repeat = at >= 0 and matrix == IDENTITY
            at += 1
            margin = EQUAL_SHIFTS if strain < measures[STRAIN] - OVERLAY_ROUNDING else -EQUAL_SHIFTS
            limit = min(bound, measures[MAX_SHIFT] + margin)
            if is_repeat or limit < 0 or strain > limits.max_strain:
                continue
            frame = halfway_frame(metric(product(inverse(matrix), a.basis)), metric_b)
            work[0] -= 20
            if (
                search_map(cells.grid, cells.offsets, Alignment(a, b, matrix, frame), limit, is_any_enough, room)
                < limit
            ):
                if is_any_enough:
                    return True
                measures[STRAIN], measures[VOLUME_CHANGE], measures[MIRROR] = strain, volume_change, hand < 0
                measures[CELL_A], measures[CELL_B] = one, other
                if measures[MAX_SHIFT] < EQUAL_SHIFTS and strain < OVERLAY_ROUNDING:
                    return True
        widest = min(widest, measures[MAX_SHIFT] + EQUAL_SHIFTS)
        if bound >= widest or work[0] < 0:
            return is_complete
        bound = min(widest, max(_WIDE_SHIFT, 1.5 * bound))


@kernel
def _search_pairs(
    crystals: Crystals,
    prepared: Prepared,
    pairs: Int64_2D,
    limits: Limits,
    is_any_enough: bool,
    room: Room,
    listed: Int64_1D,
    statuses: Int64_1D,
    results: Float64_2D,
) -> None:
    cells, measures = prepared.cells, room.best.measures
    for pair in range(len(statuses)):
        a, b = pairs[0, pair], pairs[1, pair]
        if not is_before(crystals, a, b):
            a, b = b, a
        room.work[0] = MAX_OVERLAY_STEPS + MAX_OVERLAY_STEPS_PER_ATOM * (crystals.starts[b + 1] - crystals.starts[b])
        measures[MAX_SHIFT] = measures[STRAIN] = math.inf
        listed[0] = -1
        is_complete, is_found = True, False
        for turn in range(2 if limits.mirrors else 1):
            for one in range(prepared.starts[a], prepared.starts[a + 1]):
                for other in range(prepared.starts[b], prepared.starts[b + 1]):
                    if (is_found and is_any_enough) or cells.contents[one] != cells.contents[other]:
                        continue
                    if keys_agree(prepared.keys, one, other, limits.max_strain):
                        is_complete &= _search_cells(
                            cells, one, other, 1.0 - 2 * turn, limits, is_any_enough, listed, room
                        )
                        is_found = measures[MAX_SHIFT] < math.inf
            is_complete &= room.work[0] >= 0
            if is_found or not is_complete:
                break
        statuses[pair] = FOUND if is_found else NO_OVERLAY if is_complete else UNDECIDED
        if is_found and not is_any_enough:
            for place in range(MEASURES):
                results[place, pair] = measures[place]


def search_prepared(
    crystals: Crystals, prepared: Prepared, pairs: Int64_2D, limits: Limits, effort: int
) -> tuple[Int64_1D, Float64_2D, Best]:
    """For each column of `pairs` its status and its MEASURES, and until the next search the last overlay in full."""
    starts, count = prepared.cells.starts, pairs.shape[1]
    room = room_for(make_room, int((starts[1:] - starts[:-1]).max(initial=0)))
    shift, strain, volume_change = (float(limit) + OVERLAY_ROUNDING for limit in limits[:3])
    widened = Limits(shift, strain, volume_change, bool(limits.mirrors))
    statuses, results = np.empty(count, np.int64), np.full((MEASURES, count), np.nan)
    _search_pairs(crystals, prepared, pairs, widened, effort == ANY, room, np.empty(3, np.int64), statuses, results)
    return statuses, results, room.best


def find_overlays(crystals: Crystals, reductions: Array, a: Array, b: Array, limits: Limits, effort: int) -> Array:
    """One OVERLAY for each pair of crystals `a[i]` and `b[i]`. Like atoms have equal element codes.

    A status depends neither on the effort, nor on the other pairs, nor on the order of the two.
    """
    wanted = np.zeros(len(reductions), np.bool_)
    wanted[a] = wanted[b] = True
    prepared, overlays = prepare(crystals, reductions, wanted), np.empty(len(a), OVERLAY)
    overlays["status"], results, _ = search_prepared(crystals, prepared, np.array([a, b], np.int64), limits, effort)
    overlays["rmsd"] = results[RMSD]
    overlays["max_shift"] = results[MAX_SHIFT]
    overlays["strain"] = results[STRAIN]
    overlays["volume_change"] = results[VOLUME_CHANGE]
    overlays["mirror"] = results[MIRROR] == 1
    return overlays
