"""The best overlay of one pair so far, and the measuring of pairings that may beat it."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.limits import MAX_IMPROVING_STEPS, MAX_IMPROVING_STEPS_PER_ATOM
from pdd_cli.overlays.anchors import Alignment, Candidates
from pdd_cli.overlays.assignment import Assignment, assign
from pdd_cli.overlays.shifts import Spanned, real_shifts, spanned_lattice
from pdd_cli.overlays.sublattices import coset_count, coset_point
from pdd_cli.overlays.vectors import (
    IDENTITY,
    ZERO,
    Vector,
    apply,
    distance,
    dot,
    minus,
    plus,
    rounded,
    row,
    set_matrix,
    set_row,
    times,
)
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Float64_3D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper
from pdd_cli.tolerances import EQUAL_SHIFTS

RMSD, MAX_SHIFT, STRAIN, VOLUME_CHANGE, MIRROR, CELL_A, CELL_B = range(7)  # the places in `Best.measures`
MEASURES = 7
STOP = -1.0  # a limit that no overlay meets


class Best(NamedTuple):
    measures: Float64_1D  # MAX_SHIFT is infinite until there is an overlay
    matrix: Float64_3D  # one lattice map
    translation: Float64_2D  # one row, in the fractional coordinates of b
    partners: Int64_1D  # for each site of a, a site of b
    images: Float64_2D  # and the lattice vector that is added to it


class Costs(NamedTuple):
    """Room for the measures of each candidate. An infinite one is ruled out."""

    largest: Float64_1D
    squares: Float64_1D
    points: Float64_2D  # for the atoms of two sites


def make_best(size: int) -> Best:
    partners = np.empty(size, np.int64)
    return Best(np.empty(MEASURES), np.empty((1, 3, 3)), np.empty((1, 3)), partners, np.empty((size, 3)))


@helper
def mean_displacement(vectors: Float64_2D, chosen: Int64_1D, size: int) -> Vector:
    total = ZERO
    for site in range(size):
        total = plus(total, row(vectors, chosen[site]))
    return times(total, 1 / size)


@helper
def _image(points: Float64_2D, aligned: Alignment, site: int, partner: int, displacement: Vector) -> Vector:
    """The lattice vector of b that a displacement adds to the partner."""
    mapped = apply(row(points, aligned.a.start + site), aligned.matrix)
    target = plus(mapped, apply(displacement, aligned.frame.inverse))
    return rounded(minus(target, row(points, aligned.b.start + partner)))


@helper
def improve(
    points: Float64_2D,
    offsets: Float64_2D,
    aligned: Alignment,
    candidates: Candidates,
    mean: Vector,
    limit: float,
    is_any_enough: bool,
    costs: Costs,
    assignment: Assignment,
    best: Best,
    work: Int64_1D,
) -> float:
    """Record the best pairing within the limit whose mean displacement is `mean`. Returns the limit for a better one.

    For each slide, every candidate gets the largest shift of its real atoms, and a bottleneck assignment gives the
    least possible maximum. Among the pairings that reach it, the one with the least RMSD is taken.
    """
    starts, (partners, vectors) = candidates
    size, chosen = aligned.a.size, assignment.chosen
    is_noisy = coset_count(aligned.a.periods) * coset_count(aligned.b.periods) > 1
    spanned = spanned_lattice(aligned) if is_noisy else Spanned(IDENTITY, IDENTITY)
    site = 0  # each slide starts at the site that ruled out the last one
    for coset in range(coset_count(spanned.in_b)):
        if limit < 0 or work[0] < 0:
            break
        slide, least = coset_point(spanned.in_b, coset), 0.0
        for _ in range(size):
            least = math.inf
            for at in range(starts[site], starts[site + 1]):
                shift = minus(row(vectors, at), mean)
                largest, square = distance(shift, ZERO), dot(shift, shift)
                if is_noisy and largest <= limit:
                    image = plus(slide, _image(points, aligned, site, partners[at], row(vectors, at)))
                    largest, square = real_shifts(
                        offsets, aligned, spanned, site, partners[at], image, shift, limit, costs.points, work
                    )
                costs.largest[at] = largest if largest <= limit else math.inf
                costs.squares[at] = square
                least = min(least, costs.largest[at])
            work[0] -= starts[site + 1] - starts[site]
            if least == math.inf:
                break
            site = site + 1 if site + 1 < size else 0
        if least == math.inf or not assign(starts, partners, costs.largest, size, True, assignment, work):
            continue
        largest = 0.0
        for i in range(size):
            largest = max(largest, costs.largest[chosen[i]])
        if starts[size] > size:
            for at in range(starts[size]):
                if costs.largest[at] > largest + 1e-11:
                    costs.squares[at] = math.inf
            if not assign(starts, partners, costs.squares, size, False, assignment, work):
                continue
            if distance(mean_displacement(vectors, chosen, size), mean) * size > 1e-3:
                continue  # it winds around the cell, and is measured when the search comes to its own mean
        best.measures[MAX_SHIFT] = largest
        if is_any_enough:
            return STOP
        squares = 0.0
        for i in range(size):
            squares += costs.squares[chosen[i]]
            best.partners[i] = partners[chosen[i]]
            set_row(best.images, i, plus(slide, _image(points, aligned, i, best.partners[i], row(vectors, chosen[i]))))
        best.measures[RMSD] = math.sqrt(squares / size)
        set_matrix(best.matrix, 0, aligned.matrix)
        set_row(best.translation, 0, plus(slide, apply(mean, aligned.frame.inverse)))
        limit = largest - EQUAL_SHIFTS
        atoms = size * max(coset_count(aligned.a.periods), coset_count(aligned.b.periods))
        work[0] = min(work[0], MAX_IMPROVING_STEPS + MAX_IMPROVING_STEPS_PER_ATOM * atoms)
    return limit
