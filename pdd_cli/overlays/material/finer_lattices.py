"""The finer lattices on which a tried cell is nearly periodic: only there can it be a supercell of another crystal.

If a cell overlays a supercell within a shift, each lattice vector of the smaller crystal moves every site of the cell
to within twice that shift of a like site. Those vectors form a lattice that holds the cell's own. Few cells have one.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.cells import Cells, cell_at
from pdd_cli.overlays.frames import Found, frame_of, make_found
from pdd_cli.overlays.grid import COUNT, KIND, find_near
from pdd_cli.overlays.vectors import metric, plus, row
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Float64_3D, Int64_1D, Int64_2D, starts_of
from pdd_cli.runtime.kernels.jit import kernel

MOST_COPIES = 8  # of a cell in a supercell

_UNTRIED, _HOLDS, _FAILS = range(3)


class _Lattices(NamedTuple):
    """Every lattice that holds the whole-number one with an index up to MOST_COPIES, by rising index."""

    bases: Float64_3D
    index_starts: Int64_1D  # those of index i run from index_starts[i] to index_starts[i + 1]
    members: Int64_2D  # for each, its points in the unit cube but the origin, as rows of `translations`
    translations: Float64_2D


@cache
def _lattices() -> _Lattices:
    """Each is the inverse of one Hermite normal form."""
    forms, sides = [], range(1, MOST_COPIES + 1)
    for a, b, c in sorted(
        itertools.product(sides, repeat=3), key=lambda diagonal: diagonal[0] * diagonal[1] * diagonal[2]
    ):
        if 1 < a * b * c <= MOST_COPIES:
            forms += [[[a, d, e], [0, b, f], [0, 0, c]] for d, e, f in itertools.product(range(a), range(a), range(b))]
    matrices = np.array(forms)
    bases, diagonals = np.linalg.inv(matrices), matrices.diagonal(axis1=1, axis2=2)
    indices = diagonals.prod(axis=1)
    cosets = np.arange(1, MOST_COPIES) % indices[:, None]
    strides = np.cumprod(diagonals, axis=1) // diagonals
    points = (cosets[:, :, None] // strides[:, None] % diagonals[:, None]) @ bases
    parts = 840  # every index divides it
    whole = np.rint(points.reshape(-1, 3) * parts).astype(np.int64) % parts
    _, firsts, members = np.unique(whole @ [parts * parts, parts, 1], return_index=True, return_inverse=True)
    return _Lattices(bases, starts_of(np.bincount(indices)), members.reshape(len(forms), -1), whole[firsts] / parts)


@kernel
def _find(
    cells: Cells,
    reaches: Float64_1D,
    lattices: _Lattices,
    states: Int64_1D,
    found: Found,
    work: Int64_1D,
    out: Int64_2D,
) -> int:
    """Write the cell, the lattice and its index for each that passes, as far as there is room. Returns their number."""
    grid, count = cells.grid, 0
    for number in range(len(reaches)):
        cell, is_fresh = cell_at(cells, number), True
        frame = frame_of(metric(cell.basis))
        for index in range(2, MOST_COPIES + 1):
            site = cell.start
            while site < cell.start + cell.size and grid.links[site, COUNT] % index == 0:
                site += grid.links[site, COUNT]
            if site < cell.start + cell.size or cell.size == 0:
                continue
            for member in range(len(states) if is_fresh else 0):
                states[member] = _UNTRIED
            is_fresh = False
            for lattice in range(lattices.index_starts[index], lattices.index_starts[index + 1]):
                for member in lattices.members[lattice, : index - 1]:
                    if states[member] == _UNTRIED:
                        states[member] = _HOLDS
                        for site in range(cell.start, cell.start + cell.size):
                            point = plus(row(grid.points, site), row(lattices.translations, member))
                            if not find_near(
                                grid, grid.links[site, KIND], frame, point, reaches[number], found, 0, 1, work
                            ):
                                states[member] = _FAILS
                                break
                    if states[member] == _FAILS:
                        break
                else:
                    if count < len(out):
                        out[count, 0], out[count, 1], out[count, 2] = number, lattice, index
                    count += 1
    return count


def find_finer_lattices(cells: Cells, reaches: Float64_1D, is_slab: Bool_1D) -> tuple[Int64_1D, Float64_3D, Int64_1D]:
    """For each lattice its cell, its Cartesian basis, and how many of its own cells that cell holds.

    `reaches` gives for each cell how far a moved site may be from a like one.
    """
    lattices, out = _lattices(), np.empty((0, 3), np.int64)
    states, found, work = np.empty(len(lattices.translations), np.int64), make_found(1), np.zeros(1, np.int64)
    count = 4 * len(reaches) + len(lattices.bases)
    while count > len(out):
        out = np.empty((count, 3), np.int64)
        count = _find(cells, reaches, lattices, states, found, work, out)
    passed = out[:count]
    keeps_heights = abs(lattices.bases[:, :, 2] - [0, 0, 1]).max(axis=1) < 1e-9
    owners, numbers, indices = passed[~is_slab[passed[:, 0]] | keeps_heights[passed[:, 1]]].T
    return owners, lattices.bases[numbers] @ cells.bases[owners], indices
