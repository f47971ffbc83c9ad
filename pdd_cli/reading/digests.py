"""Digests that tell which records are exact copies of each other."""

from collections.abc import Iterator

from pdd_cli.reading.files.walk import File
from pdd_cli.reading.formats import CIF, code_of
from pdd_cli.reading.records import Record, digest_of
from pdd_cli.reading.sources import Source
from pdd_cli.reading.streams import FileStream


def _digest(record: Record) -> bytes:
    if record.digest:
        return record.digest
    return digest_of(record.format.encode(), code_of(record.format).without_id(record.data))


def record_digests(file: File, source: Source) -> Iterator[tuple[str, bytes]]:
    """The id of each record of a file, with a digest of all its bytes apart from that id.

    Nothing is lost if one of two records with equal digests goes. What cannot be cut out as a record has no digest.
    """
    for document in FileStream(file, source, wants_digests=True).documents():
        if isinstance(document.content, Record):
            yield document.id, _digest(document.content)
        elif isinstance(document.content, bytes):
            yield document.id, _digest(Record(CIF, document.content))
