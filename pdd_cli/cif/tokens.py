"""A forgiving tokenizer for CIF 1.1 and 2.0. Text is normalised, and each block has a newline before and after it."""

import numpy as np

from pdd_cli.arrays import UInt8_1D
from pdd_cli.compiled.jit import helper

END, TAG, LOOP, HEADER, FRAME, VALUE, UNCLOSED = range(7)
_LOOP, _DATA, _SAVE, _STOP = (int.from_bytes(word) for word in (b"loop", b"data", b"save", b"stop"))
_NEWLINE = ord("\n")


@helper
def _keyword(text: UInt8_1D, start: int, stop: int) -> int:
    word = 0
    for i in range(start, start + 4):
        word = word << 8 | text[i] | 32
    if word == _DATA:
        return HEADER
    if word == _SAVE:
        return FRAME
    if stop == start + 5 and (word == _LOOP or word == _STOP):
        return LOOP if word == _LOOP else HEADER
    return VALUE


@helper
def _text_field(text: UInt8_1D, at: int, end: int) -> tuple[int, int, int, int]:
    for stop in range(at, end - 1):
        if text[stop] == _NEWLINE and text[stop + 1] == ord(";"):
            return VALUE, at + 1, stop, stop + 2
    return UNCLOSED, at + 1, end, end


@helper
def _quoted(text: UInt8_1D, at: int, end: int) -> tuple[int, int, int, int]:
    """A quote closes before white space. One that never does is closed by its line."""
    quote = text[at]
    if text[at + 1] == quote and text[at + 2] == quote:
        for stop in range(at + 3, end - 2):
            if text[stop] == quote and text[stop + 1] == quote and text[stop + 2] == quote:
                return VALUE, at + 3, stop, stop + 3
    stop = at + 1
    while text[stop] != _NEWLINE:
        if text[stop] == quote and text[stop + 1] <= ord(" "):
            return VALUE, at + 1, stop, stop + 1
        stop += 1
    return UNCLOSED, at + 1, stop, stop


@helper
def _list_end(text: UInt8_1D, at: int, end: int) -> int:
    """The end of a short CIF 2.0 list or table, or `at` if none starts there."""
    depth = 0
    for stop in range(at, min(end, at + 400)):
        bracket = text[stop] | 32
        depth += (bracket == ord("{")) - (bracket == ord("}"))
        if depth == 0:
            return stop + 1 if text[stop + 1] <= ord(" ") else at
        if text[stop] == _NEWLINE and text[stop + 1] == ord("_"):
            break
    return at


@helper
def next_token(text: UInt8_1D, at: int, end: int) -> tuple[int, int, int, int, bool]:
    """The next token's kind, the start and stop of its content, where to go on, and whether it opens a line."""
    fresh = False
    while True:
        if at >= end:
            return END, end, end, end, True
        byte = text[np.uint64(at)]  # an unsigned index spares the test for a negative one
        if byte == ord("#"):
            while text[at + 1] != _NEWLINE:
                at += 1
        elif byte > ord(" "):
            break
        fresh |= byte == _NEWLINE
        at += 1
    if byte == ord(";") and text[at - 1] == _NEWLINE:
        kind, start, stop, at = _text_field(text, at, end)
    elif byte == ord("'") or byte == ord('"'):
        kind, start, stop, at = _quoted(text, at, end)
    else:
        start = at
        if byte | 32 == ord("{"):
            at = _list_end(text, at, end)
        while text[np.uint64(at)] > ord(" "):
            at += 1
        kind, stop = TAG if byte == ord("_") else VALUE, at
        if kind == VALUE and stop - start >= 5 and text[start + 4] == ord("_"):
            kind = _keyword(text, start, stop)
    return kind, start, stop, at, fresh
