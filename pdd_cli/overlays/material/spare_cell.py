"""A tried cell written again in the last, spare one: repeated to a supercell, or with the height of another slab."""

from pdd_cli.overlays.cells import Cells, cell_at
from pdd_cli.overlays.frames import frame_of
from pdd_cli.overlays.grid import COUNT, KIND, insert, start_kind
from pdd_cli.overlays.material.bonds import END, FIRST, LOOSE, NEEDS, OFFERS, Bonds, order_walk
from pdd_cli.overlays.sublattices import coset_count, coset_of, coset_point, normal_form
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
)
from pdd_cli.runtime.kernels.jit import helper


@helper
def noise_of(cells: Cells, cell: int) -> float:
    """The largest distance of an atom from its site."""
    basis, largest = matrix_at(cells.bases, cell), 0.0
    for at in range(cells.starts[cell], cells.starts[cell + 1]):
        largest = max(largest, distance(apply(row(cells.offsets, at), basis), ZERO))
    return largest


@helper
def fill_spare_cell(cells: Cells, cell: int, multiple: Matrix, basis: Matrix, bonds: Bonds, free_bond: int) -> None:
    """The new cell is `multiple` times `basis`, which is the cell's own but for the height of a slab.

    Each site is followed by its copies, so the kinds keep their order. A supercell has the sites alone, without
    the offsets of their atoms.
    """
    grid, spare, source = cells.grid, len(cells.sizes) - 1, cell_at(cells, cell)
    lattice, start, new_basis = normal_form(multiple), cells.starts[spare], product(multiple, basis)
    copies, to_new, frame = coset_count(lattice), product(source.basis, inverse(new_basis)), frame_of(metric(new_basis))
    for site in range(source.size):
        own, point = bonds.sites[source.start + site], row(grid.points, source.start + site)
        if grid.links[source.start + site, KIND] == source.start + site:
            start_kind(grid, start + site * copies, grid.links[source.start + site, COUNT] * copies, frame)
        for copy in range(copies):
            at, moved = start + site * copies + copy, plus(point, coset_point(lattice, copy))
            set_row(grid.points, at, apply(moved, to_new))
            set_row(cells.offsets, at, ZERO)
            insert(grid, at)
            new = bonds.sites[at]
            new[FIRST], new[LOOSE] = free_bond, free_bond + own[LOOSE] - own[FIRST]
            for bond in range(own[FIRST], own[END]):
                other, vector = bonds.others[bond], row(bonds.vectors, bond)
                image = rounded(minus(plus(moved, vector), row(grid.points, source.start + other)))
                bonds.others[free_bond], bonds.longest[free_bond] = (
                    other * copies + coset_of(lattice, image),
                    bonds.longest[bond],
                )
                set_row(bonds.vectors, free_bond, apply(vector, to_new))
                free_bond += 1
            new[END], new[NEEDS], new[OFFERS] = free_bond, own[NEEDS], own[OFFERS]
    for at in range(cells.starts[cell + 1] - source.start if copies == 1 else 0):
        set_row(cells.offsets, start + at, apply(row(cells.offsets, source.start + at), to_new))
    cells.sizes[spare] = source.size * copies
    set_matrix(cells.bases, spare, new_basis)
    set_matrix(cells.periods, spare, source.periods if copies == 1 else IDENTITY)
    order_walk(bonds, start, source.size * copies)
