"""What a batch of blocks lists, in flat arrays: cells, formulas and atoms."""

from typing import NamedTuple

from pdd_cli.arrays import F1, F2, F3, I1, I2


class Sites(NamedTuple):
    cells: F3
    formulas: F2  # per block, the stated count of each element in a formula unit; all zero if none is stated
    units: F1  # Z, or 0
    flags: I1
    faults: I2  # per block, a fault or 0, with its tag and row
    starts: I1  # block i has the atoms from starts[i] to starts[i + 1]
    xyz: F2
    elements: I1
    occupancies: I1  # in OCCUPANCY_PARTS
    rows: I1  # each atom's row in its loop
