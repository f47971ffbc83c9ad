"""The bonds between the non-metals of tried cells, and an order in which to walk along them."""

from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.cells import Cells
from pdd_cli.overlays.frames import Found, frame_of, make_found
from pdd_cli.overlays.grid import Grid, find_near, insert, make_grid, start_kind
from pdd_cli.overlays.material.radii import NON_METAL_PLACES, NON_METALS, RADII
from pdd_cli.overlays.vectors import ZERO, apply, distance, matrix_at, metric, row, set_row
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import helper, kernel
from pdd_cli.tolerances import BONDED, UNBONDED

# The columns of `Bonds.sites`. A site's contacts run from FIRST to END, and those before LOOSE are its bonds.
FIRST, LOOSE, END = range(3)
NEEDS, OFFERS = 3, 4  # counts by element, as bits: its bonds and most hydrogens, its contacts and fewest hydrogens
STEP = 5  # the site that the walk visits at this step
PARENT, VIA = 6, 7  # the site and the bond from which the walk comes to this site, or NO_BOND
NO_BOND = -1
_UNSEEN = -2

# Each count has three bits and a guard bit, and that of the hydrogens seven and a guard bit.
_HYDROGEN_SHIFT = 4 * len(NON_METALS)
_GUARDS = int("8" * len(NON_METALS), 16) | 0x80 << _HYDROGEN_SHIFT
BOND_COUNTS, HYDROGEN_COUNT = int("7" * len(NON_METALS), 16), 0x7F << _HYDROGEN_SHIFT

_MOST_NEAR = 256  # non-metals around one site. Real crystals have at most 30.


class Bonds(NamedTuple):
    """A *contact* joins two non-metals that are near enough to stand for a bond of the other crystal."""

    sites: Int64_2D  # in the rows of the cells
    others: Int64_1D  # for each contact, the site at its end, counted from the first of its cell
    vectors: Float64_2D  # fractional
    longest: Float64_1D  # the greatest length of a contact between its two elements


class _Atoms(NamedTuple):
    elements: Int64_1D  # in the rows of `Cells.atoms`
    hydrogens: Int64_1D
    radii: Float64_1D  # by atomic number
    places: Int64_1D


@helper
def is_offered(needs: int, offers: int) -> bool:
    """Whether no count exceeds its offer: one that does borrows its guard bit."""
    return ((offers | _GUARDS) - needs) & _GUARDS == _GUARDS


@helper
def _counted(counts: int, place: int) -> int:
    return counts if counts >> 4 * place & 7 == 7 else counts + (1 << 4 * place)


@helper
def order_walk(bonds: Bonds, start: int, size: int) -> None:
    """Breadth first through each molecule or framework, starting with that of the first site."""
    sites, seen, root = bonds.sites[start : start + size], 0, 0
    for site in range(size):
        sites[site, VIA] = _UNSEEN
    for step in range(size):
        if step == seen:
            while sites[root, VIA] != _UNSEEN:
                root += 1
            sites[root, VIA], sites[seen, STEP] = NO_BOND, root
            seen += 1
        site = sites[step, STEP]
        for bond in range(sites[site, FIRST], sites[site, LOOSE]):
            other = bonds.others[bond]
            if sites[other, VIA] == _UNSEEN:
                sites[other, VIA], sites[other, PARENT], sites[seen, STEP] = bond, site, other
                seen += 1


@kernel
def _find_bonds(
    cells: Cells,
    wanted: Int64_1D,
    atoms: _Atoms,
    grid: Grid,
    found: Found,
    work: Int64_1D,
    bonds: Bonds,
    is_crowded: Bool_1D,
) -> int:
    """Returns the number of contacts, or -1 if there is no room for them."""
    count = 0
    for cell in wanted:
        start, size = cells.starts[cell], cells.sizes[cell]
        copies, frame = (cells.starts[cell + 1] - start) // size, frame_of(metric(matrix_at(cells.bases, cell)))
        start_kind(grid, 0, size, frame)
        largest = 0.0
        for site in range(size):
            element = atoms.elements[start + site * copies]
            set_row(grid.points, site, row(cells.grid.points, start + site))
            if atoms.places[element] >= 0:
                insert(grid, site)
                largest = max(largest, atoms.radii[element])
        for site in range(size):
            own, first_atom = bonds.sites[start + site], start + site * copies
            element, near, fewest, most = atoms.elements[first_atom], 0, 0x7F, 0
            for atom in range(first_atom, first_atom + copies):
                fewest, most = min(fewest, atoms.hydrogens[atom]), max(most, min(atoms.hydrogens[atom], 0x7F))
            if atoms.places[element] >= 0 and not is_crowded[cell]:
                reach = atoms.radii[element] + largest + UNBONDED
                near = find_near(grid, 0, frame, row(grid.points, site), reach, found, 0, _MOST_NEAR, work)
                is_crowded[cell] = near == _MOST_NEAR
            if count + near > len(bonds.others):
                return -1
            own[FIRST], own[NEEDS], own[OFFERS] = count, most << _HYDROGEN_SHIFT, fewest << _HYDROGEN_SHIFT
            for part in (LOOSE, END):
                for at in range(near):
                    other, apart = (
                        atoms.elements[start + found.sites[at] * copies],
                        distance(row(found.vectors, at), ZERO),
                    )
                    radii = atoms.radii[element] + atoms.radii[other]
                    is_itself, is_bond = found.sites[at] == site and apart < 1e-6, apart <= radii + BONDED
                    if is_itself or apart > radii + UNBONDED or is_bond != (part == LOOSE):
                        continue
                    bonds.others[count], bonds.longest[count] = found.sites[at], radii + UNBONDED
                    set_row(bonds.vectors, count, apply(row(found.vectors, at), frame.inverse))
                    count += 1
                    own[OFFERS] = _counted(own[OFFERS], atoms.places[other])
                    if is_bond:
                        own[NEEDS] = _counted(own[NEEDS], atoms.places[other])
                own[part] = count
        order_walk(bonds, start, size)
    return count


def _with_room(sites: Int64_2D, room: int) -> Bonds:
    return Bonds(sites, np.empty(room, np.int64), np.empty((room, 3)), np.empty(room))


def find_bonds(
    cells: Cells, wanted: Int64_1D, elements: Int64_1D, hydrogens: Int64_1D, copies: Int64_1D
) -> tuple[Bonds, int, Bool_1D]:
    """The bonds of the wanted cells, their number, and which cells are too crowded to list them all.

    `elements` and `hydrogens` are by row of `cells.atoms`. Room is left to repeat any one of the wanted cells
    as often as its `copies` says.
    """
    atoms, sizes = _Atoms(elements, hydrogens, RADII, NON_METAL_PLACES), cells.sizes[wanted]
    sites, is_crowded = np.empty((cells.starts[-1], VIA + 1), np.int64), np.zeros(len(cells.sizes), bool)
    grid, found, work = make_grid(int(sizes.max())), make_found(_MOST_NEAR), np.zeros(1, np.int64)
    room = 4 * int(sizes.sum() + (sizes * copies).max()) + _MOST_NEAR
    while True:
        bonds, is_crowded[:] = _with_room(sites, room), False
        count, firsts = _find_bonds(cells, wanted, atoms, grid, found, work, bonds, is_crowded), cells.starts[wanted]
        if count >= 0 and count + ((sites[firsts + sizes - 1, END] - sites[firsts, FIRST]) * copies).max() <= room:
            return bonds, count, is_crowded
        room *= 3
