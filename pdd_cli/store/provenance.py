"""How and when each entry of a store was read, which decides whether it must be read again."""

import json
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from pdd_cli.reading.files.identity import READER_REVISION
from pdd_cli.reading.records import Record
from pdd_cli.reading.sources import Document, Source


class Reading(NamedTuple):
    """Equal text under an equal reading gives an equal entry."""

    revision: int  # of the reader
    options: int  # a checksum of the options that shape what is read


FORMAT_1_READING = Reading(revision=1, options=0)


class StoredSkip(NamedTuple):
    id: str
    source: str
    reason: str
    message: str
    file: str
    stamp: int  # its document's
    revision: int = FORMAT_1_READING.revision
    options: int = FORMAT_1_READING.options


class StreamState(NamedTuple):
    """A file that was streamed, and of which the store holds nothing but what that pass gave."""

    stamp: int  # its `file_stamp`
    reading: Reading


def stamped(document: Document) -> Document:
    """A part of a streamed file, with a checksum of its content as its stamp."""
    content = document.content
    if not isinstance(content, bytes | Record):
        return document
    data = content if isinstance(content, bytes) else content.data
    checksum = zlib.crc32(data)
    if isinstance(content, Record) and content.fields:
        checksum = zlib.crc32(struct.pack(f"<{len(content.fields)}d", *content.fields), checksum)
    return document._replace(stamp=(zlib.adler32(data) & 0x3FFFFFFF | 1 << 30) << 32 | checksum)


def _todays_reading(*options: object) -> Reading:
    return Reading(READER_REVISION, zlib.crc32(json.dumps(options).encode()))


def document_reading(source: Source, fields: Sequence[str]) -> Reading:
    return _todays_reading(fields, source.format, source.structure_key)


def stream_reading(source: Source, fields: Sequence[str]) -> Reading:
    """Also covers the options that choose the documents of an archive or a table."""
    return _todays_reading(
        fields, source.format, sorted(source.include), source.cif_column, source.id_column, source.structure_key
    )
