"""The structures in the cell of a table's row."""

from collections.abc import Iterator

from pdd_cli.errors import Unreadable
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.read_errors import STREAM_ERRORS, read_failure
from pdd_cli.reading.formats import CIF, JSON, TABLE, code_of, recognise
from pdd_cli.reading.records import Named, Record, broken, inner_name
from pdd_cli.reading.tables.rows import Row


def row_records(contents: Contents, table: str, row: Row) -> Iterator[Named]:
    """A row without an id is known by its number, unless it is JSON that has one."""
    if row.cell.lstrip().startswith(b"{") and contents.source.format in (None, JSON):
        key = row.key or code_of(JSON).own_id(row.cell) or str(row.number)
        yield inner_name(table, key), Record(JSON, row.cell, row.fields)
        return
    for name, content in _cell_records(contents, inner_name(table, row.key or str(row.number)), row.cell):
        if row.fields and not isinstance(content, Unreadable):
            content = (Record(CIF, content) if isinstance(content, bytes) else content)._replace(fields=row.fields)
        yield name, content


def _cell_records(contents: Contents, name: str, cell: bytes) -> Iterator[Named]:
    if b"\n" not in cell.strip():  # some exports write line ends as a backslash and `n`
        cell = cell.replace(b"\\r", b"\r").replace(b"\\n", b"\n")
    format = (contents.source.format or recognise(cell, "")).partition(":")[0]
    try:
        if TABLE[format].is_text:
            yield from contents.of_text(name, cell, format)
        else:
            yield name, broken("ASE reads files, and not the cells of a table")
    except STREAM_ERRORS as error:
        yield name, read_failure(error)
