"""The exchanges that one lattice map leaves possible, settled species by species as the sites find partners.

One site of a is the anchor, and is put on each site of b whose species has the same count. A species of a may then
become a species of b only if each of its sites has a site of that species in reach, as in `anchors`. Few do, so the
walk through the exchanges turns back at once nearly everywhere.

Exchanges are ordered by their cost, and then as lists of numbers. The walk keeps the first after one that was tried.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.anchors import Alignment, Ball, narrowed
from pdd_cli.overlays.clouds import centre_of
from pdd_cli.overlays.frames import Found, make_found
from pdd_cli.overlays.grid import Grid, find_near
from pdd_cli.overlays.types.reach_map import ReachMap, in_reach_of_all, make_reach_map, species_bit
from pdd_cli.overlays.types.species import Species
from pdd_cli.overlays.vectors import ZERO, Vector, apply, distance, minus, plus, row, set_row
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper
from pdd_cli.runtime.kernels.ordering import mix

NOTHING_TRIED = -1  # costs before and after those of all exchanges
NO_EXCHANGE = 1 << 62
MIRRORED = 1 << 60  # the cost of a reflection
_CHANGED = 1 << 40  # the cost of each species that changes
_SEVERAL = 2  # partners: the walk needs to know no more


class Exchange(NamedTuple):
    cost: Int64_1D  # one number
    targets: Int64_1D  # for each species of a, the species of b that it becomes


class SpeciesPair(NamedTuple):
    """The species of two tried cells with the same counts, numbered from 0 in each."""

    size: int  # the number of species in each
    anchor: int  # the species of the anchor
    row_a: int  # where those of a start among the `Species`
    row_b: int


class Walk(NamedTuple):
    """Room for one walk. Its depth is the number of species that are settled."""

    first_sites: Int64_1D  # by species, and then the number of sites
    first_peers: Int64_1D  # by species: the first with the same count
    peer_counts: Int64_1D
    peer_bits: Int64_1D
    targets: Int64_1D
    is_taken: Bool_1D  # by species of b
    tries: Int64_1D  # by depth: the targets that have been tried
    costs: Int64_1D
    centres: Float64_2D  # by depth: the ball that holds the mean displacement
    radii: Float64_1D
    displacements: Float64_2D  # by site: to its partner, or NaN if it has several
    found: Found
    reach_map: ReachMap  # of b


def make_walk(species: int, sites: int) -> Walk:
    first_sites, first_peers, peer_counts, peer_bits, targets, tries, costs = np.empty((7, species + 1), np.int64)
    return Walk(
        first_sites=first_sites,
        first_peers=first_peers,
        peer_counts=peer_counts,
        peer_bits=peer_bits,
        targets=targets,
        is_taken=np.zeros(species, np.bool_),
        tries=tries,
        costs=costs,
        centres=np.empty((species + 1, 3)),
        radii=np.empty(species + 1),
        displacements=np.empty((sites, 3)),
        found=make_found(_SEVERAL),
        reach_map=make_reach_map(sites),
    )


@helper
def _cost(species: Species, one: int, other: int) -> int:
    """First whether the species changes, then how far it moves in the periodic table, and last a hash against ties."""
    code, target = species.codes[one], species.codes[other]
    if code == target:
        return 0
    apart = species.places[one] - species.places[other]
    return _CHANGED + (apart * apart << 16) + (mix(mix(0, min(code, target)), max(code, target)) & 0xFFF)


@helper
def _compare(cost: int, targets: Int64_1D, other: Exchange) -> int:
    """Negative if an exchange comes before the other one, and positive if it comes after."""
    if cost != other.cost[0]:
        return cost - other.cost[0]
    for kind in range(len(other.targets)):
        if targets[kind] != other.targets[kind]:
            return targets[kind] - other.targets[kind]
    return 0


@helper
def _species_at(depth: int, kinds: SpeciesPair) -> int:
    """The anchor's species is settled first, and then the others, the rarest first."""
    return kinds.anchor if depth == 0 else depth - (depth <= kinds.anchor)


@inner_helper
def _is_in_reach(
    grid: Grid, aligned: Alignment, kinds: SpeciesPair, target: int, translation: Vector, walk: Walk, work: Int64_1D
) -> bool:
    """Whether the reach map leaves each species one to become, when that of the anchor becomes `target`."""
    for depth in range(kinds.size):
        kind = _species_at(depth, kinds)
        first, end = (
            aligned.a.start + walk.first_sites[kind] + (depth == 0),
            aligned.a.start + walk.first_sites[kind + 1],
        )
        bits = walk.peer_bits[kind] if depth else species_bit(target)
        bits, steps = in_reach_of_all(walk.reach_map, grid.points, first, end, aligned.matrix, translation, bits)
        work[0] -= steps
        if not bits:
            return False
    return True


@inner_helper
def _place_sites(
    grid: Grid,
    aligned: Alignment,
    first: int,
    end: int,
    kind: int,
    ball: Ball,
    limit: float,
    walk: Walk,
    work: Int64_1D,
) -> Ball:
    """Seek partners for some sites of a in one kind of b. Returns the narrowed ball, of radius -1 if one has none."""
    a, _, matrix, frame = aligned
    for site in range(first, end):
        point = plus(apply(row(grid.points, a.start + site), matrix), apply(ball.centre, frame.inverse))
        count = find_near(grid, kind, frame, point, limit + ball.radius, walk.found, 0, _SEVERAL, work)
        if count == 0:
            return Ball(ZERO, -1.0)
        displacement = plus(row(walk.found.vectors, 0), ball.centre)
        set_row(walk.displacements, site, displacement)
        if count == 1:
            ball = narrowed(ball, displacement, limit)
        else:
            walk.displacements[site, 0] = np.nan
    return ball


@helper
def _may_be_within(displacements: Float64_2D, size: int, limit: float) -> bool:
    """False if no site has a choice, and one is too far from the mean. A choice makes the mean NaN."""
    mean = centre_of(displacements, 0, size)
    for site in range(size):  # noqa: SIM110
        if distance(row(displacements, site), mean) > limit:
            return False
    return True


@inner_helper
def walk_exchanges(
    grid: Grid,
    aligned: Alignment,
    species: Species,
    kinds: SpeciesPair,
    limit: float,
    least_cost: int,
    is_any_enough: bool,
    tried: Exchange,
    best: Exchange,
    walk: Walk,
    work: Int64_1D,
) -> None:
    """Make `best` the first exchange after `tried` that this map leaves possible, unless it already comes before that.

    None is missed. The mean displacement of an overlay is within the limit of the anchor's, and of that of each site
    with one possible partner, so it stays in the ball. Every partner is within the limit of the mean.
    """
    a, b, matrix, frame = aligned
    first_sites, targets, is_taken, tries = walk.first_sites, walk.targets, walk.is_taken, walk.tries
    anchor = first_sites[kinds.anchor]
    anchor_point = apply(row(grid.points, a.start + anchor), matrix)
    anchor_target, is_painted = walk.first_peers[kinds.anchor], walk.reach_map.shape[0] > 0
    for partner in range(anchor, first_sites[anchor_target + walk.peer_counts[kinds.anchor]]):
        if partner == first_sites[anchor_target + 1]:
            anchor_target += 1
        translation = minus(row(grid.points, b.start + partner), anchor_point)
        if is_painted and not _is_in_reach(grid, aligned, kinds, anchor_target, translation, walk, work):
            continue
        displacement = apply(translation, frame.basis)
        set_row(walk.displacements, anchor, displacement)
        set_row(walk.centres, 0, displacement)
        walk.radii[0], walk.costs[0], tries[0] = limit, least_cost, 0
        depth, is_done = 0, False
        while depth >= 0:
            kind = _species_at(depth, kinds)
            first_peer, peers = walk.first_peers[kind], walk.peer_counts[kind]
            is_done |= work[0] < 0
            if is_done or tries[depth] == (peers if depth else 1):
                depth -= 1
                if depth >= 0:
                    is_taken[targets[_species_at(depth, kinds)]] = False
                continue
            target = kind + tries[depth] if depth else anchor_target
            if target >= first_peer + peers:
                target -= peers
            tries[depth] += 1
            work[0] -= 1
            if is_taken[target]:
                continue
            cost = walk.costs[depth] + _cost(species, kinds.row_a + kind, kinds.row_b + target)
            if cost > best.cost[0]:
                continue
            first, end = first_sites[kind] + (depth == 0), first_sites[kind + 1]
            ball = Ball(row(walk.centres, depth), walk.radii[depth])
            ball = _place_sites(grid, aligned, first, end, b.start + first_sites[target], ball, limit, walk, work)
            if ball.radius < 0:
                continue
            targets[kind] = target
            if depth + 1 < kinds.size:
                is_taken[target] = True
                depth += 1
                set_row(walk.centres, depth, ball.centre)
                walk.radii[depth], walk.costs[depth], tries[depth] = ball.radius, cost, 0
                continue
            is_better = _compare(cost, targets, tried) > 0 > _compare(cost, targets, best)
            if is_better and _may_be_within(walk.displacements, a.size, limit):
                best.cost[0] = cost
                for each in range(kinds.size):
                    best.targets[each] = targets[each]
                is_done = is_any_enough or cost == least_cost
        if is_done:
            return
