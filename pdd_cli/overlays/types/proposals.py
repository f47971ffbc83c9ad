"""For many pairs in one compiled call, the next exchange under which an overlay is not ruled out."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.limits import MAX_LATTICE_MAPS
from pdd_cli.overlays.anchors import Alignment
from pdd_cli.overlays.bases import TOO_MANY, Maps, find_maps, make_maps, with_volume
from pdd_cli.overlays.batch import Limits, is_before, keys_agree
from pdd_cli.overlays.cells import cell_at
from pdd_cli.overlays.frames import Found, frame_of, halfway_frame, make_found
from pdd_cli.overlays.prepared import Prepared
from pdd_cli.overlays.types.exchange_walk import (
    MIRRORED,
    NO_EXCHANGE,
    Exchange,
    SpeciesPair,
    Walk,
    make_walk,
    walk_exchanges,
)
from pdd_cli.overlays.types.reach_map import PAINTING_STEPS, WIDEST_SHIFT, paint, species_bit
from pdd_cli.overlays.types.species import Species
from pdd_cli.overlays.vectors import determinant, inverse, matrix_at, metric, product, scaled
from pdd_cli.runtime.arrays import Array, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel

_MAP_STEPS = 20  # the work of setting up one map


class Proposals(NamedTuple):
    """The state of each pair's search. The first call puts the two crystals in an order that depends on them alone."""

    a: Int64_1D
    b: Int64_1D
    starts: Int64_1D  # pair i has the targets from starts[i] to starts[i + 1], one for each species
    costs: Int64_1D  # of the exchange that was last proposed
    targets: Int64_1D
    work: Int64_1D  # the steps that are left; negative if the search is incomplete


class _Room(NamedTuple):
    maps: Maps
    lattice_vectors: Found
    walk: Walk
    best: Exchange


def make_room(species: int, sites: int) -> _Room:
    best = Exchange(np.empty(1, np.int64), np.empty(species, np.int64))
    return _Room(make_maps(MAX_LATTICE_MAPS), make_found(MAX_LATTICE_MAPS), make_walk(species, sites), best)


@helper
def _lay_out(crystals: Crystals, species: Species, a: int, b: int, size: int, walk: Walk) -> SpeciesPair:
    """Enter where each species lies in cells of this size. The result has no species if the counts of the two differ.

    The anchor's species is the one with the fewest sites to go to.
    """
    row_a, row_b = species.starts[a], species.starts[b]
    count = species.starts[a + 1] - row_a
    atoms_a, atoms_b = crystals.starts[a + 1] - crystals.starts[a], crystals.starts[b + 1] - crystals.starts[b]
    if count != species.starts[b + 1] - row_b:
        return SpeciesPair(0, 0, row_a, row_b)
    walk.first_sites[0] = first = anchor = 0
    fewest = size + 1
    for kind in range(count):
        own = species.counts[row_a + kind]
        if own * atoms_b != species.counts[row_b + kind] * atoms_a:
            return SpeciesPair(0, 0, row_a, row_b)
        walk.first_sites[kind + 1] = walk.first_sites[kind] + own * size // atoms_a
        if kind + 1 < count and species.counts[row_a + kind + 1] == own:
            continue
        bits = 0
        for peer in range(first, kind + 1):
            bits |= species_bit(peer)
        for peer in range(first, kind + 1):
            walk.first_peers[peer], walk.peer_counts[peer], walk.peer_bits[peer] = first, kind + 1 - first, bits
        if walk.first_sites[kind + 1] - walk.first_sites[first] < fewest:
            anchor, fewest = first, walk.first_sites[kind + 1] - walk.first_sites[first]
        first = kind + 1
    return SpeciesPair(count, anchor, row_a, row_b)


@helper
def _reach(limits: Limits) -> float:
    """How far a partner can be from where the anchor's displacement puts a site, measured in b's own cell.

    It is twice the limit in the halfway cell. Both cells have one volume, so no squared length is smaller in that of a
    by more than the factor exp(-2 strain).
    """
    return 2 * limits.max_shift / math.sqrt((1 + math.exp(-2 * limits.max_strain)) / 2)


@inner_helper
def _search_cells(
    prepared: Prepared,
    species: Species,
    one: int,
    other: int,
    kinds: SpeciesPair,
    limits: Limits,
    is_any_enough: bool,
    tried: Exchange,
    best: Exchange,
    room: _Room,
    work: Int64_1D,
) -> None:
    """Walk the exchanges under every lattice map of two tried cells, and under their reflections if none is found."""
    a, b, maps = cell_at(prepared.cells, one), cell_at(prepared.cells, other), room.maps
    metric_b = metric(b.basis)
    given, lattice = with_volume(a.basis, determinant(b.basis)), frame_of(metric_b)
    count = find_maps(given, lattice, 1, limits.max_strain, maps, room.lattice_vectors, work)
    if count == TOO_MANY:
        work[0] = -1
    walk, work_at_start, walked = room.walk, work[0], 0
    walk.reach_map.shape[0], may_paint = 0, limits.max_shift <= WIDEST_SHIFT
    for turn in range(tried.cost[0] >= MIRRORED, 2 if limits.mirrors else 1):
        least_cost = turn * MIRRORED
        for at in range(count):
            if work[0] < 0 or best.cost[0] < least_cost + (MIRRORED if is_any_enough else 1):
                return
            expected_work = (work_at_start - work[0]) * (count * (1 + limits.mirrors) - walked) // max(walked, 1)
            walked += 1
            if may_paint and expected_work > PAINTING_STEPS * b.size:
                paint(prepared.cells.grid.points, b, walk.first_sites, _reach(limits), walk.reach_map)
                may_paint = False
            matrix = scaled(matrix_at(maps.matrices, maps.order[at]), 1.0 - 2 * turn)
            aligned = Alignment(a, b, matrix, halfway_frame(metric(product(inverse(matrix), a.basis)), metric_b))
            work[0] -= _MAP_STEPS
            walk_exchanges(
                prepared.cells.grid,
                aligned,
                species,
                kinds,
                limits.max_shift,
                least_cost,
                is_any_enough,
                tried,
                best,
                walk,
                work,
            )


@kernel
def _propose(
    crystals: Crystals,
    prepared: Prepared,
    species: Species,
    proposals: Proposals,
    pairs: Int64_1D,
    limits: Limits,
    is_any_enough: bool,
    room: _Room,
) -> None:
    """The lattice maps are all those of `find_maps`, between all tried cells, so only the walk rules anything out."""
    sizes = prepared.cells.sizes
    for pair in pairs:
        a, b = proposals.a[pair], proposals.b[pair]
        if not is_before(crystals, a, b):
            proposals.a[pair], proposals.b[pair] = a, b = b, a
        start, end = proposals.starts[pair], proposals.starts[pair + 1]
        tried = Exchange(proposals.costs[pair : pair + 1], proposals.targets[start:end])
        best, work = Exchange(room.best.cost, room.best.targets[: end - start]), proposals.work[pair : pair + 1]
        best.cost[0] = NO_EXCHANGE
        for one in range(prepared.starts[a], prepared.starts[a + 1]):
            for other in range(prepared.starts[b], prepared.starts[b + 1]):
                if sizes[one] != sizes[other] or not keys_agree(prepared.keys, one, other, limits.max_strain):
                    continue
                kinds = _lay_out(crystals, species, a, b, sizes[one], room.walk)
                has_choice = False
                for kind in range(kinds.size):
                    has_choice |= room.walk.peer_counts[kind] > 1
                if kinds.size:
                    is_enough = is_any_enough or not has_choice
                    _search_cells(prepared, species, one, other, kinds, limits, is_enough, tried, best, room, work)
        tried.cost[0] = best.cost[0]
        for kind in range(end - start):
            tried.targets[kind] = best.targets[kind]


def propose(
    crystals: Crystals,
    prepared: Prepared,
    species: Species,
    proposals: Proposals,
    pairs: Array,
    limits: Limits,
    is_any_enough: bool,
) -> None:
    """Replace the exchange of some pairs by the next, or with `is_any_enough` by any later one.

    Where there is none, the cost is NO_EXCHANGE.
    """
    room = make_room(int(np.diff(species.starts).max(initial=0)), int(prepared.cells.sizes.max(initial=0)))
    _propose(crystals, prepared, species, proposals, pairs, limits, is_any_enough, room)
