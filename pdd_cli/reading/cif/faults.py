"""The reason code and message for each fault that reading sites can find."""

from pdd_cli import limits
from pdd_cli.errors import Unreadable, quote
from pdd_cli.reading.cif import findings, tags
from pdd_cli.reading.cif.items import FIRST, HAS_TAGS, LEFT_OVER, OPEN_FIELD, ROWS, STRIDE, Items


def repeated(tag: int) -> Unreadable:
    return Unreadable("duplicate-tag", f"duplicate tag {tags.NAMES[tag]} has different values")


def _value(items: Items, block: int, tag: int, row: int) -> str:
    item = items.table[block, tag]
    return items.raw(item[FIRST] + row * item[STRIDE]) if row < item[ROWS] else ""


def _no_atoms(items: Items, block: int, rows_read: int) -> Unreadable:
    if items.states[block] & OPEN_FIELD:
        return Unreadable("syntax", "a text field opened by ';' is never closed, and no atoms come before it")
    if not items.states[block] & HAS_TAGS:
        return Unreadable("not-cif", "not a CIF: it is empty or holds no data items")
    if rows_read:
        return Unreadable("no-atoms", "no atoms: every site is a dummy, empty, or a hydrogen without coordinates")
    return Unreadable("no-atoms", "no atoms: there are no _atom_site coordinates")


def name_atom(items: Items, block: int, row: int) -> str:
    label = _value(items, block, tags.LABEL, row) or _value(items, block, tags.TYPE, row)
    return f"atom {quote(label)} (row {row + 1} of the loop)"


def explain(items: Items, block: int, fault: int, tag: int, row: int) -> Unreadable:
    name, value, atom = tags.NAMES[tag], _value(items, block, tag, row), name_atom(items, block, row)
    match fault:
        case findings.TOO_MANY:
            most = f"{limits.MAX_ATOMS:,} atoms or {limits.MAX_VALUES:,} values"
            return Unreadable("too-large", f"the block lists more than the limit of {most}")
        case findings.REPEATED:
            return repeated(tag)
        case findings.NO_ATOMS:
            return _no_atoms(items, block, row)
        case findings.RAGGED if left := items.table[block, tag, LEFT_OVER]:
            width = items.table[block, tag, STRIDE]
            return Unreadable(
                "loop", f"the atom loop is cut short or uneven: its last row has {left} of {width} values"
            )
        case findings.RAGGED:
            return Unreadable("loop", f"the atom loop does not have {name} for every set of coordinates")
        case findings.SWALLOWED:
            return Unreadable("syntax", "a text field that may never have been closed holds another list of atoms")
        case findings.NO_CELL:
            return Unreadable("cell", f"no unit cell: {name} is missing or unknown")
        case findings.BAD_CELL:
            lengths = f"within the limits of {limits.MIN_CELL_LENGTH:g} to {limits.MAX_CELL_LENGTH:,g} angstroms"
            wanted = lengths if tag < tags.CELL + 3 else "between 0 and 180 degrees"
            return Unreadable("cell", f"bad unit cell: {name} is {quote(value)}, not a number {wanted}")
        case findings.FLAT_CELL:
            return Unreadable("cell", "bad unit cell: its three angles enclose no volume")
        case findings.BAD_OCCUPANCY:
            return Unreadable("occupancy", f"the occupancy of {atom} is {quote(value)}, not a number")
    if value in ("", "?", "."):
        return Unreadable("coordinates", f"the coordinates of {atom} are unknown")
    return Unreadable("coordinates", f"bad coordinates: {name} of {atom} is {quote(value)}, not a usable number")
