"""The kinds of token, and bare words: keywords, tags, and runs of plain values, which are most of a CIF."""

import numpy as np

from pdd_cli.reading.cif.masks import WINDOW, bytes_above, bytes_equal, find_byte
from pdd_cli.runtime.arrays import Int64_2D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper
from pdd_cli.runtime.kernels.simd import lowest_bit

END, TAG, LOOP, HEADER, STOP, FRAME = range(6)
# The kinds from here on are values.
VALUE = 6
TEXT = 7  # a text field or a string in triple quotes
UNCLOSED = 8  # a quote that ends with its line, or a text field that ends at the next block
OPEN_ENDED = 9  # the same, where text beyond the end might still close it

NEWLINE, SPACE = ord("\n"), ord(" ")
_LOOP, _DATA, _SAVE, _STOP = (int.from_bytes(word) for word in (b"loop", b"data", b"save", b"stop"))


@inner_helper
def word_kind(text: UInt8_1D, start: int, stop: int) -> int:
    if text[np.uint64(start)] == ord("_"):  # an unsigned index spares the test for a negative one
        return TAG
    if stop - start < 5 or text[np.uint64(start + 4)] != ord("_"):
        return VALUE
    letters = 0
    for at in range(start, start + 4):
        letters = letters << 8 | text[at] | 32
    if letters == _DATA:
        return HEADER
    if letters == _SAVE:
        return FRAME
    if stop == start + 5 and letters == _LOOP:
        return LOOP
    return STOP if stop == start + 5 and letters == _STOP else VALUE


@inner_helper
def skip_blanks(text: UInt8_1D, at: int, end: int) -> tuple[int, bool]:
    """Pass over white space and comments. Returns where the next token starts, and whether it opens a line."""
    opens_line = False
    while at < end:
        byte = text[np.uint64(at)]
        if byte == ord("#"):
            at = find_byte(text, at, end, NEWLINE)
        elif byte > SPACE:
            return at, opens_line
        else:
            opens_line |= byte == NEWLINE
            at += 1
    return end, True


@helper
def newline_before(text: UInt8_1D, at: int) -> int:
    """The place of the newline before `at`, or -1 if more than white space lies between them."""
    while text[at - 1] <= SPACE:
        at -= 1
        if text[at] == NEWLINE:
            return at
    return -1


@inner_helper
def _special_bytes(text: UInt8_1D, at: int) -> int:
    """Every token but a bare value holds one of these, and so does a comment."""
    quotes = bytes_equal(text, at, ord("'")) | bytes_equal(text, at, ord('"')) | bytes_equal(text, at, ord(";"))
    brackets = bytes_equal(text, at, ord("[")) | bytes_equal(text, at, ord("{"))
    return quotes | brackets | bytes_equal(text, at, ord("_")) | bytes_equal(text, at, ord("#"))


@helper
def take_plain_values(text: UInt8_1D, at: int, end: int, values: Int64_2D, used: int, room: int) -> tuple[int, int]:
    """Note bare values, a window at a time. Returns where to go on, and the values used.

    It is exact because only words that end before the next special byte are taken, and those can be nothing else.
    """
    while used + WINDOW <= room:
        filled = bytes_above(text, at, SPACE)
        starts = filled & ~(filled << 1)
        stops = ~filled & (filled << 1)
        barriers = _special_bytes(text, at)
        if end + 1 - at < WINDOW:
            barriers |= 1 << (end + 1 - at)
        stops &= (barriers & -barriers) - 1  # those below the lowest barrier
        if not stops:
            break
        window = at
        while stops:
            at = window + lowest_bit(stops)
            values[np.uint64(used), 0] = window + lowest_bit(starts)
            values[np.uint64(used), 1] = at
            used += 1
            starts &= starts - 1
            stops &= stops - 1
    return at, used


@helper
def skip_plain_values(text: UInt8_1D, at: int, end: int) -> int:
    """Pass over bare values, to the end of the last one before the next special byte."""
    stop = at
    while stop < end and not _special_bytes(text, stop):
        stop += WINDOW
    if stop < end:
        stop += lowest_bit(_special_bytes(text, stop))
    stop = min(stop, end)
    while stop > at and text[np.uint64(stop - 1)] > SPACE:
        stop -= 1
    while stop > at and text[np.uint64(stop - 1)] <= SPACE:
        stop -= 1
    return stop
