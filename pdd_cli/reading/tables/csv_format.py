"""CSV and TSV as a row of the table of formats."""

import codecs
import itertools
from collections.abc import Iterator
from contextlib import suppress

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.compression import CHUNK, chunks
from pdd_cli.reading.opened import Opened
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named
from pdd_cli.reading.signs import count_structures
from pdd_cli.reading.sources import FILE, Source
from pdd_cli.reading.tables.columns import ROWS_GUESSED_FROM, chosen_column, find_columns, usual_columns
from pdd_cli.reading.tables.csv_cutting import Cut, cut_row, cut_rows
from pdd_cli.reading.tables.rows import Row, row_records
from pdd_cli.reading.text.encodings import as_utf8

_HEADER_LINES = 20  # a title or empty rows may come before the header
_DELIMITERS = (b",", b";", b"\t", b"|")


def _decoded(values: list[bytes]) -> list[str]:
    return [value.replace(b"\0", b"").decode(errors="surrogateescape") for value in values]


def _readings(head: bytes) -> Iterator[tuple[list[str], bytes, int]]:
    """The first lines under each delimiter, commonest first, with where they end."""
    end = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
    for line in head[end:].splitlines(keepends=True)[:_HEADER_LINES]:
        end += len(line)
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True) if line.strip() else ():
            with suppress(Unreadable):
                if cut := cut_row(line, 0, delimiter, is_final=True):
                    yield _decoded(cut.values), delimiter, end


def _header(head: bytes, source: Source) -> tuple[list[str], bytes, int]:
    """The first line that names the column of CIFs. Only a table without one is searched for another kind."""
    chosen = (reading for reading in _readings(head) if chosen_column(reading[0], source) is not None)
    usual = (reading for reading in _readings(head) if usual_columns(reading[0]) is not None)
    return next(itertools.chain(chosen, usual, _readings(head)), ([], b",", 0))


def _rows(opened: Opened, contents: Contents) -> Iterator[tuple[bytes, Iterator[Named] | None]]:
    """All of the text, a row at a time, with the row's records. Headers and empty rows have None."""
    text = as_utf8(chunks(opened.stream))
    head = next(text, b"")
    names, delimiter, end = _header(head, contents.source)
    cuts: Iterator[Cut] = cut_rows(itertools.chain([head[end:]], text), delimiter)
    looked_at: list[Cut] = []

    def first_rows() -> Iterator[list[bytes]]:
        for cut in itertools.islice(cuts, ROWS_GUESSED_FROM):
            looked_at.append(cut)
            yield cut.values[: len(names)]

    columns, numbers = find_columns(names, contents.source, contents.fields, first_rows), itertools.count(1)
    yield head[:end], None
    for cut in itertools.chain(looked_at, cuts):
        values = _decoded(cut.values)
        if cut.unclosed is not None and (cut.unclosed in columns.needed() or not cut.text.endswith((b"\n", b"\r"))):
            raise EOFError("the table is cut short inside a quoted value")
        if not any(map(str.strip, values)) or values == names:
            yield cut.text, None
            continue
        by_column = dict(enumerate(values + [""] * (len(names) - len(values))))
        flags = notes.REPAIRED_SYNTAX if cut.has_stray_quote else 0
        row = Row(next(numbers), by_column, flags, has_decimal_commas=delimiter == b";")
        yield cut.text, row_records(contents, opened.name, columns, row)


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    for _, records in _rows(opened, contents):
        yield from records or ()


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    for text, records in _rows(opened, Contents(source)):
        if records is None or sieve.keeps(name for name, _ in records):
            yield text


def holds_structures(opened: Opened) -> bool:
    head, source = b"".join(as_utf8([opened.stream.read(CHUNK)])), Source(opened.name, FILE, "")
    names, _, _ = _header(head, source)
    return chosen_column(names, source) is not None or usual_columns(names) is not None or count_structures(head, 1) > 0
