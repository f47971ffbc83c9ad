"""The possible partners of each site under one lattice map, found by walking along the bonds.

As in `anchors`, the mean displacement lies in a ball that each site with one possible partner makes smaller. But a site
that is bonded to an earlier one can only have a partner that is in contact with a possible partner of that one.
So a wide shift costs little, and a molecule that lies another way round is found out after a few atoms.
"""

from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.anchors import Alignment, Ball, Candidates, candidate_room, narrowed
from pdd_cli.overlays.frames import Found, make_found
from pdd_cli.overlays.grid import COUNT, KIND, NO_SITE, Grid, find_near
from pdd_cli.overlays.material.bonds import END, FIRST, NEEDS, NO_BOND, OFFERS, PARENT, STEP, VIA, Bonds, is_offered
from pdd_cli.overlays.vectors import Vector, apply, dot, minus, plus, product, row, set_row
from pdd_cli.runtime.arrays import Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import helper, inner_helper


class Demands(NamedTuple):
    """Masks on the NEEDS of each side: those that a partner has to meet."""

    of_a: int
    of_b: int


class Walk(NamedTuple):
    found: Found  # the candidates, in the order of the walk
    spans: Int64_2D  # for each site of a, where its candidates start and end
    taken_in: Int64_1D  # for each site of b, the last walk in which some site had no other candidate
    number: Int64_1D  # one number: of walks so far


def make_walk(size: int) -> Walk:
    found = make_found(candidate_room.py_func(size))  # type: ignore[attr-defined]
    return Walk(found, np.empty((size, 2), np.int64), np.zeros(size, np.int64), np.zeros(1, np.int64))


@inner_helper
def may_pair(bonds: Bonds, one: int, other: int, demands: Demands) -> bool:
    """By the counts of two rows. The bonds of a site go to different contacts of its partner, with like elements."""
    own, others = np.uint64(one), np.uint64(other)
    is_met = is_offered(bonds.sites[own, NEEDS] & demands.of_a, bonds.sites[others, OFFERS])
    return is_met and is_offered(bonds.sites[others, NEEDS] & demands.of_b, bonds.sites[own, OFFERS])


@inner_helper
def _is_listed(found: Found, first: int, end: int, partner: int, displacement: Vector) -> bool:
    for at in range(first, end):
        if found.sites[at] == partner:
            gap = minus(row(found.vectors, at), displacement)
            if dot(gap, gap) < 1e-8:
                return True
    return False


@helper
def _sort_by_site(walk: Walk, size: int, candidates: Candidates) -> None:
    starts, found = candidates
    count = 0
    for site in range(size):
        starts[site] = count
        for at in range(walk.spans[site, 0], walk.spans[site, 1]):
            found.sites[count] = walk.found.sites[at]
            set_row(found.vectors, count, row(walk.found.vectors, at))
            count += 1
    starts[size] = count


@inner_helper
def next_bonded_anchor(
    grid: Grid,
    bonds: Bonds,
    aligned: Alignment,
    demands: Demands,
    limit: float,
    first: int,
    walk: Walk,
    candidates: Candidates,
    work: Int64_1D,
) -> int:
    """As `next_anchor`. The candidates hold every pairing within the limit that also keeps the bonds of a."""
    a, b, matrix, frame = aligned
    found, spans, room = walk.found, walk.spans, candidate_room(a.size)
    basis_a = product(matrix, frame.basis)
    for anchored in range(first, grid.links[b.start, COUNT]):
        if work[0] < 0:
            break
        work[0] -= 1
        if not may_pair(bonds, a.start, b.start + anchored, demands):
            continue
        walk.number[0] += 1
        number = walk.taken_in[anchored] = walk.number[0]
        anchor = minus(
            apply(row(grid.points, b.start + anchored), frame.basis), apply(row(grid.points, a.start), basis_a)
        )
        ball, count = Ball(anchor, limit), 1
        found.sites[0], spans[0, 0], spans[0, 1] = anchored, 0, 1
        set_row(found.vectors, 0, anchor)
        for step in range(1, a.size):
            site = bonds.sites[a.start + step, STEP]
            own, begin, reach = a.start + site, count, limit + ball.radius
            kind, via = grid.links[own, KIND] - a.start + b.start, bonds.sites[own, VIA]
            if via == NO_BOND:
                point = plus(apply(row(grid.points, own), matrix), apply(ball.centre, frame.inverse))
                end = find_near(grid, kind, frame, point, reach, found, begin, room, work)
                for at in range(begin, end):
                    partner = found.sites[at] - b.start
                    if walk.taken_in[partner] != number and may_pair(bonds, own, b.start + partner, demands):
                        found.sites[count] = partner
                        set_row(found.vectors, count, plus(row(found.vectors, at), ball.centre))
                        count += 1
                count = room if end == room else count
            else:
                parent, bond = bonds.sites[own, PARENT], apply(row(bonds.vectors, via), basis_a)
                for at in range(spans[parent, 0], spans[parent, 1]):
                    contacts = bonds.sites[b.start + found.sites[at]]
                    work[0] -= 2 + (contacts[END] - contacts[FIRST]) * (1 + count - begin)
                    for contact in range(contacts[FIRST], contacts[END]):
                        partner = bonds.others[contact]
                        if walk.taken_in[partner] == number or grid.links[b.start + partner, KIND] != kind:
                            continue
                        if count == room or not may_pair(bonds, own, b.start + partner, demands):
                            continue
                        displacement = plus(
                            minus(row(found.vectors, at), bond), apply(row(bonds.vectors, contact), frame.basis)
                        )
                        gap = minus(displacement, ball.centre)
                        if dot(gap, gap) <= reach * reach and not _is_listed(
                            found, begin, count, partner, displacement
                        ):
                            found.sites[count] = partner
                            set_row(found.vectors, count, displacement)
                            count += 1
            if count == room:
                work[0] = -1
            if count == begin or work[0] < 0:
                break
            if count == begin + 1:
                ball = narrowed(ball, row(found.vectors, begin), limit)
                walk.taken_in[found.sites[begin]] = number
            spans[site, 0], spans[site, 1] = begin, count
        else:
            _sort_by_site(walk, a.size, candidates)
            return anchored
    return NO_SITE
