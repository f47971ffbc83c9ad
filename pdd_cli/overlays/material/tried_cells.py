"""The cells in which the views of crystals are tried, with what it takes to rule out two of them at a glance."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.periodic_table import ELEMENTS
from pdd_cli.overlays.material.materials import Materials
from pdd_cli.overlays.material.models import sums_of
from pdd_cli.overlays.material.views import Views
from pdd_cli.overlays.prepared import Prepared, fold_crystals
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_2D, Float64_3D, Int64_1D

# Their sums tell contents apart, and never overflow.
_WEIGHTS = np.cumprod(np.full(ELEMENTS, 0x2545F4914F6CDD1D, np.int64)) >> 23


class TriedCells(NamedTuple):
    views: Views
    prepared: Prepared  # its last cell is a spare one, which the arrays below leave out
    view_of: Int64_1D
    requests: Int64_1D  # in rising order
    sizes: Int64_1D  # the number of sites. It is 0 for a cell that cannot be used.
    contents: Int64_1D  # a hash that adds up over the sites
    thicknesses: Float64_1D
    extents: Float64_1D  # for each site, the volume, or the area of a slab
    keys: Float64_2D

    @property
    def is_slab(self) -> Bool_1D:
        return ~np.isnan(self.thicknesses)


def extents_of(bases: Float64_3D, is_slab: Bool_1D) -> Float64_1D:
    faces = np.cross(bases[:, 0], bases[:, 1])
    return np.where(is_slab, np.linalg.norm(faces, axis=1), abs((faces * bases[:, 2]).sum(axis=1)))


def in_plane_where(is_slab: Bool_1D, keys: Float64_2D) -> Float64_2D:
    """The one key of a slab is the ratio of its two shortest vectors, which a strain s changes by at most exp(2 s)."""
    in_plane = np.zeros_like(keys)
    in_plane[:, 0] = (keys[:, 1] - keys[:, 0]) / 2
    return np.where(is_slab[:, None], in_plane, keys)


def make_tried_cells(materials: Materials, owners: Int64_1D, is_stripped: Bool_1D) -> TriedCells:
    """Each request names a crystal, and says whether its hydrogens leave."""
    views, reductions = materials.views(owners, is_stripped)
    crystals = views.crystals
    prepared = fold_crystals(crystals, reductions, np.ones(len(reductions), bool), int(crystals.sizes.max()))
    view_of = np.repeat(np.arange(len(reductions)), np.diff(prepared.starts))
    sizes, thicknesses = prepared.cells.sizes[:-1], views.thicknesses[view_of]
    is_slab, copies = ~np.isnan(thicknesses), crystals.sizes[view_of] // np.maximum(sizes, 1)
    contents = sums_of(_WEIGHTS[crystals.elements], crystals.starts)[view_of] // copies
    extents = extents_of(crystals.cells[view_of], is_slab) / crystals.sizes[view_of]
    keys = in_plane_where(is_slab, prepared.keys)
    return TriedCells(views, prepared, view_of, views.requests[view_of], sizes, contents, thicknesses, extents, keys)
