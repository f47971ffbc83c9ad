"""CSV rows from columns, formatted by a kernel so that millions of them take seconds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.report.text import csv_field
from pdd_cli.runtime.arrays import Array, Int64_1D, Int64_2D, UInt8_1D, starts_of
from pdd_cli.runtime.kernels.jit import kernel
from pdd_cli.runtime.kernels.texts import Texts, pack, write_decimal, write_text
from pdd_cli.runtime.scratch.columns import unpack

_IS_TEXT, _EMPTY = -1, -1
_LONGEST_NUMBER = 21
_MAY_NEED_QUOTES = re.compile(rb'[",;\t\r\n\0]')
_MAY_START_A_FORMULA = np.isin(np.arange(256), list(b" =+-@"))


class TextCells(NamedTuple):
    texts: Texts  # ready for CSV
    places: Array  # per row, which of them it has


class NumberCells(NamedTuple):
    values: Array  # at least 0, or NaN for an empty cell
    decimals: int


Cells = TextCells | NumberCells


def escaped(texts: Texts) -> Texts:
    """Most texts need no escaping, which can be seen for all of them at once."""
    firsts = texts.starts[:-1][np.diff(texts.starts) > 0]
    if not _MAY_NEED_QUOTES.search(texts.data.data) and not _MAY_START_A_FORMULA[texts.data[firsts]].any():
        return texts
    return pack([csv_field(text.decode()).encode() for text in unpack(texts)])


def choice_cells(choices: Sequence[str], places: Array) -> TextCells:
    return TextCells(escaped(pack([choice.encode() for choice in choices])), places)


def flag_cells(flags: Array, is_empty: Array | None = None) -> TextCells:
    return choice_cells(("false", "true", ""), flags if is_empty is None else np.where(is_empty, 2, flags))


@kernel
def _format(cells: Int64_2D, decimals: Int64_1D, texts: Texts, out: UInt8_1D) -> int:
    at = 0
    for row in range(cells.shape[1]):
        for column in range(len(decimals)):
            if decimals[column] == _IS_TEXT:
                at = write_text(out, at, texts, cells[column, row])
            elif cells[column, row] != _EMPTY:
                at = write_decimal(out, at, cells[column, row], decimals[column])
            out[at] = ord(",")
            at += 1
        out[at - 1] = ord("\n")
    return at


def format_rows(columns: Sequence[Cells]) -> memoryview:
    rows = len(columns[0].places if isinstance(columns[0], TextCells) else columns[0].values)
    cells = np.empty((len(columns), rows), np.int64)
    decimals = np.full(len(columns), _IS_TEXT)
    data, lengths, size = [np.empty(0, np.uint8)], [np.empty(0, np.int64)], cells.size
    for number, column in enumerate(columns):
        if isinstance(column, TextCells):
            cells[number] = column.places
            size += int(np.diff(column.texts.starts)[cells[number]].sum())
            cells[number] += sum(map(len, lengths))
            data.append(column.texts.data)
            lengths.append(np.diff(column.texts.starts))
        else:
            scaled = np.minimum(column.values * 10.0**column.decimals + 0.5, 9e18)
            cells[number] = np.where(np.isnan(scaled), _EMPTY, scaled)
            decimals[number] = column.decimals
            size += _LONGEST_NUMBER * rows
    out = np.empty(size, np.uint8)
    texts = Texts(np.concatenate(data), starts_of(np.concatenate(lengths)))
    return out[: _format(cells, decimals, texts, out)].data
