"""Digests that tell which records are exact copies of each other."""

from collections.abc import Iterator

from pdd_cli.reading.files.walk import File
from pdd_cli.reading.formats import CIF, code_of
from pdd_cli.reading.records import Record, digest_of
from pdd_cli.reading.sources import Source
from pdd_cli.reading.streams import FileStream


def record_digest(record: bytes | Record) -> bytes:
    """Plain bytes are a CIF block."""
    format, data, *_, digest = Record(CIF, record) if isinstance(record, bytes) else record
    return digest or digest_of(format.encode(), code_of(format).without_id(data))


def record_digests(file: File, source: Source) -> Iterator[tuple[str, bytes]]:
    """The id of each record of a file, with a digest of all its bytes apart from that id.

    Nothing is lost if one of two records with equal digests goes. What cannot be cut out as a record has no digest.
    """
    for document in FileStream(file, source, wants_digests=True).documents():
        if isinstance(document.content, bytes | Record):
            yield document.id, record_digest(document.content)
