"""CIF as a row of the table of formats. Its records are normalised blocks, which may go as plain bytes."""

import io
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_BLOCK_BYTES
from pdd_cli.reading.cif.block_digests import digested_blocks, without_id
from pdd_cli.reading.cif.block_statements import read_statements
from pdd_cli.reading.cif.blocks import is_single_block, structure_blocks
from pdd_cli.reading.cif.cif_copy import write_kept
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.archives import NESTED
from pdd_cli.reading.files.compression import CHUNK, MAGIC, chunks, decompressed, peek
from pdd_cli.reading.files.read_errors import STREAM_ERRORS
from pdd_cli.reading.formats import CIF, container_of, is_binary
from pdd_cli.reading.opened import Opened
from pdd_cli.reading.records import Named, Record, inner_name
from pdd_cli.reading.stating import Stated
from pdd_cli.reading.text.normalising import changes_encoding, normalise, normalise_stream

__all__ = ["read", "read_member", "read_plain", "without_id", "write_kept"]

_OVERSIZED = Unreadable("too-large", f"the block is over the size limit of {MAX_BLOCK_BYTES >> 20} MiB")


def _text_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """If the stream breaks off, its last line is ended: a header on it shows that the block before is whole."""
    try:
        yield from chunks(stream)
    except STREAM_ERRORS:
        yield b"\n"
        raise


def _blocks(name: str, stream: IO[bytes], wants_digests: bool) -> Iterator[Named]:
    texts = normalise_stream(_text_chunks(stream))
    if wants_digests:
        for block, digest in digested_blocks(texts):
            record = _OVERSIZED if block.text is None else Record(CIF, block.text, digest=digest)
            yield inner_name(name, block.name), record
    else:
        for block in structure_blocks(texts):
            yield inner_name(name, block.name), _OVERSIZED if block.text is None else block.text


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    return _blocks(opened.name, opened.stream, contents.wants_digests)


def read_member(name: str, content: IO[bytes] | bytes, wants_digests: bool) -> Iterator[Named]:
    """A CIF inside an archive or a table. Most are one short block, and need no stream."""
    if isinstance(content, bytes):
        is_plain = len(content) <= CHUNK and not content.startswith(MAGIC) and not is_binary(container_of(content))
        if is_plain and not changes_encoding(content) and is_single_block(text := normalise(content)):
            yield name, text
            return
        content = io.BytesIO(content)
    head, stream = peek(decompressed(content))
    if is_binary(container_of(head)):
        yield name, NESTED
    else:
        yield from _blocks(name, stream, wants_digests)


def read_plain(texts: Sequence[bytes], fields: Sequence[str]) -> Stated:
    """The kernels read every block, so none is left to be parsed by itself."""
    return Stated(np.arange(len(texts)), *read_statements(texts, fields))
