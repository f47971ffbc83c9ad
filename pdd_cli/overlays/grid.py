"""A periodic grid of bins for each kind of site, to find the like sites near a point in constant time.

The sites of one kind are consecutive rows. A kind has no more bins than sites, so its bins use the same rows.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.frames import Found, Frame, add_images, least_square
from pdd_cli.overlays.vectors import Vector, dot, minus, row
from pdd_cli.runtime.arrays import Float64_2D, Int32_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper

# The columns of `Grid.links`. Sites are named by their row.
KIND = 0  # the first site of this site's kind
COUNT = 1  # the number of sites of that kind
HEAD = 2  # the first site in the bin that has this row
NEXT = 3  # the next site in this site's bin
BINS = 4  # in a kind's first row, three columns: the number of bins along each axis, a power of two
NO_SITE = -1
NEAREST_ROOM = 1000  # the room that `find_nearest` needs

_FEW_SITES = 8  # these are quicker to look through than bins
_NARROWEST_BIN = 2.0  # Å
_SEARCH_STEPS = 4  # the work of a search, beside one step for each site that it looks at


class Grid(NamedTuple):
    points: Float64_2D  # fractional, and not always inside the cell
    links: Int32_2D


def make_grid(room: int) -> Grid:
    return Grid(np.empty((room, 3)), np.empty((room, BINS + 3), np.int32))


@helper
def start_kind(grid: Grid, kind: int, count: int, frame: Frame) -> None:
    """Give a kind empty bins, by halving the widest side of a bin until each is to hold a few sites."""
    links = grid.links
    for site in range(kind, kind + count):
        links[site, KIND] = kind
        links[site, COUNT] = count
        links[site, HEAD] = NO_SITE
    along_a = along_b = along_c = 1
    while count > _FEW_SITES and 2 * along_a * along_b * along_c <= count:
        width_a = 1 / (frame.reach.x * along_a)
        width_b = 1 / (frame.reach.y * along_b)
        width_c = 1 / (frame.reach.z * along_c)
        widest = max(width_a, max(width_b, width_c))
        if widest < 2 * _NARROWEST_BIN:
            break
        if widest == width_c:
            along_c *= 2
        elif widest == width_b:
            along_b *= 2
        else:
            along_a *= 2
    links[kind, BINS] = along_a
    links[kind, BINS + 1] = along_b
    links[kind, BINS + 2] = along_c


@helper
def _bin_row(links: Int32_2D, kind: int, i: int, j: int, k: int) -> int:
    along_a, along_b, along_c = links[kind, BINS], links[kind, BINS + 1], links[kind, BINS + 2]
    return kind + ((k & (along_c - 1)) * along_b + (j & (along_b - 1))) * along_a + (i & (along_a - 1))


@helper
def insert(grid: Grid, site: int) -> None:
    """Put a site into the bin of its point."""
    links, point = grid.links, row(grid.points, site)
    kind = links[site, KIND]
    i = math.floor(point.x * links[kind, BINS])
    j = math.floor(point.y * links[kind, BINS + 1])
    k = math.floor(point.z * links[kind, BINS + 2])
    head = _bin_row(links, kind, i, j, k)
    links[site, NEXT] = links[head, HEAD]
    links[head, HEAD] = site


@helper
def rebin(grid: Grid, first: int, end: int) -> None:
    """Sort the sites of whole kinds into their bins again, after their points have moved."""
    for site in range(first, end):
        grid.links[site, HEAD] = NO_SITE
    for site in range(first, end):
        insert(grid, site)


@helper
def _bin_range(centre: float, reach: float, bins: int) -> tuple[int, int]:
    """The bins along one axis that an interval touches, each once."""
    first = math.floor((centre - reach) * bins)
    return first, min(math.floor((centre + reach) * bins) + 1, first + bins)


@inner_helper
def find_near(
    grid: Grid,
    kind: int,
    frame: Frame,
    point: Vector,
    radius: float,
    found: Found,
    count: int,
    room: int,
    work: Int64_1D,
) -> int:
    """Append every image of a kind's sites within the radius of a fractional point, as `add_images` does.

    The frame need not be the one that the bins were sized for: its own reach says which bins the ball touches.
    """
    links, steps = grid.links, _SEARCH_STEPS
    first_i, end_i = _bin_range(point.x, radius * frame.reach.x, links[kind, BINS])
    first_j, end_j = _bin_range(point.y, radius * frame.reach.y, links[kind, BINS + 1])
    first_k, end_k = _bin_range(point.z, radius * frame.reach.z, links[kind, BINS + 2])
    for k in range(first_k, end_k):
        for j in range(first_j, end_j):
            for i in range(first_i, end_i):
                site = links[_bin_row(links, kind, i, j, k), HEAD]
                while site != NO_SITE:
                    apart = minus(row(grid.points, site), point)
                    if least_square(frame, apart) <= radius * radius:
                        count = add_images(frame, apart, radius, site, found, count, room)
                    site = links[site, NEXT]
                    steps += 1
    work[0] -= steps
    return count


@helper
def find_nearest(
    grid: Grid, kind: int, frame: Frame, point: Vector, radius: float, found: Found, work: Int64_1D
) -> int:
    """The place in `found` of the nearest like site within the radius, or NO_SITE."""
    nearest, least = NO_SITE, math.inf
    for at in range(find_near(grid, kind, frame, point, radius, found, 0, NEAREST_ROOM, work)):
        vector = row(found.vectors, at)
        if dot(vector, vector) < least:
            nearest, least = at, dot(vector, vector)
    return nearest
