"""The cell, the listed atoms, the stated formula and the named fields of scanned blocks."""

import numpy as np

from pdd_cli.crystals.notes import MAGNETIC, REPAIRED_SYNTAX
from pdd_cli.crystals.sites import Sites, empty_sites
from pdd_cli.limits import MAX_ATOMS
from pdd_cli.reading.cif.atoms import read_atoms
from pdd_cli.reading.cif.cell import read_cell
from pdd_cli.reading.cif.findings import CARTESIAN_SITES, NO_ATOMS, RAGGED, REPEATED, SWALLOWED, TOO_MANY, Findings
from pdd_cli.reading.cif.items import (
    ATOMS_IN_TEXT,
    CLASH,
    LEFT_OVER,
    OPEN_FIELD,
    OVERFLOW,
    ROWS,
    SLOPPY,
    STRIDE,
    Items,
    column_of,
    span,
)
from pdd_cli.reading.cif.numbers import read_number
from pdd_cli.reading.cif.site_elements import read_formula
from pdd_cli.reading.cif.tags import CARTESIAN, FORMULA, FRACTIONAL, GROUP, LABEL, MAGNETISM, Z
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper, kernel


@helper
def _single_number(items: Items, block: int, tag: int) -> float:
    """NaN if the item is absent, is not a number, or has several values."""
    if items.table[block, tag, ROWS] != 1 or items.table[block, tag, CLASH]:
        return np.nan
    start, stop = span(items, column_of(items, block, tag), 0)
    return read_number(items.text, start, stop)


@helper
def _check_loop(items: Items, block: int, x: int) -> tuple[int, int]:
    """A fault of the atom loop as a whole, or 0, with its tag."""
    table, state = items.table[block], items.states[block]
    rows = table[x, ROWS]
    if state & OVERFLOW or rows > MAX_ATOMS:
        return TOO_MANY, x
    if table[x, STRIDE] == 0:
        return NO_ATOMS, x
    if state & ATOMS_IN_TEXT and state & (SLOPPY | OPEN_FIELD):
        return SWALLOWED, x
    for tag in range(FRACTIONAL, GROUP + 1):
        if x <= tag < x + 3 or (tag >= LABEL and table[tag, STRIDE]):
            if table[tag, CLASH] and tag != LABEL:
                return REPEATED, tag
            if table[tag, ROWS] != rows or table[tag, LEFT_OVER]:
                return RAGGED, tag
    return 0, 0


@kernel
def _read_blocks(
    items: Items, sites: Sites, found: Findings, field_tags: Int64_1D, fields: Float64_2D, parameters: Float64_1D
) -> None:
    for block in range(len(sites.cells)):
        table = items.table[block]
        for field in range(len(field_tags)):
            fields[block, field] = _single_number(items, block, field_tags[field])
        has_formula = False
        if not table[FORMULA, CLASH]:
            start, stop = span(items, column_of(items, block, FORMULA), 0)
            has_formula = read_formula(items.text, start, stop, sites.formulas[block])
        units = _single_number(items, block, Z)
        sites.units[block] = units if units > 0 else 0.0
        if items.states[block] & (SLOPPY | OPEN_FIELD):
            sites.flags[block] |= REPAIRED_SYNTAX
        if items.states[block] & MAGNETISM:
            sites.flags[block] |= MAGNETIC

        x, row = FRACTIONAL, 0
        if table[CARTESIAN, STRIDE] and not table[FRACTIONAL, STRIDE]:
            x = CARTESIAN
            found.doubts[block] |= CARTESIAN_SITES
        sites.starts[block + 1] = sites.starts[block]
        fault, tag = _check_loop(items, block, x)
        if not fault:
            fault, tag = read_cell(items, block, sites, found, parameters)
        if not fault:
            fault, tag, row = read_atoms(items, block, x, has_formula, sites, found)
        if sites.starts[block + 1] == sites.starts[block]:
            found.faults[block, 0], found.faults[block, 1], found.faults[block, 2] = fault or NO_ATOMS, tag, row


def read_sites(items: Items, field_tags: Int64_1D) -> tuple[Sites, Findings, Float64_2D]:
    """The sites as they are written, what is wrong or doubtful in them, and a column of values for each field."""
    count = len(items.states)
    room = int(items.table[:, FRACTIONAL, ROWS].sum() + items.table[:, CARTESIAN, ROWS].sum())
    sites = empty_sites(count, room)
    found = Findings(np.zeros((count, 3), np.int64), np.zeros(count, np.int64), *np.empty((2, room), np.int64))
    fields = np.empty((count, len(field_tags)))
    _read_blocks(items, sites, found, field_tags, fields, np.empty(6))
    return sites, found, fields
