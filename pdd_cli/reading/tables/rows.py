"""The rows of CSV and Parquet tables that have a column of structures, or OPTIMADE's columns."""

import csv
import io
import itertools
import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any, NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_BLOCK_BYTES
from pdd_cli.reading.files.compression import peek
from pdd_cli.reading.files.read_errors import printable_cause
from pdd_cli.reading.records import ID_KEYS, as_field, follow
from pdd_cli.reading.sources import Source
from pdd_cli.reading.text.encodings import exact_encoding

_CIF_COLUMNS = ("cif", "cif_text", "cif_string", "cif_str")
_CIF_ID_COLUMNS = ("material_id", "id", "structure_id", "entry_id", "identifier")
_JSON_COLUMNS = ("structure", "final_structure", "atoms", "structure_json", "entry", "json", "attributes")
_OPTIMADE_NEEDS = ("cartesian_site_positions", "species_at_sites")
_OPTIMADE_MAY_HAVE = ("lattice_vectors", "species", "assemblies", "dimension_types", "nperiodic_dimensions")
_JSON_MARKS = ('"sites"', '"lattice_mat"', '"cartesian_site_positions"')
_GROUPED_DIGITS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")
_HEADER_LINES = 20  # a title or empty rows may come before the header
_ROWS_AT_ONCE = 256


class Row(NamedTuple):
    number: int  # from 1
    key: str  # its id, if the table gives it one
    cell: bytes
    fields: tuple[float, ...]


class _Layout(NamedTuple):
    """Places among a table's columns."""

    structure: int | dict[str, int]  # one column, or OPTIMADE's by name
    key: int | None
    fields: list[tuple[int | None, str]]  # each field's column, and the path to follow inside it

    def columns(self) -> list[int]:
        structure = [self.structure] if isinstance(self.structure, int) else self.structure.values()
        wanted = {*structure, self.key, *(column for column, _ in self.fields)}
        return sorted(column for column in wanted if column is not None)


def _find(names: Sequence[str], wanted: str | None, usual: Sequence[str] = ()) -> int | None:
    if wanted in names:
        return names.index(wanted)
    plain = [name.strip().lower().replace(" ", "_") for name in names]
    options = [wanted.strip().lower().replace(" ", "_")] if wanted else usual
    return next((plain.index(option) for option in options if option in plain), None)


def _other_structure(names: Sequence[str]) -> int | dict[str, int] | None:
    """Where the structures are in a table without CIFs."""
    if all(name in names for name in _OPTIMADE_NEEDS):
        return {name: names.index(name) for name in (*_OPTIMADE_NEEDS, *_OPTIMADE_MAY_HAVE) if name in names}
    return _find(names, None, _JSON_COLUMNS)


def _field_column(names: Sequence[str], field: str) -> tuple[int | None, str]:
    if (column := _find(names, field)) is not None:
        return column, ""
    name, _, path = field.partition(".")
    return _find(names, name), path


def _layout(
    names: Sequence[str], source: Source, fields: Sequence[str], guess: Callable[[], int | None] = lambda: None
) -> _Layout:
    """`guess` finds a column of JSON under an unusual name."""
    structure: int | dict[str, int] | None = _find(names, source.cif_column, _CIF_COLUMNS)
    key = _find(names, source.id_column, ID_KEYS if structure is None else _CIF_ID_COLUMNS)
    if structure is None and not source.cif_column:
        structure = _other_structure(names)
        structure = guess() if structure is None else structure
    has = f"its columns are {', '.join(repr(name[:40]) for name in names[:20]) or 'missing'}"
    if structure is None:
        raise Unreadable("table", f"the table has no column {source.cif_column or 'cif'!r} (see --cif-column); {has}")
    if key is None and source.id_column:
        raise Unreadable("table", f"the table has no column {source.id_column!r} (see --id-column); {has}")
    return _Layout(structure, key, [_field_column(names, field) for field in fields])


def _cell(value: Any) -> bytes:
    if isinstance(value, dict):
        return json.dumps(value, default=str, separators=(",", ":")).encode()
    return value if isinstance(value, bytes) else str(value or "").encode(errors="surrogateescape")


def _field(value: Any, path: str, has_decimal_commas: bool) -> float:
    """`1,234` counts as no value, unless the table is of the kind that has decimal commas."""
    if path and isinstance(value, str | bytes):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            value = None
    elif isinstance(value, str) and (has_decimal_commas or not _GROUPED_DIGITS.fullmatch(value)):
        value = unicodedata.normalize("NFKC", value).replace("\N{MINUS SIGN}", "-").replace(",", ".")
    return as_field(follow(value, path) if path else value)


def _row(number: int, values: Any, layout: _Layout, has_decimal_commas: bool = False) -> Row:
    """`values` gives each column's value by its place."""
    if isinstance(layout.structure, int):
        structure = values[layout.structure]
    else:
        structure = {name: values[column] for name, column in layout.structure.items()}
    key = None if layout.key is None else values[layout.key]
    cells = [(None if column is None else values[column], path) for column, path in layout.fields]
    fields = tuple(_field(value, path, has_decimal_commas) for value, path in cells)
    return Row(number, "" if key is None else str(key).strip(), _cell(structure), fields)


def _header(lines: Iterator[str], source: Source) -> tuple[list[str], str, list[str]]:
    """The first line that names the column of CIFs, the delimiter under which it does, and any lines read past it.

    Only a table without that column is searched for another kind.
    """
    seen: list[str] = []
    readings: list[tuple[list[str], str, int]] = []
    for line in itertools.islice(lines, _HEADER_LINES):
        seen.append(line)
        for delimiter in sorted(",;\t|", key=line.count, reverse=True):
            names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if _find(names, source.cif_column, _CIF_COLUMNS) is not None:
                return names, delimiter, []
            readings += [(names, delimiter, len(seen))] if names else []
    for names, delimiter, count in readings:
        if _other_structure(names) is not None:
            return names, delimiter, seen[count:]
    return readings[0][0] if readings else [], ",", []


def csv_lines(stream: IO[bytes]) -> Iterator[str]:
    """With their ends and any byte-order mark, so that they can be written again."""
    head, stream = peek(stream)
    encoding = exact_encoding(head)
    text = io.TextIOWrapper(stream, encoding or "utf-8", "replace" if encoding else "surrogateescape", newline="")
    return iter(lambda: text.readline(MAX_BLOCK_BYTES // 8), "")


def csv_rows(lines: Iterable[str], source: Source, fields: Sequence[str]) -> Iterator[tuple[Row | None, int]]:
    """Each row, with how many lines it covers. The header and empty rows come as None."""
    taken, is_at_end = 0, False

    def cleaned() -> Iterator[str]:
        nonlocal taken
        for taken, line in enumerate(lines, 1):
            yield (line.removeprefix("\ufeff") if taken == 1 else line).replace("\0", "")

    def watched(body: Iterable[str]) -> Iterator[str]:
        nonlocal is_at_end
        yield from body
        is_at_end = True

    csv.field_size_limit(max(csv.field_size_limit(), MAX_BLOCK_BYTES // 4))  # the module holds 4 bytes a character
    try:
        rest = cleaned()
        names, delimiter, read_ahead = _header(rest, source)
        layout, numbers, covered = _layout(names, source, fields), itertools.count(1), 0
        yield None, taken - len(read_ahead)
        rows = csv.reader(watched(itertools.chain(read_ahead, rest)), delimiter=delimiter, skipinitialspace=True)
        for values in rows:
            if is_at_end:  # the csv module takes the end of the file for a closing quote
                raise EOFError("the table is cut short inside a quoted value")
            is_row = any(map(str.strip, values)) and values != names
            values += [""] * (len(names) - len(values))
            yield _row(next(numbers), values, layout, delimiter == ";") if is_row else None, rows.line_num - covered
            covered = rows.line_num
    except csv.Error as error:
        raise Unreadable("table", f"the table is not valid CSV: {error}") from None


def _json_column(table: Any) -> int | None:
    """The first column in which one of the first rows is a structure in JSON."""
    for batch in itertools.islice(table.iter_batches(8, use_threads=False), 1):
        for column in range(batch.num_columns):
            for text in map(_cell, batch.column(column).to_pylist()):
                if text.lstrip().startswith(b"{") and any(mark.encode() in text for mark in _JSON_MARKS):
                    return column
    return None


def parquet_rows(path: str, source: Source, fields: Sequence[str]) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with open(path, "rb") as file:
            table = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            names = table.schema_arrow.names
            layout, numbers = _layout(names, source, fields, lambda: _json_column(table)), itertools.count(1)
            columns = layout.columns()
            wanted = [names[column] for column in columns]
            for batch in table.iter_batches(_ROWS_AT_ONCE, columns=wanted, use_threads=False):
                for row in batch.to_pylist():
                    yield _row(next(numbers), {column: row[names[column]] for column in columns}, layout)
    except pa.ArrowException as error:
        raise Unreadable("table", f"the table is not valid Parquet: {printable_cause(error)}") from None
