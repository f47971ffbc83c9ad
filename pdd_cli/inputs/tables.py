"""The rows of CSV and Parquet tables that have a column of CIF text."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence
from typing import IO, Any

from pdd_cli.cif.text import wide_encoding
from pdd_cli.errors import Unreadable
from pdd_cli.inputs.compression import peek
from pdd_cli.inputs.sources import Source
from pdd_cli.limits import MAX_BLOCK_BYTES

_CIF_COLUMNS = ("cif", "cif_text", "cif_string", "cif_str")
_ID_COLUMNS = ("material_id", "id", "structure_id", "entry_id", "identifier")
_HEADER_LINES = 20  # a title or empty rows may come before the header

Row = tuple[str, bytes]


def _find(names: Sequence[str], wanted: str | None, usual: Sequence[str]) -> int | None:
    if wanted in names:
        return names.index(wanted)
    plain = [name.strip().lower().replace(" ", "_") for name in names]
    options = [wanted.strip().lower().replace(" ", "_")] if wanted else usual
    return next((plain.index(option) for option in options if option in plain), None)


def _columns(names: Sequence[str], source: Source) -> tuple[int, int | None]:
    cif, key = _find(names, source.cif_column, _CIF_COLUMNS), _find(names, source.id_column, _ID_COLUMNS)
    has = f"its columns are {', '.join(repr(name[:40]) for name in names[:20]) or 'missing'}"
    if cif is None:
        raise Unreadable("table", f"the table has no column {source.cif_column or 'cif'!r} (see --cif-column); {has}")
    if key is None and source.id_column:
        raise Unreadable("table", f"the table has no column {source.id_column!r} (see --id-column); {has}")
    return cif, key


def _row(number: int, key: Any, text: Any) -> Row:
    """A row without an id is known by its number. Some exports write line ends as a backslash and `n`."""
    data = text if isinstance(text, bytes) else str(text or "").encode(errors="surrogateescape")
    if b"\n" not in data.strip():
        data = data.replace(b"\\r", b"\r").replace(b"\\n", b"\n")
    return ("" if key is None else str(key).strip()) or str(number), data


def _header(lines: Iterator[str], source: Source) -> tuple[list[str], str]:
    """The first line that names the CIF column, and the delimiter under which it does."""
    first: list[str] = []
    for line in itertools.islice(lines, _HEADER_LINES):
        for delimiter in sorted(",;\t|", key=line.count, reverse=True):
            names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            first = first or names
            if _find(names, source.cif_column, _CIF_COLUMNS) is not None:
                return names, delimiter
    return first, ","


def _whole_rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """The csv module takes the end of the file for a closing quote, and would pass on half a CIF."""
    is_at_end = False

    def watched() -> Iterator[str]:
        nonlocal is_at_end
        yield from lines
        is_at_end = True

    for row in csv.reader(watched(), delimiter=delimiter, skipinitialspace=True):
        if is_at_end:
            raise EOFError("the table is cut short inside a quoted value")
        yield row


def csv_rows(stream: IO[bytes], source: Source) -> Iterator[Row]:
    head, stream = peek(stream)
    encoding = wide_encoding(head)
    text = io.TextIOWrapper(stream, encoding or "utf-8-sig", "replace" if encoding else "surrogateescape", newline="")
    lines = (line.replace("\0", "") for line in iter(lambda: text.readline(MAX_BLOCK_BYTES // 8), ""))
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BLOCK_BYTES // 4))  # the module holds 4 bytes a character
    try:
        names, delimiter = _header(lines, source)
        cif, key = _columns(names, source)
        rows = _whole_rows(lines, delimiter)
        for number, row in enumerate((row for row in rows if any(map(str.strip, row)) and row != names), 1):
            row += [""] * (len(names) - len(row))
            yield _row(number, None if key is None else row[key], row[cif])
    except csv.Error as error:
        raise Unreadable("table", f"the table is not valid CSV: {error}") from None


def parquet_rows(path: str, source: Source) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with open(path, "rb") as file:
            table = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            names = table.schema_arrow.names
            wanted = [names[column] for column in _columns(names, source) if column is not None]
            numbers = itertools.count(1)
            for batch in table.iter_batches(256, columns=wanted, use_threads=False):
                for row in batch.to_pylist():
                    yield _row(next(numbers), row[wanted[1]] if wanted[1:] else None, row[wanted[0]])
    except pa.ArrowException as error:
        raise Unreadable("table", f"the table is not valid Parquet: {error}") from None
