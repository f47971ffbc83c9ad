"""The search of each pair's trials: over lattice maps, then partners of an anchor, then pairings."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.limits import MAX_OVERLAY_STEPS, MAX_OVERLAY_STEPS_PER_ATOM
from pdd_cli.overlays.anchors import Alignment, next_anchor
from pdd_cli.overlays.bases import TOO_MANY, find_maps, with_volume
from pdd_cli.overlays.best import MAX_SHIFT, MEASURES, MIRROR, STRAIN, VOLUME_CHANGE
from pdd_cli.overlays.cell_search import Room, make_room
from pdd_cli.overlays.cells import Cells, cell_at
from pdd_cli.overlays.frames import frame_of, halfway_frame
from pdd_cli.overlays.grid import NO_SITE
from pdd_cli.overlays.material.bond_pairings import Attempt, make_attempt, search_pairings
from pdd_cli.overlays.material.bond_walk import Demands, Walk, make_walk, next_bonded_anchor
from pdd_cli.overlays.material.bonds import Bonds
from pdd_cli.overlays.material.spare_cell import fill_spare_cell, noise_of
from pdd_cli.overlays.vectors import (
    IDENTITY,
    ZERO,
    Matrix,
    determinant,
    distance,
    inverse,
    matrix_at,
    metric,
    product,
    scaled,
    set_matrix,
    times,
)
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Float64_3D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel
from pdd_cli.tolerances import EQUAL_SHIFTS, OVERLAY_ROUNDING

NO_TRIAL, GAVE_UP = -1, -2  # in place of the trial that gave a pair's overlay

_MAP_STEPS = 20  # the work of setting up one lattice map
_WIDE_SHIFT = 0.75  # Å: beyond this, most sites have several candidates, unless bonds narrow them down
_LARGE_CELL = 200  # sites


class Trials(NamedTuple):
    """Two tried cells each. Those of a pair are consecutive, and its supercells come last."""

    starts: Int64_1D  # pair i has the trials from starts[i] to starts[i + 1]
    small: Int64_1D  # the cell that is repeated, if one is
    large: Int64_1D
    shifts: Float64_1D  # the limit
    volume_changes: Float64_1D
    demands_of_small: Int64_1D
    demands_of_large: Int64_1D
    follows_bonds: Bool_1D
    is_slab: Bool_1D


class Problem(NamedTuple):
    cells: Cells
    bonds: Bonds
    free_bond: int  # from here on they are for the spare cell
    trials: Trials
    max_strain: float
    mirrors: bool
    is_any_enough: bool


class Space(NamedTuple):
    room: Room
    walk: Walk
    attempt: Attempt
    listed: Int64_1D  # the trial whose maps the room holds, their number, and 1 if those are all
    spare: Float64_3D  # the multiple and the basis of the spare cell in the best overlay


def make_space(atoms: int) -> Space:
    return Space(make_room(atoms), make_walk(atoms), make_attempt(atoms), np.full(3, NO_TRIAL), np.empty((2, 3, 3)))


@helper
def _with_height(basis: Matrix, height: float) -> Matrix:
    return Matrix(basis.a, basis.b, times(basis.c, height / distance(basis.c, ZERO)))


@helper
def _list_maps(
    small: Matrix, large: Matrix, copies: int, is_slab: bool, max_strain: float, room: Room
) -> tuple[int, bool]:
    """The bases of the small lattice that fit the large one. If they are too many, those of less strain are listed.

    Two slabs get one height, so that the maps that leave heights as they are have the same strain as in real space.
    """
    if is_slab:
        height = distance(large.b, ZERO)
        small, large = _with_height(small, height), _with_height(large, height)
    given, lattice = with_volume(large, copies * determinant(small)), frame_of(metric(small))
    count, is_complete = TOO_MANY, True
    while count == TOO_MANY and room.work[0] >= 0:
        count = find_maps(given, lattice, copies, max_strain, room.maps, room.lattice_vectors, room.work)
        is_complete &= count != TOO_MANY
        max_strain /= 4
    return count, is_complete


@helper
def _keeps_heights(matrix: Matrix) -> bool:
    return matrix.a.z == 0 and matrix.b.z == 0 and matrix.c.x == 0 and matrix.c.y == 0 and abs(matrix.c.z) == 1


@inner_helper
def _search_map(problem: Problem, trial: int, aligned: Alignment, limit: float, space: Space) -> float:
    """Record the best overlay within the limit under one lattice map. Returns the limit for a better one."""
    cells, bonds, trials, room = problem.cells, problem.bonds, problem.trials, space.room
    grid, candidates, work = cells.grid, room.candidates, room.work
    demands, partner = Demands(trials.demands_of_small[trial], trials.demands_of_large[trial]), NO_SITE
    while limit >= 0:
        if trials.follows_bonds[trial]:
            partner = next_bonded_anchor(
                grid, bonds, aligned, demands, limit, partner + 1, space.walk, candidates, work
            )
        else:
            partner = next_anchor(grid, aligned, limit, limit, partner + 1, candidates, room.suspects, work)
        if partner == NO_SITE:
            break
        limit = search_pairings(cells, bonds, aligned, demands, limit, problem.is_any_enough, room, space.attempt)
    return limit


@inner_helper
def _search_trial(problem: Problem, trial: int, hand: float, space: Space) -> bool:
    """With the maps of one hand, 1 or -1. Returns whether it gave the best overlay so far."""
    cells, trials, room, listed = problem.cells, problem.trials, space.room, space.listed
    cell, is_slab, measures, maps = trials.small[trial], trials.is_slab[trial], room.best.measures, room.maps
    small, large = cell_at(cells, cell), cell_at(cells, trials.large[trial])
    copies = large.size // small.size
    if listed[0] != trial:
        count, is_complete = _list_maps(small.basis, large.basis, copies, is_slab, problem.max_strain, room)
        listed[0], listed[1], listed[2] = trial, count, is_complete
    basis = _with_height(small.basis, distance(large.basis.c, ZERO)) if is_slab else small.basis
    noise, has_improved = noise_of(cells, cell) if copies > 1 else 0.0, False
    room.suspects.failures[0] = 0
    bound = 2 * _WIDE_SHIFT if trials.follows_bonds[trial] else _WIDE_SHIFT / (16 if large.size >= _LARGE_CELL else 1)
    while room.work[0] >= 0:
        for at in range(listed[1]):
            multiple, strain = matrix_at(maps.matrices, maps.order[at]), maps.strains[at]
            margin = EQUAL_SHIFTS if strain < measures[STRAIN] - OVERLAY_ROUNDING else -EQUAL_SHIFTS
            limit = min(bound + OVERLAY_ROUNDING, min(trials.shifts[trial], measures[MAX_SHIFT] + margin) - noise)
            if limit < 0 or room.work[0] < 0 or (is_slab and not _keeps_heights(multiple)):
                continue
            a, matrix, repeat = small, inverse(multiple), IDENTITY
            if copies > 1:
                matrix, repeat = IDENTITY, multiple
            if copies > 1 or is_slab:
                fill_spare_cell(cells, cell, repeat, basis, problem.bonds, problem.free_bond)
                a = cell_at(cells, len(cells.sizes) - 1)
                room.work[0] -= _MAP_STEPS * large.size
            frame = halfway_frame(metric(product(multiple, basis)), metric(large.basis))
            room.work[0] -= _MAP_STEPS
            if _search_map(problem, trial, Alignment(a, large, scaled(matrix, hand), frame), limit, space) < limit:
                measures[STRAIN], measures[VOLUME_CHANGE], measures[MIRROR] = (
                    strain,
                    trials.volume_changes[trial],
                    hand < 0,
                )
                measures[MAX_SHIFT] += noise
                set_matrix(space.spare, 0, repeat)
                set_matrix(space.spare, 1, basis)
                has_improved = True
                if problem.is_any_enough:
                    return True
        if bound + 2 * OVERLAY_ROUNDING >= min(trials.shifts[trial], measures[MAX_SHIFT]):
            break
        bound = max(_WIDE_SHIFT, 1.5 * bound)
    return has_improved


@kernel
def search_trials(problem: Problem, space: Space, chosen: Int64_1D, results: Float64_2D) -> None:
    """For each pair, the trial with its overlay, and the MEASURES. The space keeps the last overlay in full.

    An overlay without a reflection is preferred, then one without a supercell, and then the one with the least shift.
    """
    cells, trials, work, measures = problem.cells, problem.trials, space.room.work, space.room.best.measures
    for pair in range(len(chosen)):
        first, end, atoms = trials.starts[pair], trials.starts[pair + 1], 0
        for trial in range(first, end):
            atoms = max(atoms, cells.starts[trials.large[trial] + 1] - cells.starts[trials.large[trial]])
        work[0] = MAX_OVERLAY_STEPS + MAX_OVERLAY_STEPS_PER_ATOM * atoms
        measures[MAX_SHIFT] = measures[STRAIN] = math.inf
        best, is_complete = NO_TRIAL, True
        for turn in range(4 if problem.mirrors else 2):
            for trial in range(first, end):
                is_supercell = cells.sizes[trials.small[trial]] < cells.sizes[trials.large[trial]]
                if is_supercell == turn % 2 and not (problem.is_any_enough and best != NO_TRIAL):
                    best = trial if _search_trial(problem, trial, 1.0 if turn < 2 else -1.0, space) else best
                    is_complete &= space.listed[2] == 1 and work[0] >= 0
            if best != NO_TRIAL or not is_complete:
                break
        chosen[pair] = best if is_complete or best != NO_TRIAL else GAVE_UP
        if best != NO_TRIAL and not problem.is_any_enough:
            for place in range(MEASURES):
                results[pair, place] = measures[place]
            if trials.is_slab[best] or cells.sizes[trials.small[best]] < cells.sizes[trials.large[best]]:
                repeat, basis = matrix_at(space.spare, 0), matrix_at(space.spare, 1)
                fill_spare_cell(cells, trials.small[best], repeat, basis, problem.bonds, problem.free_bond)
