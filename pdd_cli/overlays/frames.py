"""A lattice in the frame where its basis is lower triangular, and the images of a point that lie within a ball."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.vectors import ZERO, Matrix, Vector, distance, inverse, plus, scaled, set_row, transposed
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper


class Frame(NamedTuple):
    basis: Matrix  # from fractional to Cartesian coordinates
    inverse: Matrix
    reach: Vector  # the most that a step of 1 Å changes each fractional coordinate


class Found(NamedTuple):
    """Room for the images that a search finds."""

    sites: Int64_1D  # the point that each is an image of
    vectors: Float64_2D  # Cartesian, from the centre of the search


def make_found(room: int) -> Found:
    return Found(np.empty(room, np.int64), np.empty((room, 3)))


@helper
def frame_of(products: Matrix) -> Frame:
    """The Cholesky factor of a metric: a right-handed basis whose rows have these dot products."""
    ax = math.sqrt(products.a.x)
    bx = products.a.y / ax
    cx = products.a.z / ax
    by = math.sqrt(products.b.y - bx * bx)
    cy = (products.b.z - bx * cx) / by
    cz = math.sqrt(products.c.z - cx * cx - cy * cy)
    basis = Matrix(Vector(ax, 0.0, 0.0), Vector(bx, by, 0.0), Vector(cx, cy, cz))
    inverted = inverse(basis)
    columns = transposed(inverted)
    reach = Vector(distance(columns.a, ZERO), distance(columns.b, ZERO), distance(columns.c, ZERO))
    return Frame(basis, inverted, reach)


@helper
def halfway_frame(one: Matrix, other: Matrix) -> Frame:
    """The cell halfway between two cells: the one whose metric is the mean of their metrics."""
    total = Matrix(plus(one.a, other.a), plus(one.b, other.b), plus(one.c, other.c))
    return frame_of(scaled(total, 0.5))


@inner_helper
def least_square(frame: Frame, point: Vector) -> float:
    """A lower bound on the squared distance from the origin to the images of a fractional point, without a branch.

    Take the nearest layer of images, its nearest line, and that line's nearest image. Any other image is farther along
    that line, or at least as far away as the next line or the next layer.
    """
    a, b, c = frame.basis
    along_c = point.z - np.rint(point.z)
    along_b = point.y - np.rint(point.y + along_c * c.y * frame.inverse.b.y)
    x = point.x * a.x + along_b * b.x + along_c * c.x
    x -= a.x * np.rint(x * frame.inverse.a.x)
    y = along_b * b.y + along_c * c.y
    z = along_c * c.z
    next_line, next_layer = b.y - abs(y), c.z - abs(z)
    return min(z * z + min(y * y + x * x, next_line * next_line), next_layer * next_layer)


@helper
def add_images(frame: Frame, point: Vector, radius: float, site: int, found: Found, count: int, room: int) -> int:
    """Append the images of a fractional point that are within the radius of the origin, and return the new count.

    A count equal to `room` means that there may be more. Otherwise none is missed: only c changes z, and only b and c
    change y, so each loop starts at the first image that is in reach along its axis, and stops after the last.
    """
    a, b, c = frame.basis
    along_c = point.z + np.ceil(-radius * frame.inverse.c.z - point.z)
    while along_c * c.z <= radius:
        z = along_c * c.z
        along_b = point.y + np.ceil((-radius - along_c * c.y) * frame.inverse.b.y - point.y)
        y = along_b * b.y + along_c * c.y
        while y <= radius:
            x = point.x * a.x + along_b * b.x + along_c * c.x
            x += a.x * np.ceil((-radius - x) * frame.inverse.a.x)
            while x <= radius:
                if x * x + y * y + z * z <= radius * radius:
                    if count >= room:
                        return room
                    found.sites[count] = site
                    set_row(found.vectors, count, Vector(x, y, z))
                    count += 1
                x += a.x
            along_b += 1
            y += b.y
        along_c += 1
    return count
