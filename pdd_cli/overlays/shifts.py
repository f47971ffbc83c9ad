"""The shifts of the real atoms, where a cell is folded from a noisy supercell.

The atoms of a repeat by one sublattice of the shared cell, and those of b by another. Over the whole crystal, a copy
of the cell in a meets a copy in b exactly if both lie in one coset of the lattice that the two sublattices span.
Moving b by a whole cell changes which cosets meet, so each such *slide* is another overlay.
"""

import math
from typing import NamedTuple

from pdd_cli.overlays.anchors import Alignment
from pdd_cli.overlays.cells import Cell
from pdd_cli.overlays.clouds import centre_of, largest_distance
from pdd_cli.overlays.sublattices import coset_count, coset_of, coset_point, joined
from pdd_cli.overlays.vectors import (
    ZERO,
    Matrix,
    Vector,
    apply,
    dot,
    inverse,
    plus,
    product,
    row,
    set_row,
)
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper

_ATOM_STEPS = 6  # the work of finding one atom's offset


class Spanned(NamedTuple):
    """The lattice that the periods of both cells span, in the coordinates of each."""

    in_a: Matrix
    in_b: Matrix


@helper
def spanned_lattice(aligned: Alignment) -> Spanned:
    a, b, matrix, _ = aligned
    in_a = joined(a.periods, product(b.periods, inverse(matrix)))
    return Spanned(in_a, joined(b.periods, product(a.periods, matrix)))


@helper
def _gather(
    offsets: Float64_2D,
    cell: Cell,
    site: int,
    spanned: Matrix,
    coset: Vector,
    basis: Matrix,
    origin: Vector,
    points: Float64_2D,
    count: int,
) -> tuple[int, float]:
    """Append a site's atoms in one coset, as Cartesian points. Returns the new count and their mean square."""
    periods, squares, first = cell.periods, 0.0, count
    offsets_start = cell.start + site * coset_count(periods)
    for k in range(int(periods.c.z / spanned.c.z)):
        for j in range(int(periods.b.y / spanned.b.y)):
            for i in range(int(periods.a.x / spanned.a.x)):
                copy = coset_of(periods, plus(coset, apply(Vector(float(i), float(j), float(k)), spanned)))
                point = plus(origin, apply(row(offsets, offsets_start + copy), basis))
                set_row(points, count, point)
                squares += dot(point, point)
                count += 1
    return count, squares / (count - first)


@helper
def real_shifts(
    offsets: Float64_2D,
    aligned: Alignment,
    spanned: Spanned,
    site: int,
    partner: int,
    image: Vector,
    shift: Vector,
    limit: float,
    points: Float64_2D,
    work: Int64_1D,
) -> tuple[float, float]:
    """The largest shift between the atoms of two paired sites, infinite if over the limit, and the mean square.

    `shift` is that of the sites themselves, and `image` is the copy of b's cell that a's first copy meets.
    """
    a, b, matrix, frame = aligned
    basis_a = product(matrix, frame.basis)
    largest, squares, cosets = 0.0, 0.0, coset_count(spanned.in_a)
    for coset in range(cosets):
        in_a = coset_point(spanned.in_a, coset)
        in_b = plus(apply(in_a, matrix), image)
        split, square_a = _gather(offsets, a, site, spanned.in_a, in_a, basis_a, ZERO, points, 0)
        end, square_b = _gather(offsets, b, partner, spanned.in_b, in_b, frame.basis, shift, points, split)
        work[0] -= _ATOM_STEPS * (end + 2)
        largest = max(largest, largest_distance(points, split, split, end, limit, work))
        if largest == math.inf:
            break
        squares += square_a + square_b - 2 * dot(centre_of(points, 0, split), centre_of(points, split, end))
    return largest, max(squares / cosets, 0.0)
