"""The documents in a file that may hold many: an archive, a table, or CIF text of any length."""

import io
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import IO

from pdd_cli.cif.blocks import is_single_block, structure_blocks
from pdd_cli.cif.text import normalise, normalise_stream
from pdd_cli.errors import Unreadable, cause
from pdd_cli.inputs.archives import Member, tar_members, zip_members
from pdd_cli.inputs.compression import CHUNK, MAGIC, READ_ERRORS, chunks, decompressed, peek
from pdd_cli.inputs.sources import ARCHIVE_NAME, FILE, STDIN, TABLE_NAME, Document, Source, printable
from pdd_cli.inputs.tables import csv_rows, parquet_rows
from pdd_cli.inputs.walk import File
from pdd_cli.limits import MAX_BLOCK_BYTES

Piece = tuple[str, bytes | Unreadable]

_ERRORS = (*READ_ERRORS, tarfile.TarError, zipfile.BadZipFile, NotImplementedError, UnicodeError, MemoryError)
_OVERSIZED = Unreadable("too-large", f"the block is over the size limit of {MAX_BLOCK_BYTES >> 20} MiB")


def read_failure(error: BaseException) -> Unreadable:
    if isinstance(error, MemoryError):
        return Unreadable("memory", "there is not enough memory to read it")
    return Unreadable(
        "io" if getattr(error, "errno", None) else "damaged", f"cannot read it to its end: {cause(error)}"
    )


def _blocks(name: str, content: IO[bytes] | bytes) -> Iterator[Piece]:
    if isinstance(content, bytes):
        if len(content) <= CHUNK and not content.startswith(MAGIC) and is_single_block(text := normalise(content)):
            yield name, text
            return
        content = io.BytesIO(content)
    for block in structure_blocks(normalise_stream(chunks(decompressed(content)))):
        yield f"{name}#{block.name}" if block.name else name, _OVERSIZED if block.text is None else block.text


def _members(prefix: str, members: Iterable[Member]) -> Iterator[Piece]:
    for name, content in members:
        if isinstance(content, Unreadable):
            yield prefix + name, content
            continue
        try:
            yield from _blocks(prefix + name, content)
        except _ERRORS as error:
            yield prefix + name, read_failure(error)


def _pieces(file: File, source: Source) -> Iterator[Piece]:
    prefix = "" if source.kind in (FILE, STDIN) else file.name + "/"
    with nullcontext(sys.stdin.buffer) if source.kind == STDIN else open(file.path, "rb") as raw:
        head, stream = peek(decompressed(raw))
        if head.startswith((b"PK\3\4", b"PK\5\6", b"PAR1")) and not file.stamp:
            raise Unreadable("archive", "zip and Parquet files cannot be read from a pipe")
        if head.startswith(b"PAR1"):
            yield from _members(file.name + "#", parquet_rows(file.path, source))
        elif head.startswith((b"PK\3\4", b"PK\5\6")) or file.name.lower().endswith(".zip"):
            yield from _members(prefix, zip_members(file.path))
        elif head[257:262] == b"ustar" or ARCHIVE_NAME.search(file.name):
            yield from _members(prefix, tar_members(stream))
        elif TABLE_NAME.search(file.name) or (source.cif_column and not file.stamp):
            yield from _members(file.name + "#", csv_rows(stream, source))
        else:
            yield from _blocks(file.name, stream)


def stream_documents(file: File, source: Source) -> Iterator[Document]:
    """A repeated name gets `~2`, `~3` and so on. If the file breaks off, the last document says so, with stamp 0."""
    seen: dict[str, int] = {}

    def document(name: str, content: bytes | Unreadable) -> Document:
        name = unique = printable(name)
        while unique in seen:
            seen[name] += 1
            unique = f"{name}~{seen[name]}"
        seen[unique] = 1
        if isinstance(content, Unreadable):
            return Document(file.source, unique, file.name, 0, 0, content)
        stamp = (zlib.adler32(content) & 0x3FFFFFFF | 1 << 30) << 32 | zlib.crc32(content)
        return Document(file.source, unique, file.name, stamp, len(content), content)

    try:
        for name, content in source.blocks or _pieces(file, source):
            yield document(name, content)
    except Unreadable as error:
        yield document(file.name, error)
    except _ERRORS as error:
        yield document(file.name, read_failure(error))
    if not seen and source.kind in (FILE, STDIN):
        yield document(file.name, Unreadable("not-cif", "it holds no CIFs"))
