"""Lattice maps: every basis of one lattice, or of its supercells, that is within a strain of a given basis."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.frames import Found, Frame, add_images, frame_of
from pdd_cli.overlays.strain import strain_of
from pdd_cli.overlays.vectors import (
    ZERO,
    Matrix,
    Vector,
    apply,
    cross,
    determinant,
    dot,
    metric,
    minus,
    plus,
    product,
    rounded,
    row,
    scaled,
    set_matrix,
    times,
)
from pdd_cli.runtime.arrays import Float64_1D, Float64_3D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper
from pdd_cli.runtime.kernels.ordering import sort

TOO_MANY = -1
_WIDER = 1 + 1e-7  # the bounds that narrow the search are widened, so that only the strain itself decides
_BASIS_STEPS = 20  # the work of one strain


class Maps(NamedTuple):
    """Room for lattice maps."""

    matrices: Float64_3D  # whole numbers: the rows are the images of the given basis, in the other lattice's basis
    strains: Float64_1D  # ascending
    order: Int64_1D  # for each strain, the place of its matrix


def make_maps(room: int) -> Maps:
    return Maps(np.empty((room, 3, 3)), np.empty(room), np.empty(room, np.int64))


@helper
def with_volume(basis: Matrix, volume: float) -> Frame:
    """A basis that is scaled to a volume, in its triangular frame."""
    return frame_of(metric(scaled(basis, (volume / abs(determinant(basis))) ** (1 / 3))))


@helper
def _lattice_vectors(lattice: Frame, centre: Vector, radius: float, found: Found, count: int) -> int:
    """Append the steps from a centre to the lattice points around it."""
    origin = minus(ZERO, apply(centre, lattice.inverse))
    return add_images(lattice, origin, radius, 0, found, count, len(found.sites))


@helper
def _fits_face(given: Matrix, u: Vector, v: Vector, stretch: float) -> bool:
    """Whether sending a and b to u and v changes no length in their plane by more than the factor `stretch`."""
    aa, ab, bb = dot(given.a, given.a), dot(given.a, given.b), dot(given.b, given.b)
    uu, uv, vv = dot(u, u), dot(u, v), dot(v, v)
    high = stretch * stretch
    low = 1 / high
    if not (low * bb <= vv <= high * bb):
        return False
    is_long_enough = (uu - low * aa) * (vv - low * bb) >= (uv - low * ab) * (uv - low * ab)
    is_short_enough = (uu - high * aa) * (vv - high * bb) >= (uv - high * ab) * (uv - high * ab)
    return is_long_enough and is_short_enough


@helper
def _unsheared_third(given: Frame, u: Vector, v: Vector, volume: float) -> Vector:
    """Where c goes if a and b go to u and v, the normal of their plane stays a normal, and the cell has this volume."""
    c, inverted = given.basis.c, given.inverse
    along_a = c.x * inverted.a.x + c.y * inverted.b.x
    along_b = c.y * inverted.b.y
    normal = cross(u, v)
    return plus(plus(times(u, along_a), times(v, along_b)), times(normal, volume / dot(normal, normal)))


@helper
def find_maps(
    given: Frame, lattice: Frame, index: int, max_strain: float, maps: Maps, found: Found, work: Int64_1D
) -> int:
    """Collect the maps of determinant `index` that are within the strain, and return their number or TOO_MANY.

    `given` must have `index` times the volume of `lattice`, and both should be reduced. The maps that need
    a reflection are the negatives of these.

    None is missed. A strain s changes no length by more than the factor exp(s), which bounds the images u and v of
    a and b. The image of c then has a known height over their plane. It lies within 2 sinh(s) times c's own height of
    the unsheared place, since a triangular map's off-diagonal entry is at most the difference of two stretches.
    """
    stretch = math.exp(max_strain) * _WIDER
    a, b, c = given.basis
    volume = determinant(given.basis)
    shear = (stretch - 1 / stretch) * c.z
    short = _lattice_vectors(lattice, ZERO, stretch * math.sqrt(max(dot(a, a), dot(b, b))), found, 0)
    work[0] -= short
    if short == len(found.sites):
        return TOO_MANY
    count = 0
    for first in range(short):
        u = row(found.vectors, first)
        if not a.x / stretch <= math.sqrt(dot(u, u)) <= a.x * stretch:
            continue
        work[0] -= short
        for second in range(short):
            v = row(found.vectors, second)
            if not _fits_face(given.basis, u, v, stretch):
                continue
            centre = _unsheared_third(given, u, v, volume)
            end = _lattice_vectors(lattice, centre, shear, found, short)
            work[0] -= _BASIS_STEPS * (1 + end - short)
            if end == len(found.sites) or work[0] < 0:
                return TOO_MANY
            for third in range(short, end):
                images = Matrix(u, v, plus(centre, row(found.vectors, third)))
                if abs(determinant(images) - volume) > 0.5 * volume / index:
                    continue
                strain = strain_of(product(given.inverse, images))
                if strain > max_strain:
                    continue
                if count == len(maps.strains):
                    return TOO_MANY
                whole = product(images, lattice.inverse)
                set_matrix(maps.matrices, count, Matrix(rounded(whole.a), rounded(whole.b), rounded(whole.c)))
                maps.strains[count] = strain
                maps.order[count] = count
                count += 1
    sort(maps.strains, maps.order, count)
    return count
