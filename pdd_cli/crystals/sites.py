"""What a batch of records lists, in flat arrays: cells, formulas and atoms. Every reader fills one of these."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.periodic_table import ELEMENTS
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Float64_3D, Int64_1D


class Sites(NamedTuple):
    cells: Float64_3D  # per block, the vectors a, b and c as rows, in any orientation and of either hand
    formulas: Float64_2D  # per block, the stated count of each element in a formula unit; all zero if none is stated
    units: Float64_1D  # Z, or 0
    flags: Int64_1D
    starts: Int64_1D  # block i has the atoms from starts[i] to starts[i + 1]
    xyz: Float64_2D  # fractional
    elements: Int64_1D
    occupancies: Int64_1D  # from 1 to OCCUPANCY_PARTS
    assemblies: Int64_1D  # equal for the atoms of one disorder assembly; 0 if none is named
    groups: Int64_1D  # the disorder group, negative for one that lies across a symmetry element; 0 for none


def empty_sites(blocks: int, atoms: int) -> Sites:
    """Room for a reader to fill. Everything starts as zero."""
    return Sites(
        cells=np.zeros((blocks, 3, 3)),
        formulas=np.zeros((blocks, ELEMENTS)),
        units=np.zeros(blocks),
        flags=np.zeros(blocks, np.int64),
        starts=np.zeros(blocks + 1, np.int64),
        xyz=np.zeros((atoms, 3)),
        elements=np.zeros(atoms, np.int64),
        occupancies=np.zeros(atoms, np.int64),
        assemblies=np.zeros(atoms, np.int64),
        groups=np.zeros(atoms, np.int64),
    )
