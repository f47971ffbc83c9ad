"""The search for the overlays of two tried cells: over lattice maps, then translations, then pairings."""

from typing import NamedTuple

import numpy as np

from pdd_cli.limits import MAX_LATTICE_MAPS
from pdd_cli.overlays.anchors import Alignment, Candidates, Suspects, make_candidates, make_suspects, next_anchor
from pdd_cli.overlays.assignment import Assignment, assign, make_assignment
from pdd_cli.overlays.bases import Maps, make_maps
from pdd_cli.overlays.best import Best, Costs, improve, make_best, mean_displacement
from pdd_cli.overlays.clouds import centre_of
from pdd_cli.overlays.frames import Found, make_found
from pdd_cli.overlays.grid import NO_SITE, Grid
from pdd_cli.overlays.pairings import (
    NO_CANDIDATE,
    Branches,
    Forest,
    force,
    make_branches,
    make_forest,
    prune,
    restore,
    winding_candidate,
)
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import inner_helper

_BRANCH_STEPS = 10  # for each candidate, the work of looking for cycles and going back


class Room(NamedTuple):
    """The memory for searching one pair at a time. Pages that are never used cost nothing."""

    maps: Maps
    lattice_vectors: Found
    candidates: Candidates
    suspects: Suspects
    branches: Branches
    forest: Forest
    costs: Costs
    assignment: Assignment
    best: Best
    work: Int64_1D  # one number: the steps that are left


def make_room(atoms: int) -> Room:
    candidates = make_candidates(atoms)
    edges = len(candidates.found.sites)
    return Room(
        make_maps(MAX_LATTICE_MAPS),
        make_found(MAX_LATTICE_MAPS),
        candidates,
        make_suspects(),
        make_branches(atoms, edges),
        make_forest(atoms),
        Costs(np.empty(edges), np.empty(edges), np.empty((2 * atoms, 3))),
        make_assignment(atoms),
        make_best(atoms),
        np.zeros(1, np.int64),
    )


@inner_helper
def search_map(
    grid: Grid, offsets: Float64_2D, aligned: Alignment, limit: float, is_any_enough: bool, room: Room
) -> float:
    """Record the best overlay within the limit under one lattice map. Returns the limit for a better one."""
    candidates, branches, costs = room.candidates, room.branches, room.costs
    assignment, work = room.assignment, room.work
    starts, (partners, vectors) = candidates
    size, partner = aligned.a.size, -1
    while limit >= 0:
        partner = next_anchor(grid, aligned, limit, limit, partner + 1, candidates, room.suspects, work)
        if partner == NO_SITE:
            break
        count, depth = starts[size], 0
        restore(branches, count, depth)
        while depth >= 0 and limit >= 0 and work[0] >= 0:
            branch = NO_CANDIDATE
            if count == size:  # as is usual, no site has a choice
                mean = centre = centre_of(vectors, 0, size)
                has_pairing = True
            else:
                centre, radius = prune(candidates, size, limit, branches, depth, costs.squares, work)
                has_pairing = radius >= 0 and assign(starts, partners, costs.squares, size, False, assignment, work)
                mean = mean_displacement(vectors, assignment.chosen, size) if has_pairing else centre
            if has_pairing:
                limit = improve(
                    grid.points,
                    offsets,
                    aligned,
                    candidates,
                    mean,
                    limit,
                    is_any_enough,
                    costs,
                    assignment,
                    room.best,
                    work,
                )
                if count > size and limit >= 0:
                    branch = winding_candidate(candidates, size, branches, centre, room.forest)
                    work[0] -= _BRANCH_STEPS * count
            if branch != NO_CANDIDATE:
                force(starts, branches, branch, depth)
                depth += 1
            else:
                depth -= 1
                if depth >= 0:
                    restore(branches, count, depth + 1)
                    branches.dropped_at[branches.forced[depth]] = depth
    return limit
