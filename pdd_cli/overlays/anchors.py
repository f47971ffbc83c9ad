"""The search for translations under one lattice map, and for the partners that each site may have under them.

The first site of the rarest kind is the anchor, and every like site of the other cell is tried as its partner.
A site's *displacement* is the vector to its partner. All displacements of an overlay are within the limit of their
mean, so the mean lies in a ball around the anchor's displacement, and each site with one possible partner makes that
ball smaller. A partner is looked for within the limit plus the ball's radius, which starts as twice the limit.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.cells import Cell
from pdd_cli.overlays.frames import Found, Frame, frame_of, make_found
from pdd_cli.overlays.grid import COUNT, KIND, NO_SITE, Grid, find_near, find_nearest
from pdd_cli.overlays.vectors import Matrix, Vector, apply, distance, inverse, metric, minus, plus, row, set_row, times
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper

_SUSPECTS = 6
_LATE = 24  # a failure after this many sites is worth remembering
_HOLE_RADIUS = 1.0  # Å


class Alignment(NamedTuple):
    """Two cells with the same contents, under one lattice map."""

    a: Cell
    b: Cell
    matrix: Matrix  # from the fractional coordinates of a to those of b
    frame: Frame  # the basis of b, deformed halfway to a


class Ball(NamedTuple):
    centre: Vector
    radius: float


class Candidates(NamedTuple):
    """The possible partners of each site of a."""

    starts: Int64_1D  # site i has the candidates from starts[i] to starts[i + 1]; the anchor has one
    found: Found  # sites of b, counted from its first, and displacements


class Suspects(NamedTuple):
    """Where recent translations failed. Looking there first finds a lone defect at once, not after half the cell."""

    failures: Int64_1D  # one number: how many there have been. Set it to 0 for a new pair of cells.
    sites: Int64_1D  # of a: they had no partner
    holes: Float64_2D  # the points in b where those partners were missing


@helper
def candidate_room(size: int) -> int:
    """The most candidates that a cell may have. Only a limit of several bond lengths gives more."""
    return 4096 + min(64 * size, 1_000_000 + 4 * size)


def make_candidates(size: int) -> Candidates:
    room = candidate_room.py_func(size)  # type: ignore[attr-defined]
    return Candidates(np.empty(size + 1, np.int64), make_found(room))


def make_suspects() -> Suspects:
    return Suspects(np.zeros(1, np.int64), np.empty(_SUSPECTS, np.int64), np.empty((_SUSPECTS, 3)))


@helper
def narrowed(ball: Ball, point: Vector, limit: float) -> Ball:
    """The smallest ball around the part of a ball that is within the limit of a point. That part must not be empty."""
    apart = distance(ball.centre, point)
    excess = apart * apart + ball.radius * ball.radius - limit * limit
    if excess <= 0:
        return ball
    if excess >= 2 * apart * apart:
        return Ball(point, limit)
    to_rim = excess / (2 * apart)  # from the centre to the plane in which the two spheres meet
    centre = plus(ball.centre, times(minus(point, ball.centre), to_rim / apart))
    return Ball(centre, math.sqrt(max(ball.radius * ball.radius - to_rim * to_rim, 0.0)) + 1e-12)


@helper
def _site_over_hole(
    grid: Grid, aligned: Alignment, translation: Vector, suspects: Suspects, suspect: int, found: Found, work: Int64_1D
) -> int:
    """The site of a that a translation puts on a remembered hole, or else the one that was first missed there."""
    a = aligned.a
    kind = grid.links[a.start + suspects.sites[suspect], KIND]
    point = apply(minus(row(suspects.holes, suspect), translation), inverse(aligned.matrix))
    near = find_nearest(grid, kind, frame_of(metric(a.basis)), point, _HOLE_RADIUS, found, work)
    return suspects.sites[suspect] if near == NO_SITE else found.sites[near] - a.start


@helper
def next_anchor(
    grid: Grid,
    aligned: Alignment,
    limit: float,
    slack: float,
    first: int,
    candidates: Candidates,
    suspects: Suspects,
    work: Int64_1D,
) -> int:
    """The next partner of the anchor, from `first` on, under which every site has candidates; or NO_SITE.

    The translation may be up to `slack` from the anchor's own displacement. With the limit as the slack,
    the candidates hold every pairing within the limit that gives the anchor this partner.
    If they do not fit, the work is marked as used up.
    """
    a, b, matrix, frame = aligned
    starts, found = candidates
    room = candidate_room(a.size)
    anchor = apply(row(grid.points, a.start), matrix)
    for partner in range(first, grid.links[b.start, COUNT]):
        if work[0] < 0:
            break
        displacement = apply(minus(row(grid.points, b.start + partner), anchor), frame.basis)
        ball, count = Ball(displacement, slack), 1
        for step in range(-2 * min(suspects.failures[0], _SUSPECTS), a.size - 1):
            translation = apply(ball.centre, frame.inverse)
            site = step + 1
            if step < 0:  # two trial steps for each suspect come first, and leave no candidates
                suspect = (-step - 1) // 2
                site = suspects.sites[suspect]
                if step % 2:
                    site = _site_over_hole(grid, aligned, translation, suspects, suspect, found, work)
            kind = grid.links[a.start + site, KIND] - a.start + b.start
            point = plus(apply(row(grid.points, a.start + site), matrix), translation)
            end = find_near(grid, kind, frame, point, limit + ball.radius, found, count, room, work)
            if end == room:
                work[0] = -1
                break
            if end == count:
                if step >= _LATE:
                    suspects.sites[suspects.failures[0] % _SUSPECTS] = site
                    set_row(suspects.holes, suspects.failures[0] % _SUSPECTS, point)
                    suspects.failures[0] += 1
                break
            for at in range(count, end):
                found.sites[at] -= b.start
                set_row(found.vectors, at, plus(row(found.vectors, at), ball.centre))
            if end == count + 1:
                ball = narrowed(ball, row(found.vectors, count), limit)
            if step >= 0:
                starts[site] = count
                count = end
        else:
            starts[0] = 0
            starts[a.size] = count
            found.sites[0] = partner
            set_row(found.vectors, 0, displacement)
            return partner
    return NO_SITE
