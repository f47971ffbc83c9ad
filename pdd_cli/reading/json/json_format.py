"""JSON as a row of the table of formats."""

from collections.abc import Iterable, Iterator

from pdd_cli.errors import Unreadable
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.compression import chunks
from pdd_cli.reading.formats import JSON
from pdd_cli.reading.json.holdings import json_records, with_more
from pdd_cli.reading.json.json_copy import kept_text
from pdd_cli.reading.json.json_splitting import split
from pdd_cli.reading.json.json_tables import Table
from pdd_cli.reading.json.layouts import parse
from pdd_cli.reading.json.parts import Kind, Part
from pdd_cli.reading.json.plain_structures import read_plain
from pdd_cli.reading.json.spans import Span, at_path, name_of
from pdd_cli.reading.opened import Opened
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named, Record, digest_of, inner_name
from pdd_cli.reading.sources import Source
from pdd_cli.reading.text.encodings import as_utf8, exact_encoding

__all__ = ["parse", "read", "read_plain", "without_id", "write_kept"]


def _parts(opened: Opened, source: Source) -> Iterator[Part | Table]:
    path = None if exact_encoding(opened.head) else opened.path
    return split(as_utf8(chunks(opened.stream)), source.structure_key, path)


def without_id(data: bytes) -> bytes:
    return b"\0".join(Span.of(data).around_id())


def _digest(record: Span, name: str) -> bytes:
    """An id inside the record counts among its bytes if the record is known by another."""
    is_its_id = not name or name.rpartition("/")[2] == record.own_id or name == record.own_id
    return digest_of(JSON.encode(), b"\0".join(record.around_id() if is_its_id else [b"", record.view]))


def _chosen_id(record: Span, id_column: str) -> str:
    try:
        value = at_path(record, id_column)
    except Unreadable:
        return ""
    return name_of(value.view.tobytes()) if isinstance(value, Span) and value.opener in b'"-0123456789' else ""


def _records(part: Part, file_name: str, contents: Contents) -> Iterable[Named]:
    source = contents.source
    if part.fault or not (part.span or source.structure_key or source.id_column or contents.wants_digests):
        return [(inner_name(file_name, part.name), part.fault or Record(JSON, bytes(part.text)))]
    record = part.span or Span.of(part.text)
    name = (part.name and source.id_column and _chosen_id(record, source.id_column)) or part.name
    found = json_records(contents, inner_name(file_name, name), record, source.structure_key)
    return with_more(found, (), 0, _digest(record, name)) if contents.wants_digests else found


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    for part in _parts(opened, contents.source):
        if isinstance(part, Table):
            contents.has_other_data = True
            for row in part.rows():
                yield from _records(row, opened.name, contents)
        elif part.kind is Kind.RECORD:
            yield from _records(part, opened.name, contents)
        elif part.kind is Kind.OTHER:
            contents.has_other_data = True


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes | memoryview]:
    contents = Contents(source)

    def keeps(part: Part) -> bool:
        return sieve.keeps(name for name, _ in _records(part, opened.name, contents))

    return kept_text(_parts(opened, source), keeps)
