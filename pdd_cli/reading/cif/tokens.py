"""A forgiving tokenizer for CIF 1.1 and 2.0, with the one set of rules for where a text field and a block end.

A block ends before a line that starts with `data_`. Inside a text field such a line is only text, provided that
the field is then closed convincingly. Otherwise the field was never closed, and it ends with its block.

Text is normalised, starts with a newline, has one at `end`, and is padded.
"""

import numpy as np

from pdd_cli.reading.cif.masks import WINDOW, bytes_equal, find_byte, word_end
from pdd_cli.reading.cif.words import (
    END,
    HEADER,
    NEWLINE,
    OPEN_ENDED,
    SPACE,
    TAG,
    TEXT,
    UNCLOSED,
    VALUE,
    newline_before,
    skip_blanks,
    word_kind,
)
from pdd_cli.runtime.arrays import UInt8_1D
from pdd_cli.runtime.kernels.jit import helper
from pdd_cli.runtime.kernels.simd import lowest_bit

_LONGEST_LIST = 400  # bytes; a bracket that stays open for longer is part of a CIF 1.1 word


@helper
def _block_end(text: UInt8_1D, at: int, end: int) -> int:
    """The newline before the first header between `at` and `end`, or `end`."""
    underscore = find_byte(text, at + 4, end, ord("_"))
    while underscore < end:
        start = underscore - 4
        if word_kind(text, start, underscore + 1) == HEADER and newline_before(text, start) >= 0:
            return newline_before(text, start)
        underscore = find_byte(text, underscore + 1, end, ord("_"))
    return end


@helper
def _closes(text: UInt8_1D, start: int, stop: int, end: int) -> bool:
    """Whether a delimiter convinces as a closing one: no tag waits for a value before it, and no value follows."""
    while text[start - 1] <= SPACE:
        start -= 1
    while text[start - 1] > SPACE:
        start -= 1
    if text[start] == ord("_") or text[stop] > SPACE:
        return False
    following, _ = skip_blanks(text, stop, end)
    return following == end or word_kind(text, following, word_end(text, following)) != VALUE


@helper
def _next_delimiter(text: UInt8_1D, at: int, end: int) -> int:
    """The next newline that a semicolon follows, or `end`."""
    while at < end:
        found = bytes_equal(text, at, NEWLINE) & bytes_equal(text, at + 1, ord(";"))
        if found:
            return min(at + lowest_bit(found), end)
        at += WINDOW
    return end


@helper
def _text_field(text: UInt8_1D, at: int, end: int) -> tuple[int, int, int, int]:
    stop = _next_delimiter(text, at, end)
    block_end = _block_end(text, at, stop)
    if stop == end:
        return OPEN_ENDED, at + 1, block_end, block_end
    if block_end == stop or _closes(text, stop, stop + 2, end):
        return TEXT, at + 1, stop, stop + 2
    return UNCLOSED, at + 1, block_end, block_end


@helper
def _triple_quoted(text: UInt8_1D, at: int, end: int) -> tuple[int, int, int, int]:
    """One that is never closed ends with its line."""
    quote = text[at]
    stop = find_byte(text, at + 3, end, quote)
    while stop < end and not (text[stop + 1] == quote and text[stop + 2] == quote):
        stop = find_byte(text, stop + 1, end, quote)
    if stop < end and (_block_end(text, at, stop) == stop or _closes(text, stop, stop + 3, end)):
        return TEXT, at + 3, stop, stop + 3
    line_end = find_byte(text, at, end, NEWLINE)
    return (UNCLOSED if stop < end else OPEN_ENDED), at + 3, line_end, line_end


@helper
def _quoted(text: UInt8_1D, at: int, end: int) -> tuple[int, int, int, int]:
    """A quote closes before white space. One that never does is closed by its line."""
    quote = text[at]
    if text[at + 1] == quote and text[at + 2] == quote:
        return _triple_quoted(text, at, end)
    stop = at + 1
    while True:
        found = bytes_equal(text, stop, quote) | bytes_equal(text, stop, NEWLINE)
        if not found:
            stop += WINDOW
            continue
        stop += lowest_bit(found)
        if text[stop] == NEWLINE:
            return UNCLOSED, at + 1, stop, stop
        if text[stop + 1] <= SPACE:
            return VALUE, at + 1, stop, stop + 1
        stop += 1


@helper
def _list_end(text: UInt8_1D, at: int, end: int) -> int:
    """The end of a short CIF 2.0 list or table, or `at` if none starts there."""
    depth = 0
    for stop in range(at, min(end, at + _LONGEST_LIST)):
        bracket = text[stop] | 32
        depth += (bracket == ord("{")) - (bracket == ord("}"))
        if depth == 0:
            return stop + 1 if text[stop + 1] <= SPACE and _block_end(text, at, stop) == stop else at
        if text[stop] == NEWLINE and text[stop + 1] == ord("_"):
            break
    return at


@helper
def next_token(text: UInt8_1D, at: int, end: int) -> tuple[int, int, int, int, bool]:
    """The next token's kind, the start and stop of its content, where to go on, and whether it opens a line."""
    start, opens_line = skip_blanks(text, at, end)
    if start == end:
        return END, end, end, end, True
    byte = text[np.uint64(start)]
    if byte == ord("_"):
        kind, stop = TAG, word_end(text, start)
        at = stop
    elif byte == ord(";") and text[start - 1] == NEWLINE:
        kind, start, stop, at = _text_field(text, start, end)
    elif byte == ord("'") or byte == ord('"'):
        kind, start, stop, at = _quoted(text, start, end)
    else:
        at = stop = word_end(text, _list_end(text, start, end) if byte | 32 == ord("{") else start)
        kind = word_kind(text, start, stop)
    return kind, start, stop, at, opens_line
