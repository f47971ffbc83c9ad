"""One compiled pass over many blocks, which notes where the values of the wanted tags are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Int64_1D, Int64_2D, Int64_3D, UInt8_1D, starts_of
from pdd_cli.cif import tags
from pdd_cli.cif.lookup import TagTable, tag_number, tag_table
from pdd_cli.cif.numbers import is_null, read_number
from pdd_cli.cif.tags import COUNT, LABEL, SYMMETRY_END, SYMMETRY_START, TYPE
from pdd_cli.cif.tokens import END, FRAME, HEADER, LOOP, TAG, UNCLOSED, VALUE, next_token
from pdd_cli.compiled.jit import helper, kernel
from pdd_cli.compiled.ordering import mix
from pdd_cli.limits import MAX_VALUES

# The fields of an item: its values are FIRST, FIRST + STRIDE, ..., and the loop they are in ends before LAST.
# LEFT_OVER counts the values after its last whole row. CLASH is set if the tag is repeated with other values.
FIRST, ROWS, STRIDE, LAST, LEFT_OVER, CLASH = range(6)
# The state of a block.
SLOPPY, OPEN_FIELD, OVERFLOW, HAS_TAGS = 1, 2, 4, 8
_COORDINATES, _COORDINATES_END = tags.FRACTIONAL, tags.CARTESIAN + 3


class Items(NamedTuple):
    text: UInt8_1D
    values: Int64_2D  # the start and stop of each value in the text
    table: Int64_3D  # block, tag, field
    states: Int64_1D
    symmetry_keys: Int64_1D  # equal for blocks whose symmetry is written alike

    def raw(self, value: int, last: int | None = None) -> str:
        start, stop = self.values[value, 0], self.values[value if last is None else last, 1]
        return self.text[start:stop].tobytes().decode(errors="replace")

    def column(self, block: int, tag: int) -> list[str]:
        """A tag's values, without the unknown ones."""
        first, stride, last = self.table[block, tag, [FIRST, STRIDE, LAST]].tolist()
        values = (self.raw(value).strip() for value in range(first, last, stride or 1))
        return [value for value in values if value not in ("", "?", ".")]


@helper
def _same_value(items: Items, a: int, b: int) -> bool:
    text, start, other = items.text, items.values[a, 0], items.values[b, 0]
    size, other_size, same = items.values[a, 1] - start, items.values[b, 1] - other, 0
    while same < min(size, other_size) and text[start + same] == text[other + same]:
        same += 1
    if same == size == other_size:
        return True
    return read_number(text, start, start + size) == read_number(text, other, other + other_size)


@helper
def _record(items: Items, item: Int64_1D, first: int, stride: int, last: int, size: int) -> None:
    """Note a tag's values. If it has some already, they stay, and a difference is a clash."""
    rows = size // stride
    known = item[ROWS] > 1 or (
        item[ROWS] == 1 and not is_null(items.text, items.values[item[FIRST], 0], items.values[item[FIRST], 1])
    )
    if not known:
        item[FIRST], item[ROWS], item[STRIDE], item[LAST], item[LEFT_OVER] = first, rows, stride, last, size % stride
    elif rows > 1 or (rows == 1 and not is_null(items.text, items.values[first, 0], items.values[first, 1])):
        item[CLASH] |= rows != item[ROWS]
        for row in range(min(rows, item[ROWS])):
            item[CLASH] |= not _same_value(items, first + row * stride, item[FIRST] + row * item[STRIDE])


@helper
def _record_loop(items: Items, block: int, columns: Int64_1D, width: int, first: int, last: int) -> None:
    """Labels and types beside the coordinates come before those that a displacement loop repeats."""
    has_coordinates = False
    for column in range(width):
        has_coordinates |= _COORDINATES <= columns[column] < _COORDINATES_END
    for column in range(width):
        tag = columns[column]
        if tag >= 0:
            item = items.table[block, tag]
            names_atoms = (tag == LABEL or tag == TYPE) and width > 1
            if names_atoms and has_coordinates:
                item[ROWS] = 0
            if has_coordinates or not (names_atoms and item[ROWS]):
                _record(items, item, first + column, width, last, last - first)


@helper
def _scan_block(
    items: Items, wanted_tags: TagTable, block: int, at: int, end: int, columns: Int64_1D, used: int
) -> int:
    """Each round of the outer loop takes one item, one loop or one stray token. Returns the values used."""
    text, values, state, in_frame = items.text, items.values, 0, False
    room = min(len(values), used + MAX_VALUES)
    kind, start, stop, at, fresh = next_token(text, at, end)
    while kind != END:
        opener, width, wanted, first = kind, 0, False, used
        if opener == FRAME:
            in_frame = stop > start + 5
        elif opener >= VALUE and state & HAS_TAGS:
            state |= SLOPPY
        if opener != TAG:
            kind, start, stop, at, fresh = next_token(text, at, end)
        if opener != TAG and opener != LOOP:
            continue
        while kind == TAG and width < len(columns) and (opener == LOOP or width == 0):
            columns[width] = -1 if in_frame else tag_number(wanted_tags, text, start, stop)
            wanted |= columns[width] >= 0
            width += 1
            state |= HAS_TAGS
            kind, start, stop, at, fresh = next_token(text, at, end)
        seen = 0
        while kind >= VALUE or (kind >= HEADER and opener == TAG and not fresh):
            if kind == UNCLOSED:
                state |= OPEN_FIELD if stop == end else SLOPPY
            if opener == TAG and seen:
                if fresh:
                    break
                state |= SLOPPY  # words without quotes: the value runs to the end of its line
                if used > first:
                    values[first, 1] = stop
            elif wanted and used == room:
                state |= OVERFLOW
            elif wanted:
                values[used, 0], values[used, 1] = start, stop
                used += 1
            seen += 1
            kind, start, stop, at, fresh = next_token(text, at, end)
        if used > first:
            _record_loop(items, block, columns, width, first, used)
    items.states[block] = state
    return used


@helper
def _symmetry_key(items: Items, block: int) -> int:
    key = 0
    for tag in range(SYMMETRY_START, SYMMETRY_END):
        item = items.table[block, tag]
        if item[STRIDE] and item[FIRST] < item[LAST]:
            key = mix(mix(mix(key, tag), item[STRIDE]), item[CLASH])
            for at in range(items.values[item[FIRST], 0], items.values[item[LAST] - 1, 1]):
                key = mix(key, items.text[at])
    return key


@kernel
def _scan(items: Items, wanted_tags: TagTable, starts: Int64_1D, columns: Int64_1D) -> None:
    used = 0
    for block in range(len(items.states)):
        used = _scan_block(items, wanted_tags, block, starts[block], starts[block + 1], columns, used)
        items.symmetry_keys[block] = _symmetry_key(items, block)


def scan(texts: Sequence[bytes], fields: tuple[str, ...] = ()) -> Items:
    """Scan normalised blocks. Together they should be a few megabytes, or a single large one."""
    text = np.frombuffer(bytearray(b"\n").join([b"", *texts, b"\n\n"]), np.uint8)
    values = np.empty((min(len(text) // 2, MAX_VALUES), 2), np.int64)
    count = len(texts)
    items = Items(text, values, np.zeros((count, COUNT + len(fields), 6), np.int64), *np.empty((2, count), np.int64))
    _scan(items, tag_table(fields)[0], starts_of([len(block) + 1 for block in texts]), np.empty(1000, np.int64))
    return items
