"""Extended XYZ: reading any one frame, however odd."""

import json
import re
from collections.abc import Sequence

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, quote
from pdd_cli.limits import MAX_ATOMS, MAX_LINE_BYTES
from pdd_cli.reading.ase.ase_atoms import with_ase_occupancies
from pdd_cli.reading.extxyz.frame_header import (
    Columns,
    Keys,
    columns_of,
    fields_of,
    keys_of,
    listed_moments,
    listed_occupancies,
    pbc_flag,
    second_structure_flag,
    unquoted,
    words_of,
)
from pdd_cli.reading.listing import Listing, as_cell, as_occupancy, as_positions, element_of, number_of
from pdd_cli.reading.open_directions import ANY_OPEN
from pdd_cli.reading.records import as_field, broken
from pdd_cli.reading.text.lines import lines_of, too_many_atoms
from pdd_cli.reading.unseen import charges_flag, masses_flag, moments_flag, species_flag
from pdd_cli.runtime.arrays import Array

_WORD = re.compile(r'"[^"]*+"|\S++')
_MOST_MOMENT_COLUMNS = 8

_Table = dict[int, list[str]]  # the words of the columns that are read, by their places


def _wanted(columns: Columns) -> set[int]:
    vectors = (columns.position, *columns.moments)
    unseen = {columns.mass, columns.charge, *columns.spins}
    single = {columns.element, columns.occupancy, columns.kind, columns.tag, *unseen}
    return single - {-1} | {first + axis for first in vectors for axis in range(3)}


def _table(lines: list[str], columns: Columns, is_declared: bool) -> tuple[_Table, int]:
    """Also the flags. Spare columns are passed over, unless they are uneven beside a list of what there should be."""
    table: _Table = {column: [] for column in _wanted(columns)}
    flags, first_width = 0, 0
    for number, line in enumerate(lines, 1):
        row = _WORD.findall(line) if '"' in line else line.split()
        first_width = first_width or len(row)
        if len(row) < columns.width or (is_declared and len(row) != first_width):
            number, width = (1, first_width) if len(row) == columns.width else (number, len(row))
            raise broken(f"atom {number} of the frame has {width} columns in place of {columns.width}")
        flags |= notes.DATA_PASSED_OVER if len(row) > columns.width else 0
        for column, words in table.items():
            words.append(row[column])
    xs, ys = table[columns.position], table[columns.position + 1]
    if flags and all(x.isdecimal() and int(x[:9]) for x in xs) and any("." in y for y in ys):
        message = f"the frame has {first_width} columns in place of {columns.width}, and whole numbers in place of x"
        raise broken(message)
    return table, flags


def _vectors(table: _Table, first: int) -> list[tuple[float, ...]]:
    try:
        return list(zip(*(map(number_of, table[first + axis]) for axis in range(3)), strict=True))
    except ValueError:
        raise Unreadable("coordinates", "bad coordinates: an atom's line has a word in place of a number") from None


def _cell(keys: Keys, flags: int) -> Array:
    if b"lattice" in keys:
        return as_cell([word.lower().replace(b"d", b"e") for word in words_of(keys[b"lattice"], 9)])
    if flags & ANY_OPEN != ANY_OPEN:
        raise Unreadable("cell", "no unit cell: the frame has no Lattice")
    return as_cell(None, flags)


def _unseen_flags(keys: Keys, table: _Table, columns: Columns, elements: list[int]) -> int:
    flags = masses_flag(list(map(as_field, table[columns.mass])), elements) if columns.mass >= 0 else 0
    flags |= charges_flag(table.get(columns.charge), elements)
    for column in columns.spins:
        flags |= moments_flag(table[column], elements)
    for column in columns.moments:
        flags |= moments_flag(_vectors(table, column))
    for value in listed_moments(keys):
        words = words_of(value.replace(b"_JSON", b""), 3 * len(elements))
        flags |= moments_flag([words] if len(words) == 3 * len(elements) else words, elements)
    return flags


def _with_mixtures(listing: Listing, value: bytes, table: _Table, columns: Columns) -> Listing:
    if columns.occupancy >= 0 or len(value) > 8 * MAX_LINE_BYTES:
        return listing._replace(flags=listing.flags | notes.DATA_PASSED_OVER)
    try:
        mixtures = json.loads(unquoted(value).removeprefix(b"_JSON"))
    except (ValueError, RecursionError):
        if columns.kind >= 0 or columns.tag >= 0:
            raise Unreadable("occupancy", "the frame's occupancy is not valid JSON") from None
        mixtures = words_of(value, len(listing.xyz))
    return with_ase_occupancies(listing, mixtures, table.get(columns.kind), table.get(columns.tag))


def _atom_lines(count: str, lines: list[str]) -> list[str]:
    if not (count.isdecimal() and len(count) < 10):
        raise broken(f"the frame starts with {quote(count)}, not with its number of atoms")
    lines = [line for line in lines if line.strip()]
    if len(lines) != int(count):
        raise broken(f"the frame counts {count} atoms, but has {len(lines)} lines of them")
    if len(lines) > MAX_ATOMS:
        raise too_many_atoms()
    return lines


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    count, comment, *lines = *lines_of(data, has_comment=True), "", ""
    keys = keys_of(comment.encode())
    atom_lines, flags = _atom_lines(count.strip(), lines), pbc_flag(keys)
    cell, columns = _cell(keys, flags), columns_of(keys)
    flags |= columns.flags | second_structure_flag(comment.encode(), keys)
    if len(columns.spins + columns.moments) > _MOST_MOMENT_COLUMNS:
        columns, flags = columns._replace(spins=(), moments=()), flags | notes.DATA_PASSED_OVER
    table, spare = _table(atom_lines, columns, b"properties" in keys)
    names = [name.strip('"') for name in table[columns.element]]
    elements = [element_of(name) for name in names]
    flags |= spare | species_flag(names) | _unseen_flags(keys, table, columns, elements)
    if not columns.is_numbered and any(map(str.isdecimal, names)):
        flags |= notes.ELEMENT_GUESSED
    occupancies = list(map(as_occupancy, table[columns.occupancy])) if columns.occupancy >= 0 else None
    positions = as_positions(_vectors(table, columns.position))
    listing = Listing(cell, positions, True, elements, occupancies, flags, fields=fields_of(keys, fields))
    mixtures = listed_occupancies(keys)
    return listing if mixtures is None else _with_mixtures(listing, mixtures, table, columns)
