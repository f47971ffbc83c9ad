"""Where the values of the wanted tags are in a batch of blocks, and how to get at them."""

from typing import NamedTuple

import numpy as np

from pdd_cli.reading.cif.numbers import is_null
from pdd_cli.runtime.arrays import Int64_1D, Int64_2D, Int64_3D, UInt8_1D
from pdd_cli.runtime.kernels.jit import inner_helper

# The fields of an item: its values are FIRST, FIRST + STRIDE, ..., and the loop they are in ends before LAST.
# LEFT_OVER counts the values after its last whole row. CLASH is set if the tag is repeated with other values.
FIRST, ROWS, STRIDE, LAST, LEFT_OVER, CLASH = range(6)
# The state of a block, beside the marks of `tags.PREFIXES`. ATOMS_IN_TEXT: a text field holds a list of atoms.
SLOPPY, OPEN_FIELD, OVERFLOW, HAS_TAGS, ATOMS_IN_TEXT, ATOMS_IN_FRAME = 1, 2, 4, 8, 16, 32


class Items(NamedTuple):
    text: UInt8_1D
    values: Int64_2D  # the start and stop of each value in the text
    table: Int64_3D  # block, tag, field
    states: Int64_1D
    symmetry_keys: Int64_1D  # equal for blocks whose symmetry is written alike

    def raw(self, value: int, last: int | None = None) -> str:
        start, stop = self.values[value, 0], self.values[value if last is None else last, 1]
        return self.text[start:stop].tobytes().decode(errors="replace")

    def rows(self, block: int, tag: int) -> list[str]:
        """A tag's values, row by row."""
        first, _, stride, last, _, _ = self.table[block, tag].tolist()
        if first >= last:
            return []
        text = self.text.data
        return [str(text[start:stop], "utf-8", "replace") for start, stop in self.values[first:last:stride].tolist()]

    def column(self, block: int, tag: int) -> list[str]:
        """A tag's values, without the unknown ones."""
        return [value for value in map(str.strip, self.rows(block, tag)) if value not in ("", "?", ".")]


class Column(NamedTuple):
    """The part of an item that a loop over its rows needs."""

    first: int
    rows: int
    stride: int


@inner_helper
def column_of(items: Items, block: int, tag: int) -> Column:
    return Column(items.table[block, tag, FIRST], items.table[block, tag, ROWS], items.table[block, tag, STRIDE])


@inner_helper
def written_span(items: Items, column: Column, row: int) -> tuple[int, int]:
    """Where a value is in the text. An absent one is empty."""
    if row >= column.rows:
        return 0, 0
    value = np.uint64(column.first + row * column.stride)
    return items.values[value, 0], items.values[value, 1]


@inner_helper
def span(items: Items, column: Column, row: int) -> tuple[int, int]:
    """The same, but `?` and `.` are empty too."""
    start, stop = written_span(items, column, row)
    return (0, 0) if is_null(items.text, start, stop) else (start, stop)
