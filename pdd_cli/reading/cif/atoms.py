"""The rows of a scanned block's atom loop."""

import math

from pdd_cli.crystals.notes import (
    DECIMAL_COMMA,
    DISORDER,
    DUMMY_SITES,
    HYDROGENS_UNPLACED,
    ISOTOPES,
    MIXED_VALENCE,
    OCCUPANCIES_UNKNOWN,
    OCCUPANCY_ABOVE_ONE,
)
from pdd_cli.crystals.periodic_table import CARBON, HYDROGEN
from pdd_cli.crystals.sites import Sites
from pdd_cli.reading.cif.findings import (
    BAD_COORDINATE,
    BAD_OCCUPANCY,
    BARE_DOT,
    DISPUTED_LABEL,
    LONG_NAME,
    MIXTURE,
    Findings,
)
from pdd_cli.reading.cif.items import Column, Items, column_of, span, written_span
from pdd_cli.reading.cif.numbers import is_digit, is_null, read_measurement, read_number
from pdd_cli.reading.cif.site_elements import NOT_AN_ATOM, may_name_more, site_element
from pdd_cli.reading.cif.tags import ASSEMBLY, ATTACHED_HYDROGENS, CALC_FLAG, GROUP, LABEL, OCCUPANCY, SITE_ID, TYPE
from pdd_cli.runtime.arrays import UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper
from pdd_cli.runtime.kernels.ordering import mix
from pdd_cli.tolerances import OCCUPANCY_PARTS, OVER_OCCUPIED

_FARTHEST = 1e6  # beyond this a coordinate has lost the digits that place it in the cell


@helper
def _name_code(text: UInt8_1D, start: int, stop: int) -> int:
    """The name of a disorder assembly or group as an integer: itself if it is one, and else by its first letter."""
    number = read_number(text, start, stop)
    if abs(number) < 1e9 and number == int(number):
        return int(number)
    code = 0
    for at in range(start, stop):
        code = mix(code, text[at])
    code = text[start] << 32 | code & 0xFFFFFFFF
    return -code if text[start] == ord("-") else code


@inner_helper
def _disorder_code(items: Items, column: Column, row: int) -> int:
    start, stop = span(items, column, row)
    return _name_code(items.text, start, stop) if stop else 0


@inner_helper
def _is_flagged_dummy(items: Items, calc_flags: Column, row: int) -> bool:
    start, stop = span(items, calc_flags, row)
    return stop - start >= 3 and items.text[start] | 32 == ord("d") and items.text[start + 1] | 32 == ord("u")


@inner_helper
def _is_unknown(items: Items, column: Column, row: int) -> bool:
    """A `?`, unlike a `.`, does not stand for the default."""
    start, stop = written_span(items, column, row)
    return stop == start + 1 and items.text[start] == ord("?")


@inner_helper
def _read_position(items: Items, block: int, x: int, row: int, sites: Sites, at: int) -> tuple[int, int, bool]:
    """Returns the first axis without a usable value or -1, the number of bare dots, and whether any is unknown."""
    bad_axis, dots, unknown = -1, 0, False
    for axis in range(3):
        start, stop = written_span(items, column_of(items, block, x + axis), row)
        value, has_comma = read_measurement(items.text, start, stop)
        if has_comma:
            sites.flags[block] |= DECIMAL_COMMA
        if not abs(value) < _FARTHEST:
            if stop == start + 1 and items.text[start] == ord("."):
                value = 0.0
                dots += 1
            elif bad_axis < 0:
                bad_axis, unknown = axis, is_null(items.text, start, stop)
        sites.xyz[at, axis] = value
    return bad_axis, dots, unknown


@inner_helper
def _has_mass_number(text: UInt8_1D, start: int, stop: int) -> bool:
    """Whether a type symbol is like `13C` or `7Li`."""
    return stop - start > 1 and is_digit(text[start]) and not is_digit(text[stop - 1])


@inner_helper
def _charge_code(items: Items, types: Column, row: int) -> int:
    """The charge at the end of a type symbol, such as `2+`, `-2` or `2.5+`, as one number, and else 0."""
    start, stop = span(items, types, row)
    if stop - start < 2:
        return 0
    before, last = int(items.text[stop - 2]), int(items.text[stop - 1])
    has_sign = last == ord("+") or last == ord("-") or before == ord("+") or before == ord("-")
    if not has_sign or last > ord("9"):
        return 0
    code = before << 8 | last
    if stop - start > 4 and items.text[stop - 3] == ord("."):
        code |= int(items.text[stop - 4]) << 16
    return code


@helper
def _changes_charge(items: Items, types: Column, sites: Sites, found: Findings, first: int, at: int) -> bool:
    """Whether the element's last atom with a charge had another. For each element, searches pass each atom once."""
    for earlier in range(at - 1, first - 1, -1):
        if sites.elements[earlier] == sites.elements[at]:
            charge = _charge_code(items, types, found.rows[earlier])
            if charge:
                return charge != _charge_code(items, types, found.rows[at])
    return False


@helper
def read_atoms(
    items: Items, block: int, x: int, has_formula: bool, sites: Sites, found: Findings
) -> tuple[int, int, int]:
    """Add a block's atoms, whose coordinates start at the tag `x`. Returns a fault or 0, with its tag and row."""
    text, formula, at = items.text, sites.formulas[block], sites.starts[block]
    labels, types = column_of(items, block, LABEL), column_of(items, block, TYPE)
    if not labels.rows:
        labels = column_of(items, block, SITE_ID)
    occupancies, calc_flags = column_of(items, block, OCCUPANCY), column_of(items, block, CALC_FLAG)
    assemblies, groups = column_of(items, block, ASSEMBLY), column_of(items, block, GROUP)
    attached, rows = column_of(items, block, ATTACHED_HYDROGENS), column_of(items, block, x).rows
    for row in range(rows):
        kind, kind_end = span(items, types, row)
        label, label_end = span(items, labels, row)
        element, flags, doubts = site_element(text, kind, kind_end, label, label_end, formula)

        start, stop = span(items, occupancies, row)
        occupancy, has_comma = read_measurement(text, start, stop) if stop else (1.0, False)
        if not stop and _is_unknown(items, occupancies, row):
            flags |= OCCUPANCIES_UNKNOWN
        if math.isnan(occupancy):
            return BAD_OCCUPANCY, OCCUPANCY, row
        if element == NOT_AN_ATOM or occupancy <= 0 or _is_flagged_dummy(items, calc_flags, row):
            sites.flags[block] |= DUMMY_SITES
            continue

        bad_axis, dots, unknown = _read_position(items, block, x, row, sites, at)
        if unknown or dots == 3:
            if element == HYDROGEN:
                sites.flags[block] |= HYDROGENS_UNPLACED
                continue
            if element == CARBON and doubts == DISPUTED_LABEL:  # a centroid, since a carbon would have been placed
                sites.flags[block] |= DUMMY_SITES
                continue
        if bad_axis >= 0:
            return BAD_COORDINATE, x + bad_axis, row

        parts = max(1, int(min(occupancy, 1.0) * OCCUPANCY_PARTS + 0.5))
        flags |= DISORDER if parts < OCCUPANCY_PARTS else 0
        flags |= OCCUPANCY_ABOVE_ONE if occupancy > OVER_OCCUPIED else 0
        flags |= DECIMAL_COMMA if has_comma else 0
        initial = text[kind if kind_end else label] | 32
        flags |= ISOTOPES if element == HYDROGEN and (initial == ord("d") or initial == ord("t")) else 0
        start, stop = span(items, attached, row)
        flags |= HYDROGENS_UNPLACED if stop and ord("1") <= text[start] <= ord("9") else 0
        flags |= ISOTOPES if doubts != MIXTURE and _has_mass_number(text, kind, kind_end) else 0
        if not has_formula and doubts != MIXTURE and may_name_more(text, kind, kind_end, label, label_end):
            doubts |= LONG_NAME
        doubts |= BARE_DOT if dots else 0
        sites.flags[block] |= flags
        sites.elements[at], sites.occupancies[at] = element, parts
        sites.assemblies[at] = _disorder_code(items, assemblies, row)
        sites.groups[at] = _disorder_code(items, groups, row)
        found.doubts[block] |= doubts
        found.atom_doubts[at], found.rows[at] = doubts, row
        if _charge_code(items, types, row) and _changes_charge(items, types, sites, found, sites.starts[block], at):
            sites.flags[block] |= MIXED_VALENCE
        at += 1
    sites.starts[block + 1] = at
    return 0, x, rows
