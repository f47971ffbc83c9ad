"""Opening a file in a worker, which is enough for one that is short and holds one structure."""

import io
import os
from collections.abc import Sequence
from itertools import compress, islice

from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif.blocks import is_single_block, structure_blocks
from pdd_cli.reading.cif.plain import are_single_blocks
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.compression import CHUNK, MAGIC, READ_ERRORS, decompressed
from pdd_cli.reading.formats import CIF, TABLE, container_of, is_binary, kind_of
from pdd_cli.reading.records import Record
from pdd_cli.reading.sources import FILE, Source, Unopened
from pdd_cli.reading.text.normalising import normalise

# No compressed file, archive or table starts like this, except a tar, which has zero bytes.
_CIF_STARTS, _NUL = (b"#", b"data_"), 0


def _read_file(path: str) -> bytes:
    """Up to a little over CHUNK bytes."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        data = os.read(descriptor, 1 << 16)
        while len(data) <= CHUNK and (more := os.read(descriptor, max(len(data), 1 << 12))):
            data += more
    finally:
        os.close(descriptor)
    return data


def _short_content(path: str) -> bytes | None:
    data = _read_file(path)
    if len(data) <= CHUNK and data.startswith(MAGIC):
        stream = decompressed(io.BytesIO(data))
        try:
            data = stream.read(CHUNK) + stream.read(1)
        except READ_ERRORS:  # it may have whole structures before the damage
            return None
    return data if len(data) <= CHUNK else None


def _sole_block(data: bytes) -> bytes | None:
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


def read_plain_files(contents: Sequence[object], most_bytes: int) -> dict[int, bytes]:
    """By place, the block of each path that is plainly a CIF with one. The rest are left to `sole_structure`.

    Most files are such, and telling so for a whole batch takes a fraction of the time.
    """
    texts = {}
    for place, path in enumerate(contents):
        if not (isinstance(path, str) and path.endswith(".cif") and most_bytes > 0):
            continue
        try:
            data = _read_file(path)
        except READ_ERRORS:
            continue
        if len(data) <= CHUNK and data.startswith(_CIF_STARTS) and _NUL not in data:
            texts[place] = normalise(data)
            most_bytes -= len(data)
    return dict(compress(texts.items(), are_single_blocks(list(texts.values()))))


def sole_structure(file: str | Unopened, fields: Sequence[str] = ()) -> bytes | Record | None:
    """A file's one block or record, or None if the file must be streamed. A plain path is that of a CIF."""
    data = _short_content(file if isinstance(file, str) else file.path)
    if data is None:
        return None
    if isinstance(file, str):
        return None if container_of(data) else _sole_block(data)
    kind = kind_of(data, file.name, file.format)
    if not isinstance(kind, str) or is_binary(kind) or TABLE[kind].is_table:
        return None
    return _sole_block(data) if kind == CIF else _sole_record(data, kind, file, fields)
