"""The cell, the listed atoms and the stated formula of scanned blocks."""

import math

import numpy as np

from pdd_cli.arrays import Float64_1D, Int64_2D
from pdd_cli.cif.elements import NOT_AN_ATOM, read_formula, site_element
from pdd_cli.cif.listing import Sites, empty_sites
from pdd_cli.cif.numbers import is_null, read_number
from pdd_cli.cif.periodic_table import HYDROGEN
from pdd_cli.cif.scanner import CLASH, FIRST, LEFT_OVER, OPEN_FIELD, OVERFLOW, ROWS, SLOPPY, STRIDE, Items
from pdd_cli.cif.tags import ASSEMBLY, CALC_FLAG, CARTESIAN, CELL, FORMULA, FRACTIONAL, GROUP, LABEL, OCCUPANCY, TYPE, Z
from pdd_cli.compiled.jit import helper, inner_helper, kernel
from pdd_cli.compiled.ordering import mix
from pdd_cli.limits import MAX_ATOMS, MAX_CELL_LENGTH, MIN_CELL_LENGTH
from pdd_cli.notes import (
    ANGLES_ASSUMED,
    DISORDER,
    DUMMY_SITES,
    HYDROGENS_UNPLACED,
    OCCUPANCY_ABOVE_ONE,
    REPAIRED_SYNTAX,
)
from pdd_cli.tolerances import OCCUPANCY_PARTS, OVER_OCCUPIED

# Faults, each recorded with a tag and a row. `faults.py` words them.
TOO_MANY, REPEATED, NO_ATOMS, RAGGED, NO_CELL, BAD_CELL, FLAT_CELL, BAD_COORDINATE, BAD_OCCUPANCY = range(1, 10)
_FARTHEST = 1e6  # beyond this a coordinate has lost the digits that place it in the cell


@inner_helper
def _span(items: Items, block: int, tag: int, row: int) -> tuple[int, int]:
    """Where a value is in the text. An absent or unknown one is empty."""
    item = items.table[block, tag]
    if row >= item[ROWS]:
        return 0, 0
    value = item[FIRST] + row * item[STRIDE]
    start, stop = items.values[value, 0], items.values[value, 1]
    return (0, 0) if is_null(items.text, start, stop) else (start, stop)


@helper
def _name_code(items: Items, block: int, tag: int, row: int) -> int:
    """The name of a disorder assembly or group as an integer: itself if it is one, and else in alphabetical order."""
    start, stop = _span(items, block, tag, row)
    if start == stop:
        return 0
    number = read_number(items.text, start, stop)
    if abs(number) < 1e9 and number == int(number):
        return int(number)
    code = 0
    for at in range(start, stop):
        code = mix(code, items.text[at])
    code = items.text[start] << 32 | code & 0xFFFFFFFF
    return -code if items.text[start] == ord("-") else code


@helper
def _read_cell(items: Items, block: int, sites: Sites, numbers: Float64_1D) -> tuple[int, int, int]:
    for i in range(6):
        start, stop = _span(items, block, CELL + i, 0)
        numbers[i] = read_number(items.text, start, stop)
        item = items.table[block, CELL + i]
        if item[CLASH] or item[ROWS] > 1:
            return REPEATED, CELL + i, 0
        if start == stop and (i < 3 or (item[ROWS] and items.text[items.values[item[FIRST], 0]] == ord("?"))):
            return NO_CELL, CELL + i, 0
        if start == stop:
            numbers[i] = 90.0
            sites.flags[block] |= ANGLES_ASSUMED
        if not (MIN_CELL_LENGTH <= numbers[i] <= MAX_CELL_LENGTH if i < 3 else 0 < numbers[i] < 180):
            return BAD_CELL, CELL + i, 0
    for i in range(3, 6):
        numbers[i] = math.sin(math.radians(90 - numbers[i]))  # a cosine that is exactly 0 at 90 degrees
    a, b, c, alpha, beta, gamma = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5]
    squared_volume = 1 - alpha * alpha - beta * beta - gamma * gamma + 2 * alpha * beta * gamma
    if not squared_volume > 1e-14:
        return FLAT_CELL, CELL, 0
    cell, sine = sites.cells[block], math.sqrt(1 - gamma * gamma)
    cell[0, 0], cell[1, 0], cell[1, 1], cell[2, 0] = a, b * gamma, b * sine, c * beta
    cell[2, 1], cell[2, 2] = c * (alpha - beta * gamma) / sine, c * math.sqrt(squared_volume) / sine
    return 0, 0, 0


@helper
def _check_loop(items: Items, block: int, x: int) -> tuple[int, int, int]:
    table = items.table[block]
    rows = table[x, ROWS]
    if items.states[block] & OVERFLOW or rows > MAX_ATOMS:
        return TOO_MANY, x, 0
    if table[x, STRIDE] == 0:
        return NO_ATOMS, x, 0
    for tag in range(FRACTIONAL, GROUP + 1):
        if x <= tag < x + 3 or (tag >= LABEL and table[tag, STRIDE]):
            if table[tag, CLASH] and tag != LABEL:
                return REPEATED, tag, 0
            if table[tag, ROWS] != rows or table[tag, LEFT_OVER]:
                return RAGGED, tag, 0
    return 0, 0, 0


@inner_helper
def _read_atom(items: Items, block: int, x: int, row: int, sites: Sites, at: int) -> tuple[int, int, int]:
    """Put one row at `at`. Returns a fault with its tag, and 1 if the row is an atom."""
    text = items.text
    kind, kind_end = _span(items, block, TYPE, row)
    label, label_end = _span(items, block, LABEL, row)
    element, flags = site_element(text, kind, kind_end, label, label_end, sites.formulas[block])
    start, stop = _span(items, block, OCCUPANCY, row)
    occupancy = read_number(text, start, stop) if stop else 1.0
    if math.isnan(occupancy):
        return BAD_OCCUPANCY, OCCUPANCY, 0
    start, stop = _span(items, block, CALC_FLAG, row)
    dummy = stop - start >= 3 and text[start] | 32 == ord("d") and text[start + 1] | 32 == ord("u")
    if dummy or element == NOT_AN_ATOM or occupancy <= 0:
        sites.flags[block] |= DUMMY_SITES
        return 0, 0, 0
    for axis in range(3):
        start, stop = _span(items, block, x + axis, row)
        if start == stop and element == HYDROGEN:
            sites.flags[block] |= HYDROGENS_UNPLACED
            return 0, 0, 0
        sites.xyz[at, axis] = read_number(text, start, stop)
        if not abs(sites.xyz[at, axis]) < _FARTHEST:
            return BAD_COORDINATE, x + axis, 0
    parts = max(1, int(min(occupancy, 1.0) * OCCUPANCY_PARTS + 0.5))
    if parts < OCCUPANCY_PARTS:
        flags |= DISORDER
    sites.flags[block] |= flags | (OCCUPANCY_ABOVE_ONE if occupancy > OVER_OCCUPIED else 0)
    sites.elements[at], sites.occupancies[at] = element, parts
    sites.assemblies[at] = _name_code(items, block, ASSEMBLY, row)
    sites.groups[at] = _name_code(items, block, GROUP, row)
    return 0, 0, 1


@kernel
def _read_blocks(items: Items, sites: Sites, faults: Int64_2D, numbers: Float64_1D) -> None:
    at = 0
    for block in range(len(sites.cells)):
        table = items.table[block]
        if not table[FORMULA, CLASH]:
            start, stop = _span(items, block, FORMULA, 0)
            read_formula(items.text, start, stop, sites.formulas[block])
        start, stop = _span(items, block, Z, 0)
        units = read_number(items.text, start, stop)
        sites.units[block] = units if units > 0 and not table[Z, CLASH] else 0.0
        if items.states[block] & (SLOPPY | OPEN_FIELD):
            sites.flags[block] |= REPAIRED_SYNTAX
        x = FRACTIONAL if table[FRACTIONAL, STRIDE] or not table[CARTESIAN, STRIDE] else CARTESIAN
        fault, tag, row = _check_loop(items, block, x)
        if not fault:
            fault, tag, row = _read_cell(items, block, sites, numbers)
        while not fault and row < table[x, ROWS]:
            fault, tag, added = _read_atom(items, block, x, row, sites, at)
            at += added
            row += fault == 0
        if fault or at == sites.starts[block]:
            at = sites.starts[block]
            faults[block, 0], faults[block, 1], faults[block, 2] = fault or NO_ATOMS, tag, row
        sites.starts[block + 1] = at


def read_sites(items: Items) -> tuple[Sites, Int64_2D]:
    """The sites, and per block a fault or 0, with its tag and row. Cartesian coordinates stay as written."""
    count = len(items.states)
    sites = empty_sites(count, int(items.table[:, [FRACTIONAL, CARTESIAN], ROWS].sum()))
    faults = np.zeros((count, 3), np.int64)
    _read_blocks(items, sites, faults, np.empty(6))
    return sites, faults
