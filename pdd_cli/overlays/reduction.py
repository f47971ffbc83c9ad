"""The cells in which a crystal is tried: the smallest one at each of three tolerances, in a reduced basis.

The vector from the first site of the rarest kind to a like site is a translation if it moves every site to within the
tolerance of a like site. Each translation at least halves the cell: the sites that it joins are replaced by their
mean, and the search goes on in the smaller cell.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.lattice import triangular_frame
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.limits import MAX_REDUCTION_STEPS, MAX_REDUCTION_STEPS_PER_ATOM
from pdd_cli.overlays.anchors import Alignment, Candidates, Suspects, make_candidates, make_suspects, next_anchor
from pdd_cli.overlays.cells import Cell, Cells, Kinds, cell_at, fold, make_cells, make_kinds, sort_kinds
from pdd_cli.overlays.frames import frame_of
from pdd_cli.overlays.grid import NO_SITE
from pdd_cli.overlays.reused_room import room_for
from pdd_cli.overlays.sublattices import with_vector
from pdd_cli.overlays.vectors import (
    IDENTITY,
    ZERO,
    Matrix,
    apply,
    determinant,
    distance,
    dot,
    inverse,
    matrix_at,
    metric,
    plus,
    product,
    rounded,
    row,
    scaled,
    set_matrix,
    times,
    transposed,
)
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Float64_3D, Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper, kernel
from pdd_cli.tolerances import TRANSLATIONS

LEVELS = len(TRANSLATIONS)
KEYS = 6

# One entry for each tolerance. `atoms` is 0 where a tolerance gives no smaller cell, and for an empty crystal.
REDUCTION = np.dtype(
    [
        ("atoms", np.int32, LEVELS),
        ("multiples", np.int32, (LEVELS, 3, 3)),  # the crystal's own cell is this matrix times the tried cell
        ("keys", np.float64, (LEVELS, KEYS)),
    ]
)


class _Room(NamedTuple):
    kinds: Kinds
    cells: Cells  # two: the smallest cell so far, and a trial
    candidates: Candidates
    suspects: Suspects
    work: Int64_1D


@allocating_helper
def _reduced(basis: Matrix) -> Matrix:
    """The right-handed Minkowski basis of a lattice, with acute angles to its first vector."""
    given = np.empty((3, 3, 3))
    set_matrix(given, 0, basis)
    shortest, turned = triangular_frame(given[0])
    triangle = Matrix(row(shortest, 0), row(shortest, 1), row(shortest, 2))
    change = product(triangle, inverse(Matrix(row(turned, 0), row(turned, 1), row(turned, 2))))
    a, b, c = product(Matrix(rounded(change.a), rounded(change.b), rounded(change.c)), basis)
    acute = Matrix(a, times(b, math.copysign(1.0, dot(a, b))), times(c, math.copysign(1.0, dot(a, c))))
    return scaled(acute, math.copysign(1.0, determinant(acute)))


@helper
def _multiple(cell: Matrix, basis: Matrix) -> Matrix:
    whole = product(cell, inverse(basis))
    return Matrix(rounded(whole.a), rounded(whole.b), rounded(whole.c))


@helper
def _with_translation(cell: Cell, aligned: Alignment, candidates: Candidates) -> Matrix:
    """In units of 1 / size, the lattice with the translation that the candidates show.

    Over a one-to-one pairing the sites cancel, so the displacements add up to a lattice vector whatever the noise.
    """
    vectors, total = candidates.found.vectors, ZERO
    for site in range(cell.size):
        nearest = row(vectors, candidates.starts[site])
        for at in range(candidates.starts[site] + 1, candidates.starts[site + 1]):
            if distance(row(vectors, at), row(vectors, 0)) < distance(nearest, row(vectors, 0)):
                nearest = row(vectors, at)
        total = plus(total, nearest)
    return with_vector(scaled(IDENTITY, float(cell.size)), rounded(apply(total, aligned.frame.inverse)))


@allocating_helper
def _write_keys(basis: Matrix, keys: Float64_1D) -> None:
    """The logarithms of the successive minima of a lattice and of its reciprocal, at unit volume."""
    log_side = math.log(abs(determinant(basis))) / 3
    direct, reciprocal = basis, _reduced(transposed(inverse(basis)))
    keys[0] = math.log(distance(direct.a, ZERO)) - log_side
    keys[1] = math.log(distance(direct.b, ZERO)) - log_side
    keys[2] = math.log(distance(direct.c, ZERO)) - log_side
    keys[3] = math.log(distance(reciprocal.a, ZERO)) + log_side
    keys[4] = math.log(distance(reciprocal.b, ZERO)) + log_side
    keys[5] = math.log(distance(reciprocal.c, ZERO)) + log_side


@kernel
def _reduce(
    crystals: Crystals, tolerances: Float64_1D, room: _Room, atoms: Int64_2D, multiples: Float64_3D, keys: Float64_3D
) -> None:
    kinds, cells, candidates, suspects, work = room
    for crystal in range(len(atoms)):
        first, end = crystals.starts[crystal], crystals.starts[crystal + 1]
        if first == end:
            continue
        sort_kinds(crystals.elements[first:end], kinds)
        own = matrix_at(crystals.cells, crystal)
        multiple, current, recorded = _multiple(own, _reduced(own)), 0, 0
        fold(crystals, crystal, kinds, multiple, 0.0, cells, current, candidates.found, work)
        for level in range(LEVELS):
            tolerance, partner = tolerances[level], 0
            work[0] = MAX_REDUCTION_STEPS + MAX_REDUCTION_STEPS_PER_ATOM * (end - first)
            while True:
                if partner == 0:
                    suspects.failures[0] = 0
                cell = cell_at(cells, current)
                aligned = Alignment(cell, cell, IDENTITY, frame_of(metric(cell.basis)))
                partner = next_anchor(cells.grid, aligned, tolerance, 0.0, partner + 1, candidates, suspects, work)
                if partner == NO_SITE:
                    break
                finer = scaled(_with_translation(cell, aligned, candidates), 1 / cell.size)
                trial = _multiple(own, _reduced(product(finer, cell.basis)))
                work[0] -= end - first
                if determinant(finer) > 0.75:
                    continue
                if fold(crystals, crystal, kinds, trial, tolerance, cells, 1 - current, candidates.found, work):
                    multiple, current, partner = trial, 1 - current, 0
            if cells.sizes[current] != recorded:
                recorded = atoms[crystal, level] = cells.sizes[current]
                set_matrix(multiples, crystal * LEVELS + level, multiple)
                _write_keys(matrix_at(cells.bases, current), keys[crystal, level])


def _make_room(atoms: int) -> _Room:
    cells = make_cells(np.array([atoms, atoms]))
    return _Room(make_kinds(atoms), cells, make_candidates(atoms), make_suspects(), np.zeros(1, np.int64))


def reduce_crystals(crystals: Crystals) -> Array:
    """One REDUCTION for each crystal."""
    count, room = len(crystals.cells), room_for(_make_room, int(crystals.sizes.max(initial=0)))
    atoms = np.zeros((count, LEVELS), np.int64)
    multiples, keys = np.zeros((count * LEVELS, 3, 3)), np.zeros((count, LEVELS, KEYS))
    _reduce(crystals, np.array(TRANSLATIONS), room, atoms, multiples, keys)
    reductions = np.empty(count, REDUCTION)
    reductions["atoms"] = atoms
    reductions["multiples"] = multiples.reshape(count, LEVELS, 3, 3)
    reductions["keys"] = keys
    return reductions


def lattice_keys(reductions: Array) -> tuple[Int64_1D, Int64_1D, Float64_2D]:
    """For each tried cell: its crystal, its number of atoms, and its coordinates.

    Two cells overlay within a strain s only if their atoms are equal and no coordinate differs by more than s.
    Such a map changes every length of the lattice and of its reciprocal, at unit volume, by a factor of at most exp(s),
    and so each successive minimum too. The coordinates are good to 1e-8: add that to s.
    """
    owners, levels = np.nonzero(reductions["atoms"])
    atoms = reductions["atoms"][owners, levels].astype(np.int64)
    return np.ascontiguousarray(owners), atoms, reductions["keys"][owners, levels]
