"""Crystals folded into the cells in which they are tried.

A crystal's own cell holds some number of copies of a tried cell. Each site of the tried cell is the mean of one atom
from every copy, and each atom is kept as its offset from that site. Sites are sorted by kind, the rarest first.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.frames import Found, Frame, frame_of
from pdd_cli.overlays.grid import NO_SITE, Grid, find_nearest, insert, make_grid, rebin, start_kind
from pdd_cli.overlays.sublattices import coset_count, coset_of, normal_form
from pdd_cli.overlays.vectors import (
    IDENTITY,
    ZERO,
    Matrix,
    apply,
    distance,
    inverse,
    matrix_at,
    metric,
    minus,
    plus,
    product,
    rounded,
    row,
    set_matrix,
    set_row,
    times,
)
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Float64_3D, Int32_1D, Int64_1D, starts_of
from pdd_cli.runtime.kernels.jit import helper
from pdd_cli.runtime.kernels.ordering import mix, sort

_NO_NOISE = 1e-10  # Å: offsets below this come from rounding in float64


class Cells(NamedTuple):
    """Tried cells. Each has as many rows as its crystal has atoms, and its sites take the first of them."""

    starts: Int64_1D
    sizes: Int64_1D  # the number of sites
    contents: Int64_1D  # a hash of the kinds and their counts
    bases: Float64_3D  # Cartesian, reduced and right-handed
    periods: Float64_3D  # the lattice by which the offsets repeat, in normal form; the identity if all are 0
    grid: Grid
    offsets: Float64_2D  # fractional, by site and then by copy
    atoms: Int64_1D  # for each offset, the atom's place in its crystal


class Cell(NamedTuple):
    """One of the `Cells`, as a value."""

    start: int
    size: int
    basis: Matrix
    periods: Matrix


class Kinds(NamedTuple):
    """The atoms of one crystal by kind, the rarest first."""

    atoms: Int64_1D
    keys: Float64_1D  # room for sorting
    is_last: Bool_1D  # whether an atom ends its kind


def make_cells(atom_counts: Int64_1D) -> Cells:
    starts, count = starts_of(atom_counts), len(atom_counts)
    sizes, contents = np.zeros((2, count), np.int64)
    bases, periods = np.empty((2, count, 3, 3))
    rows = int(starts[-1])
    return Cells(
        starts, sizes, contents, bases, periods, make_grid(rows), np.empty((rows, 3)), np.empty(rows, np.int64)
    )


def make_kinds(room: int) -> Kinds:
    return Kinds(np.empty(room, np.int64), np.empty(room), np.empty(room, np.bool_))


@helper
def cell_at(cells: Cells, at: int) -> Cell:
    return Cell(cells.starts[at], cells.sizes[at], matrix_at(cells.bases, at), matrix_at(cells.periods, at))


@helper
def sort_kinds(elements: Int32_1D, kinds: Kinds) -> None:
    """Sort by the count of a kind, and then by its code. Crystals of one composition get the same order."""
    atoms, keys, count = kinds.atoms, kinds.keys, len(elements)
    for at in range(count):
        atoms[at] = at
        keys[at] = float(elements[at]) * count + at
    sort(keys, atoms, count)
    first = 0
    for end in range(1, count + 1):
        if end == count or elements[atoms[end]] != elements[atoms[first]]:
            for at in range(first, end):
                keys[at] = (end - first) * count + at
            first = end
    sort(keys, atoms, count)
    for at in range(count):
        kinds.is_last[at] = at + 1 == count or elements[atoms[at]] != elements[atoms[at + 1]]


@helper
def _centre_sites(cells: Cells, start: int, size: int, copies: int, frame: Frame) -> float:
    """Move each site to the mean of its atoms, and return the largest offset in Å."""
    largest = 0.0
    for site in range(size):
        first, total = start + site * copies, ZERO
        for at in range(first, first + copies):
            total = plus(total, row(cells.offsets, at))
        mean = times(total, 1 / copies)
        set_row(cells.grid.points, start + site, plus(row(cells.grid.points, start + site), mean))
        for at in range(first, first + copies):
            set_row(cells.offsets, at, minus(row(cells.offsets, at), mean))
            largest = max(largest, distance(apply(row(cells.offsets, at), frame.basis), ZERO))
    return largest


@helper
def fold(
    crystals: Crystals,
    crystal: int,
    kinds: Kinds,
    multiple: Matrix,
    tolerance: float,
    cells: Cells,
    cell: int,
    found: Found,
    work: Int64_1D,
) -> bool:
    """Fill one of the cells with a crystal, whose own cell is `multiple` times the tried one.

    An atom joins the like site within twice the tolerance, or starts one. It fails unless every site gets exactly
    one atom from each copy of the cell.
    """
    first_atom = crystals.starts[crystal]
    count = crystals.starts[crystal + 1] - first_atom
    basis = product(inverse(multiple), matrix_at(crystals.cells, crystal))
    frame, periods = frame_of(metric(basis)), normal_form(multiple)
    copies, start, grid = coset_count(periods), cells.starts[cell], cells.grid
    for at in range(start, start + count):
        cells.atoms[at] = NO_SITE
    first = contents = 0
    for last in range(count):
        if not kinds.is_last[last]:
            continue
        if (last + 1) % copies:
            return False
        kind, end = start + first // copies, start + (last + 1) // copies
        start_kind(grid, kind, end - kind, frame)
        contents = mix(mix(contents, crystals.elements[first_atom + kinds.atoms[last]]), end - kind)
        unused = kind
        for at in range(first, last + 1):
            point = apply(row(crystals.sites, first_atom + kinds.atoms[at]), multiple)
            near = find_nearest(grid, kind, frame, point, 2 * tolerance, found, work) if copies > 1 else NO_SITE
            if near != NO_SITE:
                site = found.sites[near]
                offset = minus(ZERO, apply(row(found.vectors, near), frame.inverse))
                copy = coset_of(periods, rounded(minus(minus(point, offset), row(grid.points, site))))
            elif unused < end:
                site, offset, copy = unused, ZERO, 0
                set_row(grid.points, site, point)
                insert(grid, site)
                unused += 1
            else:
                return False
            place = start + (site - start) * copies + copy
            if cells.atoms[place] != NO_SITE:
                return False
            cells.atoms[place] = kinds.atoms[at]
            set_row(cells.offsets, place, offset)
        first = last + 1
    size, is_noisy = count // copies, False
    if copies > 1:
        is_noisy = _centre_sites(cells, start, size, copies, frame) > _NO_NOISE
        rebin(grid, start, start + size)
    cells.sizes[cell] = size
    cells.contents[cell] = contents
    set_matrix(cells.bases, cell, basis)
    set_matrix(cells.periods, cell, periods if is_noisy else IDENTITY)
    return True
