"""The records in a row of a table."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pdd_cli import limits
from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.formats import JSON
from pdd_cli.reading.json.holdings import json_records, moments_beside_text, text_records, with_moments, with_more
from pdd_cli.reading.json.shapes import fields_of
from pdd_cli.reading.json.spans import Span, as_text, json_in
from pdd_cli.reading.records import OVERSIZED, Named, Record, as_field, digest_of, inner_name
from pdd_cli.reading.signs import SHORTEST_STRUCTURE, count_structures
from pdd_cli.reading.tables.columns import Columns, cell_text

LISTS_ATOMS = ("positions", "coords")  # the ends of the names of columns that do

_GROUPED_DIGITS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")
_PANDAS_LABELS = "__index_level_0__"


class Row(NamedTuple):
    number: int  # from 1
    values: Mapping[int, Any]  # by column; those that can have no bearing may be missing
    flags: int = 0
    has_decimal_commas: bool = False
    is_oversized: bool = False  # then only its id is among its values


def _as_str(value: Any) -> Any:
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else value


def _field(value: Any, path: str, has_decimal_commas: bool) -> float:
    """`1,234` counts as no value, unless the table is of the kind that has decimal commas."""
    if path:
        return fields_of([value], [path])[0]
    if isinstance(value := _as_str(value), str) and (has_decimal_commas or not _GROUPED_DIGITS.fullmatch(value)):
        value = unicodedata.normalize("NFKC", value).replace("\N{MINUS SIGN}", "-").replace(",", ".")
    return as_field(value)


def _holds_a_structure(name: str, value: Any) -> bool:
    if isinstance(value, str | bytes) and len(value) < SHORTEST_STRUCTURE and not name.endswith(LISTS_ATOMS):
        return False
    text = cell_text(value)
    return bool(count_structures(text, 1)) or (name.endswith(LISTS_ATOMS) and text.startswith(b"[["))


def _digest(columns: Columns, row: Row) -> bytes:
    """Of every cell but the id, with the name of its column."""
    names = columns.names
    key = names.index(_PANDAS_LABELS) if columns.key is None and _PANDAS_LABELS in names else columns.key
    cells = [(names[column : column + 1], value) for column, value in sorted(row.values.items()) if column != key]
    return digest_of(*(ascii(each).encode() for cell in cells for each in cell))


def _beside_moments(content: bytes | Record | Unreadable, moments: dict[str, Any]) -> bytes | Record | Unreadable:
    if isinstance(content, Record) and content.format == JSON:
        return content._replace(data=with_moments(content.data, [moments]))
    return content


def _structure_cell(columns: Columns, values: Mapping[int, Any]) -> bytes:
    if isinstance(columns.structure, int):
        return cell_text(values[columns.structure])
    return bytes(as_text({name: values[column] for name, column in columns.structure.items()}))


def _cell_records(contents: Contents, table: str, key: str, columns: Columns, row: Row) -> Iterable[Named]:
    """A row without an id is known by its number, unless it is JSON that has one."""
    cell, format = _structure_cell(columns, row.values), contents.source.format
    moments = {columns.names[column]: row.values[column] for column in columns.moments}
    if len(cell) > limits.MAX_BLOCK_BYTES:
        raise OVERSIZED
    if not (cell.lstrip().startswith(b"{") and format in (None, JSON) and (text := json_in(cell))):
        in_text = text_records(contents, inner_name(table, key or str(row.number)), cell, format)
        return with_more(in_text, (), moments_beside_text([moments]), b"")
    record = Span.of(text)
    name = inner_name(table, key or record.own_id or str(row.number))
    if not record.is_whole or len(record.view) < len(text):
        return [(name, Record(JSON, text))]  # its parser says what is wrong with it
    found = json_records(contents, name, record, columns.path)
    return [(inner, _beside_moments(content, moments)) for inner, content in found] if moments else found


def row_records(contents: Contents, table: str, columns: Columns, row: Row) -> Iterator[Named]:
    values = row.values
    key = "" if columns.key is None or values[columns.key] is None else str(values[columns.key]).strip()
    try:
        if row.is_oversized:
            raise OVERSIZED
        found = _cell_records(contents, table, key, columns, row)
    except Unreadable as error:
        return iter([(inner_name(table, key or str(row.number)), error.with_traceback(None))])
    cells = [(None if column is None else values[column], path) for column, path in columns.fields]
    fields = [_field(value, path, row.has_decimal_commas) for value, path in cells]
    others = [(columns.names[column], values[column]) for column in columns.others if column in values]
    others += [("", value) for column, value in values.items() if column >= len(columns.names)]  # two rows on a line
    has_more = any(_holds_a_structure(*cell) for cell in others)
    flags = row.flags | (notes.SECOND_STRUCTURE if has_more else 0)
    return with_more(found, fields, flags, _digest(columns, row) if contents.wants_digests else b"")
