"""What reading the sites of a batch leaves for Python to deal with: faults to word, and doubts to resolve."""

from typing import NamedTuple

from pdd_cli.runtime.arrays import Int64_1D, Int64_2D

# Faults, each recorded with a tag and a row. `faults` words them.
TOO_MANY, REPEATED, NO_ATOMS, RAGGED, SWALLOWED = range(1, 6)
NO_CELL, BAD_CELL, FLAT_CELL, BAD_COORDINATE, BAD_OCCUPANCY = range(6, 11)

# Doubts, as bits. `repairs` has a step for each.
OPEN_ANGLES, CARTESIAN_SITES, MIXTURE, DISPUTED_LABEL, BARE_DOT, LONG_NAME = 1, 2, 4, 8, 16, 32


class Findings(NamedTuple):
    faults: Int64_2D  # per block, a fault or 0, with its tag and row
    doubts: Int64_1D  # per block, its own and those of all its atoms
    atom_doubts: Int64_1D
    rows: Int64_1D  # each atom's row in its loop
