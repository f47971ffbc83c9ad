"""One compiled pass over many blocks, which notes where the values of the wanted tags are."""

import numpy as np

from pdd_cli.limits import MAX_VALUES
from pdd_cli.reading.cif.items import (
    ATOMS_IN_FRAME,
    ATOMS_IN_TEXT,
    CLASH,
    FIRST,
    HAS_TAGS,
    LAST,
    LEFT_OVER,
    OPEN_FIELD,
    OVERFLOW,
    ROWS,
    SLOPPY,
    STRIDE,
    Items,
)
from pdd_cli.reading.cif.lookup import TagTable, tag_marks, tag_number, tag_table
from pdd_cli.reading.cif.masks import Joined, eight_bytes, find_byte, word_end
from pdd_cli.reading.cif.numbers import is_null, read_number
from pdd_cli.reading.cif.tags import (
    CARTESIAN,
    COUNT,
    FRACTIONAL,
    LABEL,
    MAGNETIC_GROUP,
    MAGNETISM,
    MORE_GEOMETRY,
    OCCUPANCY,
    SOLVENT_MASK,
    SUPERSPACE_GROUP,
    SYMMETRY_END,
    SYMMETRY_START,
    TYPE,
)
from pdd_cli.reading.cif.tokens import next_token
from pdd_cli.reading.cif.words import (
    END,
    FRAME,
    HEADER,
    LOOP,
    TAG,
    TEXT,
    VALUE,
    newline_before,
    skip_plain_values,
    take_plain_values,
)
from pdd_cli.runtime.arrays import Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel
from pdd_cli.runtime.kernels.ordering import mix

_MAX_COLUMNS = 1000


@helper
def _same_value(items: Items, a: int, b: int) -> bool:
    text, start, other = items.text, items.values[a, 0], items.values[b, 0]
    size, other_size, same = items.values[a, 1] - start, items.values[b, 1] - other, 0
    while same < min(size, other_size) and text[start + same] == text[other + same]:
        same += 1
    if same == size == other_size:
        return True
    return read_number(text, start, start + size) == read_number(text, other, other + other_size)


@inner_helper
def _is_known(items: Items, first: int, rows: int) -> bool:
    return rows > 1 or (rows == 1 and not is_null(items.text, items.values[first, 0], items.values[first, 1]))


@inner_helper
def _record(items: Items, block: int, tag: int, first: int, stride: int, last: int, size: int) -> None:
    """Note a tag's values. If it has some already, they stay, and a difference is a clash."""
    item = items.table[block, tag]
    rows = size // stride if stride > 1 else size
    if not _is_known(items, item[FIRST], item[ROWS]):
        item[FIRST], item[ROWS], item[STRIDE] = first, rows, stride
        item[LAST], item[LEFT_OVER] = last, size - rows * stride
    elif _is_known(items, first, rows):
        item[CLASH] |= rows != item[ROWS]
        for row in range(min(rows, item[ROWS])):
            item[CLASH] |= not _same_value(items, first + row * stride, item[FIRST] + row * item[STRIDE])


@inner_helper
def _record_loop(items: Items, block: int, columns: Int64_1D, width: int, first: int, last: int) -> None:
    """Labels and types beside the coordinates come before those that a displacement loop repeats."""
    has_coordinates = is_second_list = False
    for column in range(width):
        if FRACTIONAL <= columns[column] < CARTESIAN + 3:
            has_coordinates = True
            earlier = items.table[block, columns[column]]
            is_second_list |= earlier[STRIDE] > 1 and _is_known(items, earlier[FIRST], earlier[ROWS])
    for column in range(width):
        tag = columns[column]
        if tag >= 0:
            names_atoms = (tag == LABEL or tag == TYPE) and width > 1 and not is_second_list
            if names_atoms and has_coordinates:
                items.table[block, tag, ROWS] = 0
            if not (names_atoms and items.table[block, tag, ROWS]):
                _record(items, block, tag, first + column, width, last, last - first)


@helper
def _text_state(tag_lookup: TagTable, text: UInt8_1D, kind: int, start: int, stop: int, end: int) -> int:
    """What a text field or an unclosed quote adds to the state of its block."""
    state = 0 if kind == TEXT else OPEN_FIELD if stop == end else SLOPPY
    at = find_byte(text, start, stop, ord("_"))
    while at < stop:
        after = word_end(text, at)
        if newline_before(text, at) >= 0:
            tag = tag_number(tag_lookup, text, at, after)
            if tag == FRACTIONAL or tag == CARTESIAN:
                return state | ATOMS_IN_TEXT
        at = find_byte(text, after, stop, ord("_"))
    return state


@helper
def _marks_in_frame(text: UInt8_1D, tag: int, start: int, stop: int) -> int:
    """Nothing in a save frame is read, so whatever bears on the atoms there is passed over."""
    if tag == FRACTIONAL or tag == CARTESIAN:
        return ATOMS_IN_FRAME
    marks = tag_marks(text, start, stop)
    flagged = marks & (MAGNETISM | SOLVENT_MASK)
    is_telling = tag == OCCUPANCY or SYMMETRY_START <= tag < SYMMETRY_END or marks != flagged
    return flagged | (MORE_GEOMETRY if is_telling else 0)


@helper
def _scan_block(items: Items, tag_lookup: TagTable, block: int, at: int, end: int, columns: Int64_1D, used: int) -> int:
    """Each round of the outer loop takes one item, one loop or one stray token. Returns the values used."""
    text, values, state, in_frame = items.text, items.values, 0, False
    room = min(len(values), used + MAX_VALUES)
    kind, start, stop, at, opens_line = next_token(text, at, end)
    while kind != END:
        opener = kind
        if opener == FRAME:
            in_frame = stop > start + len("save_")
        elif opener >= VALUE and state & HAS_TAGS:
            state |= SLOPPY
        if opener > VALUE:
            state |= _text_state(tag_lookup, text, kind, start, stop, end)
        if opener != TAG:
            kind, start, stop, at, opens_line = next_token(text, at, end)
        if opener != TAG and opener != LOOP:
            continue

        # The tags: one for an item, or all the columns of a loop.
        width, wanted, marks = 0, False, 0
        while kind == TAG and width < len(columns) and (opener == LOOP or width == 0):
            tag = tag_number(tag_lookup, text, start, stop)
            if in_frame:
                marks |= _marks_in_frame(text, tag, start, stop)
                tag = -1
            elif not 0 <= tag < COUNT:
                marks |= tag_marks(text, start, stop)
            columns[width] = tag
            wanted |= tag >= 0
            width += 1
            state |= HAS_TAGS
            kind, start, stop, at, opens_line = next_token(text, at, end)

        # The values. On an item's own line, a word that looks like a keyword is a value too.
        first, has_value = used, False
        while kind >= VALUE or (kind >= HEADER and opener == TAG and not opens_line):
            if kind > VALUE:
                state |= _text_state(tag_lookup, text, kind, start, stop, end)
            if marks and not is_null(text, start, stop):
                state |= marks
            if opener == TAG and has_value:
                if opens_line:
                    break
                state |= SLOPPY  # words without quotes: the value runs to the end of its line
                if used > first:
                    values[first, 1] = stop
            elif wanted and used == room:
                state |= OVERFLOW
            elif wanted:
                values[used, 0], values[used, 1] = start, stop
                used += 1
            has_value = True
            if opener == LOOP and not marks & ~state:
                if wanted:
                    at, used = take_plain_values(text, at, end, values, used, room)
                else:
                    at = skip_plain_values(text, at, end)
            kind, start, stop, at, opens_line = next_token(text, at, end)
        if used > first:
            _record_loop(items, block, columns, width, first, used)
    items.states[block] = state
    return used


@helper
def _symmetry_key(items: Items, block: int) -> int:
    key = items.states[block] & (MAGNETIC_GROUP | SUPERSPACE_GROUP)
    for tag in range(SYMMETRY_START, SYMMETRY_END):
        item = items.table[block, tag]
        if item[STRIDE] and item[FIRST] < item[LAST]:
            at, stop = items.values[item[FIRST], 0], items.values[item[LAST] - 1, 1]
            key = mix(mix(mix(mix(key, tag), item[STRIDE]), item[CLASH]), stop - at)
            while at + 8 <= stop:
                key = mix(key, eight_bytes(items.text, at))
                at += 8
            for rest in range(at, stop):
                key = mix(key, items.text[rest])
    return key


@kernel
def _scan(items: Items, tag_lookup: TagTable, starts: Int64_1D, columns: Int64_1D) -> None:
    used = 0
    for block in range(len(items.states)):
        used = _scan_block(items, tag_lookup, block, starts[block], starts[block + 1], columns, used)
        items.symmetry_keys[block] = _symmetry_key(items, block)


def scan(blocks: Joined, fields: tuple[str, ...] = ()) -> Items:
    """Scan normalised blocks. Together they should be a few megabytes, or a single large one."""
    text, starts = blocks
    count = len(starts) - 1
    values = np.empty((min(len(text) // 2, MAX_VALUES), 2), np.int64)
    table = np.zeros((count, COUNT + len(fields), 6), np.int64)
    items = Items(text, values, table, *np.empty((2, count), np.int64))
    tag_lookup, _ = tag_table(fields)
    _scan(items, tag_lookup, starts, np.empty(_MAX_COLUMNS, np.int64))
    return items
