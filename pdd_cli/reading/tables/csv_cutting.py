"""Cutting CSV and TSV into rows, in bounded memory and linear time.

The `csv` module lets a quote that is never closed swallow the rows after it. Here a value may span lines only if its
closing quote ends it. Otherwise its opening quote is an ordinary character.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.reading.tables import table_limits

_BLANK_LINES = re.compile(rb"[\r\n]*+")
_OPENING_QUOTE = re.compile(rb' *+"')
_LINE_END = re.compile(rb"[\r\n]")


class Cut(NamedTuple):
    text: bytes  # with its line end
    values: list[bytes]
    has_stray_quote: bool = False
    unclosed: int | None = None  # the column of such a quote, if none at all follows it


class _Patterns(NamedTuple):
    unquoted_values: re.Pattern[bytes]  # each with the delimiter after it
    rest_of_value: re.Pattern[bytes]  # and what ends it


@cache
def _patterns(delimiter: bytes) -> _Patterns:
    mark = re.escape(delimiter)
    return _Patterns(
        re.compile(rb'(?:[^"\r\n]*%s)?' % mark),
        re.compile(rb"([^%s\r\n]*+)(%s|\r\n?|\n|\Z)" % (mark, mark)),
    )


def _too_large(limit: str) -> Unreadable:
    return Unreadable("too-large", f"the rest of the table is not read: a row is over the limit of {limit}")


def _closing_quote(text: bytes | bytearray, at: int) -> int:
    """The first that is not doubled, or the end of the text. Stretches are searched at once, each twice as long."""
    size = 256
    while (at := text.find(b'"', at)) >= 0:
        if text[at + 1 : at + 2] != b'"':
            return at
        found = text[at : at + size].replace(b'""', b"  ").find(b'"')
        at, size = at + (size if found < 0 else found), min(2 * size, 1 << 20)
    return len(text)


def cut_row(text: bytes | bytearray, start: int, delimiter: bytes, is_final: bool) -> Cut | None:
    """The row that starts there. None if it may go on past the text, unless that `is_final`."""
    patterns, at, values = _patterns(delimiter), start, list[bytes]()
    has_stray_quote, unclosed = False, None
    while True:
        unquoted = patterns.unquoted_values.match(text, at)
        assert unquoted
        if len(values) + text.count(delimiter, at, unquoted.end()) > table_limits.MAX_CSV_COLUMNS:
            raise _too_large(f"{table_limits.MAX_CSV_COLUMNS:,} columns")
        values += [value.lstrip(b" ") for value in bytes(unquoted[0]).split(delimiter)[:-1]]
        opening = _OPENING_QUOTE.match(text, at := unquoted.end())
        closing = _closing_quote(text, opening.end()) if opening else at - 1
        rest = patterns.rest_of_value.match(text, closing + 1)
        assert rest
        if rest.end() == len(text) and not is_final:
            return None
        if opening and (closing == len(text) or (rest[1].strip() and _LINE_END.search(text, at, closing))):
            has_stray_quote, unclosed = True, len(values) if closing == len(text) else None
            opening, rest = None, patterns.rest_of_value.match(text, at)
            assert rest
        quoted = bytes(memoryview(text)[opening.end() : closing]).replace(b'""', b'"') if opening else b""
        values.append(quoted + (rest[1] if opening else rest[1].lstrip(b" ")))
        at = rest.end()
        if rest[2] != delimiter:
            return Cut(bytes(memoryview(text)[start:at]), values, has_stray_quote, unclosed)


def cut_rows(chunks: Iterable[bytes], delimiter: bytes) -> Iterator[Cut]:
    """All of the text, in rows. An unfinished row is tried again each time that the text in hand has doubled."""
    text, tried = bytearray(), 0

    def whole_rows(is_final: bool) -> Iterator[Cut]:
        at = 0
        while at < len(text):
            blank = _BLANK_LINES.match(text, at)
            cut = Cut(bytes(blank[0]), []) if blank and blank[0] else cut_row(text, at, delimiter, is_final)
            if cut is None:
                break
            at += len(cut.text)
            yield cut
        del text[:at]

    try:
        for chunk in chunks:
            text += chunk
            if len(text) >= 2 * tried or len(text) > table_limits.MAX_CSV_ROW_BYTES:
                yield from whole_rows(False)
                tried = len(text)
            if tried > table_limits.MAX_CSV_ROW_BYTES:
                raise _too_large(f"{table_limits.MAX_CSV_ROW_BYTES >> 20} MiB, or has a quote that is never closed")
    except Exception:  # what came before a break in the file is kept
        yield from whole_rows(False) if len(text) > tried else ()
        raise
    yield from whole_rows(True)
