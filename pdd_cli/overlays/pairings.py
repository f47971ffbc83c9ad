"""The mean displacements that the pairings among some candidates can have, by branch and bound.

Exchanging partners does not change the mean displacement, since the same sites are summed, unless the exchange winds
around the cell. So one assignment nearly always gives the only mean there is. Where the candidates do wind, as along
a channel of split sites or a very short axis, the search branches: one candidate is first forced, and then dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.anchors import Ball, Candidates, narrowed
from pdd_cli.overlays.vectors import ZERO, Vector, distance, minus, plus, row, set_row
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper

NO_CANDIDATE = -1
KEPT = 1 << 62  # in `Branches.dropped_at`


class Branches(NamedTuple):
    """The state of the search. Its depth is the number of forced candidates."""

    dropped_at: Int64_1D  # for each candidate, the depth at which it was dropped
    forced: Int64_1D  # for each depth, the candidate that is forced to go deeper
    takers: Int64_1D  # for each site of b, the site that has no other candidate


class Forest(NamedTuple):
    """Sites of both cells that candidates connect, as a union-find structure."""

    parents: Int64_1D  # for a root, minus the size of its tree
    steps: Float64_2D  # the displacements along the path from the parent
    winds: Bool_1D  # for a root, whether some cycle among its sites winds around the cell


def make_branches(size: int, candidates: int) -> Branches:
    return Branches(np.empty(candidates, np.int64), np.empty(size + 1, np.int64), np.empty(size, np.int64))


def make_forest(size: int) -> Forest:
    return Forest(np.empty(2 * size, np.int64), np.empty((2 * size, 3)), np.empty(2 * size, np.bool_))


@helper
def restore(branches: Branches, count: int, depth: int) -> None:
    """Bring back the candidates that were dropped at a depth or below it. At depth 0 that is all of them."""
    for at in range(count):
        if depth == 0 or branches.dropped_at[at] >= depth:
            branches.dropped_at[at] = KEPT


@helper
def force(starts: Int64_1D, branches: Branches, candidate: int, depth: int) -> None:
    """Go from a depth to the next, where a site has only this candidate."""
    branches.forced[depth] = candidate
    site = 0
    while starts[site + 1] <= candidate:
        site += 1
    for at in range(starts[site], starts[site + 1]):
        if at != candidate:
            branches.dropped_at[at] = min(branches.dropped_at[at], depth + 1)


@helper
def prune(
    candidates: Candidates, size: int, limit: float, branches: Branches, depth: int, costs: Float64_1D, work: Int64_1D
) -> Ball:
    """Drop candidates that are too far from every possible mean, or whose partner another site needs.

    Returns a ball that holds the mean, with a negative radius if there is no pairing. Each candidate's cost becomes
    its squared distance from the centre, or infinite if it is dropped.
    """
    starts, (partners, vectors) = candidates
    dropped_at, takers = branches.dropped_at, branches.takers
    ball = Ball(row(vectors, 0), limit)
    for site in range(size):
        takers[site] = NO_CANDIDATE
    has_changed = True
    while has_changed and work[0] >= 0:
        has_changed = False
        work[0] -= 2 * starts[size]
        for site in range(size):
            count = last = 0
            for at in range(starts[site], starts[site + 1]):
                costs[at] = math.inf
                if dropped_at[at] != KEPT:
                    continue
                apart, taker = distance(row(vectors, at), ball.centre), takers[partners[at]]
                if apart > limit + ball.radius or (taker != NO_CANDIDATE and taker != site):
                    dropped_at[at] = depth
                else:
                    costs[at] = apart * apart
                    count, last = count + 1, at
            if count == 0:
                return Ball(ZERO, -1.0)
            if count == 1:
                ball = narrowed(ball, row(vectors, last), limit)
                has_changed |= takers[partners[last]] == NO_CANDIDATE
                takers[partners[last]] = site
    return ball


@helper
def _root(forest: Forest, node: int) -> tuple[int, Vector]:
    path = ZERO
    while forest.parents[node] >= 0:
        path = plus(path, row(forest.steps, node))
        node = forest.parents[node]
    return node, path


@helper
def winding_candidate(candidates: Candidates, size: int, branches: Branches, centre: Vector, forest: Forest) -> int:
    """A candidate to branch on, or NO_CANDIDATE if all pairings of the kept candidates have the same mean.

    Two pairings differ by cycles of candidates. The displacements around a cycle add up to a lattice vector, and
    if that is 0 for every cycle, the means are equal. Otherwise the candidate farthest from the centre is taken:
    forcing it leaves little room for the mean, and dropping it soon breaks the cycles.
    """
    starts, (partners, vectors) = candidates
    parents, winds = forest.parents, forest.winds
    for node in range(2 * size):
        parents[node] = -1
        winds[node] = False
    for site in range(size):
        for at in range(starts[site], starts[site + 1]):
            if branches.dropped_at[at] != KEPT:
                continue
            root, path = _root(forest, site)
            other, other_path = _root(forest, size + partners[at])
            gap = minus(plus(path, row(vectors, at)), other_path)
            if root == other:
                winds[root] |= distance(gap, ZERO) > 1e-3
                continue
            if parents[root] > parents[other]:
                root, other, gap = other, root, minus(ZERO, gap)
            parents[root] += parents[other]
            parents[other] = root
            winds[root] |= winds[other]
            set_row(forest.steps, other, gap)
    farthest, largest = NO_CANDIDATE, -1.0
    for site in range(size):
        kept = 0
        for at in range(starts[site], starts[site + 1]):
            kept += branches.dropped_at[at] == KEPT
        if kept > 1 and winds[_root(forest, site)[0]]:
            for at in range(starts[site], starts[site + 1]):
                if branches.dropped_at[at] == KEPT and distance(row(vectors, at), centre) > largest:
                    farthest, largest = at, distance(row(vectors, at), centre)
    return farthest
