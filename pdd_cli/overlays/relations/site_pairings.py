"""The pairing with the least largest shift among the listed sites, by branch and bound.

Shifts are measured from the mean displacement, which depends on the sites that are taken. Where an atom has several,
one is first forced and then dropped. Nearly always each atom has one site in reach, and nothing branches.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.anchors import Ball, narrowed
from pdd_cli.overlays.frames import Found, make_found
from pdd_cli.overlays.relations.matching import Graph, Matching, make_matching, match
from pdd_cli.overlays.relations.placing import Placement, edge_room
from pdd_cli.overlays.sublattices import coset_count
from pdd_cli.overlays.vectors import ZERO, Vector, apply, distance, dot, minus, plus, product, row, times
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper
from pdd_cli.tolerances import EQUAL_SHIFTS

MAX_SHIFT, RMSD, STRAIN, MIRROR = range(4)  # the measures of a trial
MEASURES = 4

_KEPT = 1 << 62
_NO_EDGE = -1
_POLISHING_BRANCHES = 32  # once a relation is proven, only this many are spent on making its shift smaller


class Pairings(NamedTuple):
    """Room for the search. Its depth is the number of forced edges."""

    found: Found  # for each edge, the host's site and the displacement
    graph: Graph
    matching: Matching
    dropped_at: Int64_1D  # for each edge, the depth at which it was dropped
    forced: Int64_1D  # for each depth, the edge that is forced to go deeper


def make_pairings(atoms: int, sites: int) -> Pairings:
    edges = edge_room.py_func(atoms)  # type: ignore[attr-defined]
    graph = Graph(np.empty(atoms + 1, np.int64), np.empty(edges, np.int64), np.empty(edges), np.empty(sites, np.bool_))
    dropped_at, forced = np.empty(edges, np.int64), np.empty(atoms + 1, np.int64)
    return Pairings(make_found(edges), graph, make_matching(atoms, sites), dropped_at, forced)


@helper
def _lower(u: Vector, v: Vector) -> Vector:
    return Vector(min(u.x, v.x), min(u.y, v.y), min(u.z, v.z))


@helper
def _upper(u: Vector, v: Vector) -> Vector:
    return Vector(max(u.x, v.x), max(u.y, v.y), max(u.z, v.z))


@helper
def _prune(room: Pairings, atoms: int, limit: float, depth: int, guess: Vector, work: Int64_1D) -> bool:
    """Drop the edges that are too far from every possible mean. Returns whether each atom still has one.

    The mean lies in the box between the means of each atom's least and greatest coordinates, and within the limit
    of each displacement that is certain. An edge's cost becomes its distance from a guess at the mean.
    """
    starts, costs, vectors, dropped_at = room.graph.starts, room.graph.costs, room.found.vectors, room.dropped_at
    far = Vector(1e9, 1e9, 1e9)
    low, high, ball = minus(ZERO, far), far, Ball(guess, 1e3)
    has_changed, is_first = True, True
    while has_changed and work[0] >= 0:
        has_changed, is_first = is_first, False
        lows = highs = ZERO
        work[0] -= 4 * starts[atoms]
        for atom in range(atoms):
            least, greatest, count = far, minus(ZERO, far), 0
            for at in range(starts[atom], starts[atom + 1]):
                costs[at] = math.inf
                if dropped_at[at] != _KEPT:
                    continue
                vector = row(vectors, at)
                from_box = distance(vector, _lower(_upper(vector, low), high))
                if from_box > limit or distance(vector, ball.centre) > limit + ball.radius:
                    dropped_at[at], has_changed = depth, True
                else:
                    costs[at] = distance(vector, guess)
                    least, greatest, count = _lower(least, vector), _upper(greatest, vector), count + 1
            if count == 0:
                return False
            if count == 1:
                ball = narrowed(ball, least, limit)
            lows, highs = plus(lows, least), plus(highs, greatest)
        low, high = times(lows, 1 / atoms), times(highs, 1 / atoms)
    return distance(ball.centre, _lower(_upper(ball.centre, low), high)) <= ball.radius + 1e-9


@helper
def _measure(
    offsets: Float64_2D, placement: Placement, room: Pairings, atoms: int, mean: Vector, work: Int64_1D
) -> tuple[float, float]:
    """The largest shift of the matched atoms, and their RMSD.

    A site of a cell that was folded from a noisy supercell stands for several real atoms, and each is measured.
    If both cells are such, every atom of one site is taken to meet every atom of the other.
    """
    guest, host, host_basis = placement.guest, placement.host, placement.frame.basis
    guest_basis = product(placement.matrix, host_basis)
    in_guest, in_host = coset_count(guest.periods), coset_count(host.periods)
    work[0] -= 2 * atoms * in_guest * in_host
    if work[0] < 0:
        return math.inf, math.inf
    largest = squares = 0.0
    for atom in range(atoms):
        edge = room.matching.chosen[atom]
        first_of_guest = guest.start + atom % guest.size * in_guest
        first_of_host = host.start + (room.found.sites[edge] - host.start) * in_host
        for one in range(first_of_guest, first_of_guest + in_guest):
            to_site = minus(minus(row(room.found.vectors, edge), mean), apply(row(offsets, one), guest_basis))
            for other in range(first_of_host, first_of_host + in_host):
                shift = plus(to_site, apply(row(offsets, other), host_basis))
                largest = max(largest, dot(shift, shift))
                squares += dot(shift, shift)
    return math.sqrt(largest), math.sqrt(squares / (atoms * in_guest * in_host))


@helper
def _force_an_edge(room: Pairings, atoms: int, depth: int) -> int:
    """Leave only its chosen edge to the atom that has the farthest other one. Returns that edge, or NO_EDGE."""
    starts, chosen, dropped_at = room.graph.starts, room.matching.chosen, room.dropped_at
    branching, farthest = -1, -1.0
    for atom in range(atoms):
        for at in range(starts[atom], starts[atom + 1]):
            if at != chosen[atom] and farthest < room.graph.costs[at] < math.inf:
                branching, farthest = atom, room.graph.costs[at]
    if branching < 0:
        return _NO_EDGE
    for at in range(starts[branching], starts[branching + 1]):
        if at != chosen[branching]:
            dropped_at[at] = min(dropped_at[at], depth + 1)
    return chosen[branching]


@helper
def search_pairings(
    offsets: Float64_2D,
    placement: Placement,
    anchor: int,
    limit: float,
    room: Pairings,
    measures: Float64_1D,
    work: Int64_1D,
) -> float:
    """Record the shifts of the best pairing within the limit. Returns the limit for a better one."""
    atoms = placement.guest.size * coset_count(placement.guest_lattice)
    sites, edges = placement.host.size * placement.host_copies, room.graph.starts[atoms]
    vectors, dropped_at = room.found.vectors, room.dropped_at
    for at in range(edges):
        dropped_at[at] = _KEPT
    mean, depth, polished = row(vectors, room.graph.starts[anchor - placement.guest.start]), 0, 0
    while depth >= 0 and limit >= 0 and work[0] >= 0 and polished < _POLISHING_BRANCHES:
        polished += measures[MAX_SHIFT] < math.inf
        edge = _NO_EDGE
        if _prune(room, atoms, limit, depth, mean, work) and match(room.graph, atoms, sites, room.matching, work):
            mean = ZERO
            for atom in range(atoms):
                mean = plus(mean, times(row(vectors, room.matching.chosen[atom]), 1 / atoms))
            largest, rmsd = _measure(offsets, placement, room, atoms, mean, work)
            if largest <= limit:
                measures[MAX_SHIFT], measures[RMSD], limit = largest, rmsd, largest - EQUAL_SHIFTS
            edge = _force_an_edge(room, atoms, depth)
        if edge != _NO_EDGE:
            room.forced[depth] = edge
            depth += 1
            continue
        depth -= 1
        if depth >= 0:
            for at in range(edges):
                if dropped_at[at] > depth:
                    dropped_at[at] = _KEPT
            dropped_at[room.forced[depth]] = depth
    return limit
