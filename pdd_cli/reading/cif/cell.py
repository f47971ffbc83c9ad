"""The cell vectors of a scanned block, with a along x and b in the xy plane."""

import math

from pdd_cli.crystals.notes import ANGLES_ASSUMED, DECIMAL_COMMA
from pdd_cli.crystals.sites import Sites
from pdd_cli.limits import MAX_CELL_LENGTH, MIN_CELL_LENGTH
from pdd_cli.reading.cif.findings import BAD_CELL, FLAT_CELL, NO_CELL, OPEN_ANGLES, REPEATED, Findings
from pdd_cli.reading.cif.items import CLASH, ROWS, Items, column_of, span
from pdd_cli.reading.cif.numbers import read_measurement
from pdd_cli.reading.cif.tags import CELL
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D
from pdd_cli.runtime.kernels.jit import helper


@helper
def _cosine(degrees: float) -> float:
    """Exactly 0 at 90 degrees."""
    return math.sin(math.radians(90 - degrees))


@helper
def _write_vectors(parameters: Float64_1D, cell: Float64_2D) -> bool:
    """False if the angles enclose no volume."""
    a, b, c = parameters[0], parameters[1], parameters[2]
    alpha, beta, gamma = _cosine(parameters[3]), _cosine(parameters[4]), _cosine(parameters[5])
    squared_volume = 1 - alpha * alpha - beta * beta - gamma * gamma + 2 * alpha * beta * gamma
    if not squared_volume > 1e-14:
        return False
    sine = math.sqrt(1 - gamma * gamma)
    cell[0, 0] = a
    cell[1, 0], cell[1, 1] = b * gamma, b * sine
    cell[2, 0], cell[2, 1] = c * beta, c * (alpha - beta * gamma) / sine
    cell[2, 2] = c * math.sqrt(squared_volume) / sine
    return True


@helper
def read_cell(items: Items, block: int, sites: Sites, found: Findings, parameters: Float64_1D) -> tuple[int, int]:
    """Returns a fault or 0, with its tag. An angle without a value is 90 degrees until the symmetry is known."""
    for place in range(6):
        tag, is_length = CELL + place, place < 3
        if items.table[block, tag, CLASH] or items.table[block, tag, ROWS] > 1:
            return REPEATED, tag
        start, stop = span(items, column_of(items, block, tag), 0)
        value, has_comma = read_measurement(items.text, start, stop)
        if start == stop:
            if is_length:
                return NO_CELL, tag
            value = 90.0
            sites.flags[block] |= ANGLES_ASSUMED
            found.doubts[block] |= OPEN_ANGLES
        if has_comma:
            sites.flags[block] |= DECIMAL_COMMA
        if not (MIN_CELL_LENGTH <= value <= MAX_CELL_LENGTH if is_length else 0 < value < 180):
            return BAD_CELL, tag
        parameters[place] = value
    return (0 if _write_vectors(parameters, sites.cells[block]) else FLAT_CELL), CELL
