"""The search of each trial: over lattice maps, then partners of an anchor, then pairings.

Import it only where there are trials: its kernel takes time to load, and much more to compile.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.limits import MAX_LATTICE_MAPS, MAX_OVERLAY_STEPS, MAX_OVERLAY_STEPS_PER_ATOM
from pdd_cli.overlays.bases import TOO_MANY, Maps, find_maps, make_maps, with_volume
from pdd_cli.overlays.batch import Limits
from pdd_cli.overlays.cells import Cells, cell_at
from pdd_cli.overlays.frames import Found, frame_of, halfway_frame, make_found
from pdd_cli.overlays.relations.placing import NO_ANCHOR, Placement, are_alike, choose_anchor, find_sites, number_sites
from pdd_cli.overlays.relations.site_pairings import (
    MAX_SHIFT,
    MEASURES,
    MIRROR,
    STRAIN,
    Pairings,
    make_pairings,
    search_pairings,
)
from pdd_cli.overlays.relations.trials import Trials
from pdd_cli.overlays.sublattices import normal_form
from pdd_cli.overlays.vectors import IDENTITY, determinant, inverse, matrix_at, metric, product, scaled
from pdd_cli.runtime.arrays import Bool_1D, Float64_2D, Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import kernel

_MAP_STEPS = 20  # the work of setting up one lattice map


class _Room(NamedTuple):
    maps: Maps
    lattice_vectors: Found
    pairings: Pairings
    work: Int64_1D  # one number: the steps that are left


@kernel
def _search(
    cells: Cells, labels: Int64_2D, trials: Trials, limits: Limits, room: _Room, results: Float64_2D, is_cut: Bool_1D
) -> None:
    grid, (maps, lattice_vectors, pairings, work) = cells.grid, room
    for trial in range(len(results)):
        guest, host = cell_at(cells, trials.guests[trial]), cell_at(cells, trials.hosts[trial])
        guest_copies, host_copies = trials.guest_copies[trial], trials.host_copies[trial]
        if trial == 0 or trials.pairs[trial] != trials.pairs[trial - 1]:
            work[0] = MAX_OVERLAY_STEPS + MAX_OVERLAY_STEPS_PER_ATOM * max(guest.size, host.size)
        anchor = choose_anchor(grid, labels, guest, host, guest_copies, host_copies)
        if anchor == NO_ANCHOR:
            continue
        large, small = (host.basis, guest.basis) if guest_copies > 1 else (guest.basis, host.basis)
        index = guest_copies * host_copies
        given, lattice = with_volume(large, index * determinant(small)), frame_of(metric(small))
        count, max_strain = TOO_MANY, limits.max_strain
        while count == TOO_MANY and work[0] >= 0:  # the maps of a smaller strain may still prove the relation
            count = find_maps(given, lattice, index, max_strain, maps, lattice_vectors, work)
            is_cut[trial] |= count == TOO_MANY
            max_strain /= 4
        measures, limit = results[trial], limits.max_shift
        for step in range(2 * count if limits.mirrors else count):
            if limit < 0 or work[0] < 0 or (step == count and measures[MAX_SHIFT] < math.inf):
                break
            is_mirror, at = step >= count, step % count
            matrix, guest_lattice = scaled(matrix_at(maps.matrices, maps.order[at]), 1.0 - 2 * is_mirror), IDENTITY
            if guest_copies > 1:
                matrix, guest_lattice = inverse(matrix), normal_form(matrix)
            frame = halfway_frame(metric(product(inverse(matrix), guest.basis)), metric(host.basis))
            placement, limit_before = Placement(guest, host, matrix, frame, guest_lattice, host_copies), limit
            work[0] -= _MAP_STEPS + host.size
            for partner in range(host.start, host.start + host.size):
                if limit < 0 or not are_alike(labels, anchor, partner):
                    continue
                found, graph = pairings.found, pairings.graph
                if find_sites(grid, labels, placement, anchor, partner, limit, graph.starts, found, work):
                    number_sites(grid, labels, placement, found, graph)
                    limit = search_pairings(cells.offsets, placement, anchor, limit, pairings, measures, work)
            if limit < limit_before:
                measures[STRAIN], measures[MIRROR] = maps.strains[at], is_mirror
        is_cut[trial] |= work[0] < 0


def search_trials(cells: Cells, labels: Int64_2D, trials: Trials, limits: Limits) -> tuple[Float64_2D, Bool_1D]:
    """Each trial's MEASURES, infinite if it has no overlay, and whether its search stopped at the limit on work.

    Maps with a reflection are tried only if those without give nothing.
    """
    atoms = int((cells.sizes[trials.guests] * trials.guest_copies).max())
    sites = int((cells.sizes[trials.hosts] * trials.host_copies).max())
    pairings = make_pairings(atoms, sites)
    room = _Room(make_maps(MAX_LATTICE_MAPS), make_found(MAX_LATTICE_MAPS), pairings, np.zeros(1, np.int64))
    results, is_cut = np.full((len(trials.pairs), MEASURES), np.inf), np.zeros(len(trials.pairs), bool)
    _search(cells, labels, trials, limits, room, results, is_cut)
    return results, is_cut
