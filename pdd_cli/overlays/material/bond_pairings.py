"""The best pairing among some candidates that breaks no bond, by branch and bound.

The search is that of `pairings`, with one more reason to branch. If the best pairing of the remaining candidates breaks
a bond, a candidate at one of its ends is first forced and then dropped. Every other pairing is in one of those two
branches, so an overlay that passes is found even where a closer one fails.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.anchors import Alignment, Candidates, make_candidates
from pdd_cli.overlays.assignment import assign
from pdd_cli.overlays.best import MAX_SHIFT, RMSD, STOP, Best, improve, make_best, mean_displacement
from pdd_cli.overlays.cell_search import Room
from pdd_cli.overlays.cells import Cells
from pdd_cli.overlays.grid import NO_SITE
from pdd_cli.overlays.material.bond_rule import broken_bond, drop_unbonded
from pdd_cli.overlays.material.bond_walk import Demands
from pdd_cli.overlays.material.bonds import Bonds
from pdd_cli.overlays.pairings import KEPT, NO_CANDIDATE, force, prune, restore, winding_candidate
from pdd_cli.overlays.vectors import Vector, distance, matrix_at, row, set_matrix, set_row
from pdd_cli.runtime.arrays import Int64_1D
from pdd_cli.runtime.kernels.jit import helper

_BRANCH_STEPS = 20  # for each candidate, the work of looking for cycles and broken bonds, and going back


class Attempt(NamedTuple):
    """Room for an overlay that may yet break a bond."""

    kept: Candidates
    found: Best
    owners: Int64_1D  # for each site of b, its partner


def make_attempt(size: int) -> Attempt:
    return Attempt(make_candidates(size), make_best(size), np.empty(size, np.int64))


@helper
def _drop_far(candidates: Candidates, size: int, mean: Vector, limit: float, dropped_at: Int64_1D, depth: int) -> bool:
    has_dropped = False
    for at in range(candidates.starts[size]):
        if dropped_at[at] == KEPT and distance(row(candidates.found.vectors, at), mean) > limit:
            dropped_at[at], has_dropped = depth, True
    return has_dropped


@helper
def _copy_kept(candidates: Candidates, size: int, dropped_at: Int64_1D, kept: Candidates) -> None:
    count = 0
    for site in range(size):
        kept.starts[site] = count
        for at in range(candidates.starts[site], candidates.starts[site + 1]):
            if dropped_at[at] == KEPT:
                kept.found.sites[count] = candidates.found.sites[at]
                set_row(kept.found.vectors, count, row(candidates.found.vectors, at))
                count += 1
    kept.starts[size] = count


@helper
def _open_choice(candidates: Candidates, dropped_at: Int64_1D, attempt: Attempt, site: int) -> int:
    """A candidate with the partner that a site had in the attempt, or NO_CANDIDATE if the site has no other."""
    if attempt.kept.starts[site + 1] - attempt.kept.starts[site] > 1:
        for at in range(candidates.starts[site], candidates.starts[site + 1]):
            if dropped_at[at] == KEPT and candidates.found.sites[at] == attempt.found.partners[site]:
                return at
    return NO_CANDIDATE


@helper
def _accept(found: Best, size: int, best: Best) -> None:
    best.measures[MAX_SHIFT], best.measures[RMSD] = found.measures[MAX_SHIFT], found.measures[RMSD]
    set_matrix(best.matrix, 0, matrix_at(found.matrix, 0))
    set_row(best.translation, 0, row(found.translation, 0))
    for site in range(size):
        best.partners[site] = found.partners[site]
        set_row(best.images, site, row(found.images, site))


@helper
def search_pairings(
    cells: Cells,
    bonds: Bonds,
    aligned: Alignment,
    demands: Demands,
    limit: float,
    is_any_enough: bool,
    room: Room,
    attempt: Attempt,
) -> float:
    """Record the best pairing of the room's candidates that passes. Returns the limit for a better one."""
    candidates, branches, costs, assignment, work = (
        room.candidates,
        room.branches,
        room.costs,
        room.assignment,
        room.work,
    )
    starts, (partners, vectors) = candidates
    points, dropped_at, (kept, found, owners) = cells.grid.points, branches.dropped_at, attempt
    size, depth = aligned.a.size, 0
    restore(branches, starts[size], depth)
    while depth >= 0 and limit >= 0 and work[0] >= 0:
        branch = NO_CANDIDATE
        centre, radius = prune(candidates, size, limit, branches, depth, costs.squares, work)
        if radius >= 0 and drop_unbonded(bonds, aligned, demands, candidates, dropped_at, depth, work):
            continue
        if radius >= 0 and assign(starts, partners, costs.squares, size, False, assignment, work):
            mean = mean_displacement(vectors, assignment.chosen, size)
            work[0] -= _BRANCH_STEPS * starts[size]
            if starts[size] > size:
                branch = winding_candidate(candidates, size, branches, centre, room.forest)
            if branch == NO_CANDIDATE and _drop_far(candidates, size, mean, limit, dropped_at, depth):
                continue  # every pairing has this mean
            _copy_kept(candidates, size, dropped_at, kept)
            found.measures[MAX_SHIFT] = math.inf
            better = improve(points, cells.offsets, aligned, kept, mean, limit, False, costs, assignment, found, work)
            if found.measures[MAX_SHIFT] < math.inf:
                one, other = broken_bond(points, bonds, aligned, found, costs.points, owners)
                if one == NO_SITE:
                    _accept(found, size, room.best)
                    limit = STOP if is_any_enough else better
                else:
                    branch = max(
                        _open_choice(candidates, dropped_at, attempt, one),
                        _open_choice(candidates, dropped_at, attempt, other),
                    )
        if branch != NO_CANDIDATE:
            force(starts, branches, branch, depth)
            depth += 1
        else:
            depth -= 1
            if depth >= 0:
                restore(branches, starts[size], depth + 1)
                dropped_at[branches.forced[depth]] = depth
    return limit
