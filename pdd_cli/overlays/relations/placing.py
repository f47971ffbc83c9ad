"""The sites that each atom of the guest may take, under one lattice map and one partner of its anchor atom.

An atom's *displacement* is the vector to its site. All displacements are within the limit of their mean, so the mean
lies in a ball around the anchor's, and each atom with one possible site makes that ball smaller.
"""

from typing import NamedTuple

from pdd_cli.overlays.anchors import Ball, narrowed
from pdd_cli.overlays.cells import Cell
from pdd_cli.overlays.frames import Found, Frame
from pdd_cli.overlays.grid import COUNT, Grid, find_near
from pdd_cli.overlays.relations.matching import Graph
from pdd_cli.overlays.relations.site_labels import CODE, HEAVY_ELEMENTS, IS_FULL, LIGHT_ELEMENTS
from pdd_cli.overlays.sublattices import coset_count, coset_of, coset_point, normal_form
from pdd_cli.overlays.vectors import Matrix, Vector, apply, minus, plus, rounded, row, set_row
from pdd_cli.runtime.arrays import Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import helper, inner_helper

NO_ANCHOR = -1


class Placement(NamedTuple):
    """Two cells under one lattice map. Atom i is site `i % guest.size` of the guest, in copy `i // guest.size`."""

    guest: Cell
    host: Cell
    matrix: Matrix  # from the fractional coordinates of the guest to those of the host
    frame: Frame  # the basis of the host, deformed halfway to the guest
    guest_lattice: Matrix  # the common cell in terms of the guest's, in normal form
    host_copies: int


@helper
def edge_room(atoms: int) -> int:
    """The most sites that the atoms may have in reach. It depends on the pair alone, and so does the outcome."""
    return 4096 + min(64 * atoms, 1_000_000 + 4 * atoms)


@helper
def are_alike(labels: Int64_2D, one: int, other: int) -> bool:
    light, heavy = labels[one, LIGHT_ELEMENTS], labels[one, HEAVY_ELEMENTS]
    shared = light & labels[other, LIGHT_ELEMENTS] | heavy & labels[other, HEAVY_ELEMENTS]
    return shared != 0 if light | heavy else labels[one, CODE] == labels[other, CODE]


@helper
def _like_sites(grid: Grid, labels: Int64_2D, site: int, cell: Cell) -> int:
    kind, count = cell.start, 0
    while kind < cell.start + cell.size:
        count += grid.links[kind, COUNT] * are_alike(labels, site, kind)
        kind += grid.links[kind, COUNT]
    return count


@helper
def choose_anchor(grid: Grid, labels: Int64_2D, guest: Cell, host: Cell, guest_copies: int, host_copies: int) -> int:
    """The guest's site with the fewest like sites; NO_ANCHOR if some kind of atom or full site has too few partners."""
    kind = host.start
    while kind < host.start + host.size:
        needed = grid.links[kind, COUNT] * host_copies * labels[kind, IS_FULL]
        if _like_sites(grid, labels, kind, guest) * guest_copies < needed:
            return NO_ANCHOR
        kind += grid.links[kind, COUNT]
    kind, anchor, fewest = guest.start, NO_ANCHOR, host.size + 1
    while kind < guest.start + guest.size:
        count = _like_sites(grid, labels, kind, host)
        if count * host_copies < grid.links[kind, COUNT] * guest_copies:
            return NO_ANCHOR
        if count < fewest:
            anchor, fewest = kind, count
        kind += grid.links[kind, COUNT]
    return anchor


@inner_helper
def _mapped(grid: Grid, placement: Placement, atom: int) -> Vector:
    size = placement.guest.size
    if atom < size:
        return apply(row(grid.points, placement.guest.start + atom), placement.matrix)
    point = row(grid.points, placement.guest.start + atom % size)
    return apply(plus(point, coset_point(placement.guest_lattice, atom // size)), placement.matrix)


@inner_helper
def find_sites(
    grid: Grid,
    labels: Int64_2D,
    placement: Placement,
    anchor: int,
    partner: int,
    limit: float,
    starts: Int64_1D,
    found: Found,
    work: Int64_1D,
) -> bool:
    """List the host's sites that each atom may take, with their displacements. False at the first atom with none.

    If they do not fit in `found`, the work is marked as used up.
    """
    guest, host, matrix, frame, guest_lattice, _ = placement
    atoms = guest.size * coset_count(guest_lattice)
    room = edge_room(atoms)
    displacement = apply(minus(row(grid.points, partner), apply(row(grid.points, anchor), matrix)), frame.basis)
    ball, count, site = Ball(displacement, limit), 0, guest.start
    for atom in range(atoms):
        starts[atom] = count
        if atom == anchor - guest.start:
            found.sites[count] = partner
            set_row(found.vectors, count, displacement)
            count += 1
        else:
            point, kind = plus(_mapped(grid, placement, atom), apply(ball.centre, frame.inverse)), host.start
            while kind < host.start + host.size:
                if are_alike(labels, site, kind):
                    count = find_near(grid, kind, frame, point, limit + ball.radius, found, count, room, work)
                kind += grid.links[kind, COUNT]
                work[0] -= 1
            for at in range(starts[atom], count):
                set_row(found.vectors, at, plus(row(found.vectors, at), ball.centre))
            if count == starts[atom] + 1:
                ball = narrowed(ball, row(found.vectors, count - 1), limit)
        if count == room:
            work[0] = -1
        if count == starts[atom] or work[0] < 0:
            return False
        site = site + 1 if site + 1 < guest.start + guest.size else guest.start
    starts[atoms] = count
    return True


@helper
def number_sites(grid: Grid, labels: Int64_2D, placement: Placement, found: Found, graph: Graph) -> None:
    """Tell apart the copies of the host's sites in the common cell, and note which are full."""
    guest, host, matrix, frame, guest_lattice, copies = placement
    lattice = normal_form(matrix) if copies > 1 else guest_lattice
    for atom in range(guest.size * coset_count(guest_lattice)):
        point = _mapped(grid, placement, atom)
        for at in range(graph.starts[atom], graph.starts[atom + 1]):
            site, target = found.sites[at], plus(point, apply(row(found.vectors, at), frame.inverse))
            copy = coset_of(lattice, rounded(minus(target, row(grid.points, site)))) if copies > 1 else 0
            graph.sites[at] = (site - host.start) * copies + copy
    for site in range(host.size * copies):
        graph.is_full[site] = labels[host.start + site // copies, IS_FULL] != 0
