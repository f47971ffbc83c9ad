"""The filter's vectors for one material: the lattice keys of tried cells and of their finer lattices, and a volume."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.batch import Limits
from pdd_cli.overlays.material.finer_lattices import find_finer_lattices
from pdd_cli.overlays.material.materials import Materials
from pdd_cli.overlays.material.reduced_bases import keys_of_lattices
from pdd_cli.overlays.material.tried_cells import in_plane_where, make_tried_cells
from pdd_cli.overlays.reduction import KEYS
from pdd_cli.runtime.arrays import Bool_1D, Float64_2D, Int64_1D
from pdd_cli.tolerances import ORGANIC_SHIFT, SUPERCELL_SHIFT

WIDTH = KEYS + 1


class MaterialVectors(NamedTuple):
    coordinates: Float64_2D
    owners: Int64_1D  # in rising order
    keys: Int64_1D  # the sites in the cell, whether it is a slab's, and whether it has hydrogens
    is_finer: Bool_1D


def _reach_per_shift(limits: Limits) -> float:
    """Two sites with one partner are within twice the shift in the halfway cell, where lengths may be shorter."""
    stretch = math.exp(limits.max_strain) * (1 + limits.max_volume_change) ** (1 / 3)
    return 2 * math.sqrt(2 / (1 + stretch**-2))


def describe_materials(
    materials: Materials, may_meet_organic: Bool_1D, may_meet_lacking: Bool_1D, limits: Limits
) -> MaterialVectors:
    """Two crystals of one material have vectors with equal keys, within the strain, of which at most one is finer."""
    has_hydrogens = materials.hydrogens > 0
    is_ever_whole = has_hydrogens & ~materials.is_flexible
    may_flex = may_meet_organic & ~materials.is_slab
    owners, forms = np.nonzero(np.column_stack([is_ever_whole, ~is_ever_whole | may_flex | may_meet_lacking]))
    is_stripped = forms == 1
    tried = make_tried_cells(materials, owners, is_stripped)

    shifts = limits.max_shift * SUPERCELL_SHIFT * np.where(is_stripped & may_flex[owners], ORGANIC_SHIFT, 1)
    reaches = shifts[tried.requests] * _reach_per_shift(limits) + 1e-6
    finer, bases, copies = find_finer_lattices(tried.prepared.cells, reaches, tried.is_slab)
    plain = np.flatnonzero(tried.sizes)
    cells, sizes = np.concatenate([plain, finer]), np.concatenate([tried.sizes[plain], tried.sizes[finer] // copies])
    lattices = np.concatenate([tried.keys[plain], in_plane_where(tried.is_slab[finer], keys_of_lattices(bases))])

    volumes = np.log(tried.extents[cells]) * limits.max_strain / (math.log1p(limits.max_volume_change) + 1e-3)
    keys = 4 * sizes + 2 * tried.is_slab[cells] + is_stripped[tried.requests[cells]]
    order = np.argsort(cells, kind="stable")
    coordinates = np.column_stack([lattices, volumes])[order]
    return MaterialVectors(coordinates, owners[tried.requests[cells[order]]], keys[order], order >= len(plain))
