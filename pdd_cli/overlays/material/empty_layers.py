"""The layers of vacuum in crystals, along any lattice plane."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.limits import MAX_CELL_LENGTH
from pdd_cli.overlays.frames import Found, add_images, frame_of, make_found
from pdd_cli.overlays.vectors import (
    ZERO,
    Vector,
    apply,
    distance,
    dot,
    inverse,
    matrix_at,
    metric,
    product,
    rounded,
    row,
    transposed,
)
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Float64_3D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, kernel
from pdd_cli.tolerances import OVERLAY_ROUNDING, VACUUM

_LEAST = VACUUM - OVERLAY_ROUNDING
_WIDTH, _CUT, _NORMAL = range(3)  # the columns of a layer. The normal takes three.
_MOST_LAYERS = 4  # of one crystal: a wire or a molecule in a box has many
_MOST_PLANES = 100_000  # a cube of 230 Å has so many
_STRIDE = 1_000_003  # a prime above any number of atoms: it visits them all, and far apart


class Layers(NamedTuple):
    """The widest few of each crystal."""

    owners: Int64_1D
    normals: Float64_2D  # the product with a fractional position counts the repeats of the layer
    cuts: Float64_1D  # that product in the middle of the layer


@helper
def _are_coprime(indices: Vector) -> bool:
    common = 0.0
    for index in (indices.x, indices.y, indices.z):
        while index:
            common, index = index, common % index
    return abs(common) == 1


@helper
def _fill_bins(sites: Float64_2D, normal: Vector, bins: Float64_2D) -> bool:
    """Give each bin its least and its largest phase. Returns whether any stays empty."""
    for place in range(len(bins)):
        bins[place, 0], bins[place, 1] = math.inf, -math.inf
    empty = len(bins)
    for step in range(len(sites)):
        phase = dot(row(sites, step * _STRIDE % len(sites)), normal)
        phase -= np.floor(phase)
        place = min(int(phase * len(bins)), len(bins) - 1)
        empty -= bins[place, 0] == math.inf
        if empty == 0:
            return False
        bins[place, 0], bins[place, 1] = min(bins[place, 0], phase), max(bins[place, 1], phase)
    return True


@helper
def _keep_widest(bins: Float64_2D, normal: Vector, spacing: float, layers: Float64_2D) -> None:
    """Each gap between filled bins replaces the narrowest layer so far, if it is wider and counts as vacuum."""
    below = -math.inf
    for place in range(len(bins)):
        below = max(below, bins[place, 1] - 1)
    for place in range(len(bins)):
        above = bins[place, 0]
        if above == math.inf:
            continue
        narrowest, width = 0, (above - below) * spacing
        for other in range(len(layers)):
            narrowest = other if layers[other, _WIDTH] < layers[narrowest, _WIDTH] else narrowest
        layer = layers[narrowest]
        if width >= _LEAST and width > layer[_WIDTH]:
            layer[_WIDTH], layer[_CUT] = width, (above + below) / 2
            layer[_NORMAL], layer[_NORMAL + 1], layer[_NORMAL + 2] = normal
        below = bins[place, 1]


@kernel
def _find_layers(crystals: Crystals, multiples: Float64_3D, found: Found, bins: Float64_2D, layers: Float64_3D) -> None:
    """A layer lies along lattice planes that are at least its width apart, and covers a whole bin of half that width.

    Such planes are the short vectors of the reciprocal lattice. If there are too many, the shortest are tried.
    """
    for crystal in range(len(multiples)):
        sites = crystals.sites[crystals.starts[crystal] : crystals.starts[crystal + 1]]
        multiple = matrix_at(multiples, crystal)
        reciprocal = frame_of(metric(transposed(product(inverse(matrix_at(crystals.cells, crystal)), multiple))))
        room, radius = len(found.sites), 2 / _LEAST
        count = room
        while count == room:
            radius /= 2
            count = add_images(reciprocal, ZERO, radius, 0, found, 0, room)
        for at in range(count // 2):  # the others are the origin and the negatives of these
            indices = rounded(apply(row(found.vectors, at), reciprocal.inverse))
            if not _are_coprime(indices):
                continue
            normal, spacing = apply(indices, transposed(multiple)), 1 / distance(row(found.vectors, at), ZERO)
            own_bins = bins[: min(int(2 * spacing / _LEAST) + 1, len(bins))]
            if _fill_bins(sites, normal, own_bins):
                _keep_widest(own_bins, normal, spacing, layers[crystal])


def find_empty_layers(crystals: Crystals, multiples: Float64_3D) -> Layers:
    """`multiples` gives each crystal's own cell in terms of a reduced cell by which it repeats."""
    layers = np.zeros((len(multiples), _MOST_LAYERS, _NORMAL + 3))
    bins = np.empty((int(2 * MAX_CELL_LENGTH / _LEAST) + 1, 2))
    _find_layers(crystals, multiples, make_found(_MOST_PLANES), bins, layers)
    owners, places = np.nonzero(layers[:, :, _WIDTH])
    return Layers(owners, layers[owners, places, _NORMAL:], layers[owners, places, _CUT])
