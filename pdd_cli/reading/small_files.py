"""The structure in the bytes of a short file. One that holds anything else is left to be streamed."""

import io
from collections.abc import Sequence
from itertools import islice

from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif.blocks import is_single_block, structure_blocks
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.compression import CHUNK, MAGIC, READ_ERRORS, decompressed
from pdd_cli.reading.formats import CIF, TABLE, container_of, is_binary, kind_of
from pdd_cli.reading.records import Record
from pdd_cli.reading.sources import FILE, Source, Unopened
from pdd_cli.reading.text.normalising import changes_encoding, normalise

# No compressed file, archive or table starts like this, except a tar, which has zero bytes.
_CIF_STARTS, _NUL = (b"#", b"data_"), 0


def _short_content(data: bytes) -> bytes | None:
    if data.startswith(MAGIC):
        stream = decompressed(io.BytesIO(data))
        try:
            data = stream.read(CHUNK) + stream.read(1)
        except READ_ERRORS:  # it may have whole structures before the damage
            return None
    return data if len(data) <= CHUNK else None


def _sole_block(data: bytes) -> bytes | None:
    if changes_encoding(data):
        return None
    if is_single_block(text := normalise(data)):
        return text
    blocks = structure_blocks([text])
    first = next(blocks)
    return None if first.name or next(blocks, None) else first.text


def _sole_record(data: bytes, format: str, file: Unopened, fields: Sequence[str]) -> Record | None:
    contents = Contents(
        Source(file.name, FILE, file.path, format=file.format, structure_key=file.structure_key), fields
    )
    try:
        found = list(islice(contents.of_text(file.name, data, format), 2))
    except Unreadable:
        return None
    if len(found) != 1 or contents.has_other_data:
        return None
    name, record = found[0]
    return record if name == file.name and isinstance(record, Record) else None


def sole_structure(file: str | Unopened, raw: bytes, fields: Sequence[str] = ()) -> bytes | Record | None:
    """A file's one block or record, or None if the file must be streamed. A plain path is that of a CIF."""
    data = _short_content(raw)
    if data is None:
        return None
    if isinstance(file, str):
        starts_as_cif = raw.startswith(_CIF_STARTS) and _NUL not in raw
        return _sole_block(data) if starts_as_cif or not container_of(data) else None
    kind = kind_of(data, file.name, file.format)
    if not isinstance(kind, str) or is_binary(kind) or TABLE[kind].is_table:
        return None
    return _sole_block(data) if kind == CIF else _sole_record(data, kind, file, fields)
