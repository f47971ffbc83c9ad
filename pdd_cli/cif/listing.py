"""What a batch of blocks lists, in flat arrays: cells, formulas and atoms."""

from typing import NamedTuple

from pdd_cli.arrays import Float64_1D, Float64_2D, Float64_3D, Int64_1D, Int64_2D


class Sites(NamedTuple):
    cells: Float64_3D
    formulas: Float64_2D  # per block, the stated count of each element in a formula unit; all zero if none is stated
    units: Float64_1D  # Z, or 0
    flags: Int64_1D
    faults: Int64_2D  # per block, a fault or 0, with its tag and row
    starts: Int64_1D  # block i has the atoms from starts[i] to starts[i + 1]
    xyz: Float64_2D
    elements: Int64_1D
    occupancies: Int64_1D  # in OCCUPANCY_PARTS
    rows: Int64_1D  # each atom's row in its loop
