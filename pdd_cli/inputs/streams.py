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
from pdd_cli.inputs.archives import NESTED, Member, tar_members, zip_members
from pdd_cli.inputs.compression import CHUNK, MAGIC, READ_ERRORS, chunks, decompressed, peek
from pdd_cli.inputs.containers import Container, container_of
from pdd_cli.inputs.files import FileKind
from pdd_cli.inputs.name_set import NameSet
from pdd_cli.inputs.sources import ARCHIVE_NAME, FILE, STDIN, TABLE_NAME, Document, Source, printable
from pdd_cli.inputs.tables import csv_rows, parquet_rows
from pdd_cli.inputs.walk import File
from pdd_cli.limits import MAX_BLOCK_BYTES

Piece = tuple[str, bytes | Unreadable]

_ERRORS = (*READ_ERRORS, tarfile.TarError, zipfile.BadZipFile, NotImplementedError, UnicodeError, MemoryError)
_OVERSIZED = Unreadable("too-large", f"the block is over the size limit of {MAX_BLOCK_BYTES >> 20} MiB")
_BINARY = (Container.TAR, Container.ZIP, Container.PARQUET)
_KINDS = {
    None: FileKind.CIF,
    Container.TAR: FileKind.ARCHIVE,
    Container.ZIP: FileKind.ARCHIVE,
    Container.PARQUET: FileKind.TABLE,
    Container.CSV: FileKind.TABLE,
}
_FEW_REPEATS = 8  # up to here a free suffix is found by trying each, which needs no memory


def read_failure(error: BaseException) -> Unreadable:
    if isinstance(error, MemoryError):
        return Unreadable("memory", "there is not enough memory to read it")
    return Unreadable(
        "io" if getattr(error, "errno", None) else "damaged", f"cannot read it to its end: {cause(error)}"
    )


def _text_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """If the stream breaks off, its last line is ended: a header on it shows that the block before is whole."""
    try:
        yield from chunks(stream)
    except _ERRORS:
        yield b"\n"
        raise


def _blocks(name: str, stream: IO[bytes]) -> Iterator[Piece]:
    for block in structure_blocks(normalise_stream(_text_chunks(stream))):
        yield f"{name}#{block.name}" if block.name else name, _OVERSIZED if block.text is None else block.text


def _member_blocks(name: str, content: IO[bytes] | bytes) -> Iterator[Piece]:
    if isinstance(content, bytes):
        is_plain = len(content) <= CHUNK and not content.startswith(MAGIC) and container_of(content) not in _BINARY
        if is_plain and is_single_block(text := normalise(content)):
            yield name, text
            return
        content = io.BytesIO(content)
    head, stream = peek(decompressed(content))
    if container_of(head) in _BINARY:
        yield name, NESTED
    else:
        yield from _blocks(name, stream)


def _members(prefix: str, members: Iterable[Member]) -> Iterator[Piece]:
    for name, content in members:
        if isinstance(content, Unreadable):
            yield prefix + name, content
            continue
        try:
            yield from _member_blocks(prefix + name, content)
        except _ERRORS as error:
            yield prefix + name, read_failure(error)


def _content_stamp(content: bytes) -> int:
    return (zlib.adler32(content) & 0x3FFFFFFF | 1 << 30) << 32 | zlib.crc32(content)


class _UniqueIds:
    """A repeated name gets `~2`, `~3` and so on."""

    def __init__(self) -> None:
        self.taken = NameSet()
        self._last_suffix: dict[str, int] = {}  # of names that are often repeated

    def claim(self, name: str) -> str:
        unique, suffix = name, self._last_suffix.get(name, 1)
        while not self.taken.add(unique):
            suffix += 1
            unique = f"{name}~{suffix}"
        if suffix > _FEW_REPEATS:
            self._last_suffix[name] = suffix
        return unique


class FileStream:
    """One pass through a file. Afterwards `kind` says what it turned out to be."""

    def __init__(self, file: File, source: Source) -> None:
        self._file, self._source = file, source
        self._ids = _UniqueIds()
        self.kind = FileKind.CIF if file.is_regular else FileKind.STREAM
        self.count = 0  # of the documents so far

    def documents(self) -> Iterator[Document]:
        """If the file breaks off, the last document says so."""
        try:
            for name, content in self._source.blocks or self._pieces():
                yield self._document(name, content)
        except Unreadable as error:
            yield self._document(self._file.name, error)
        except _ERRORS as error:
            yield self._document(self._file.name, read_failure(error))
        if not self.count and self._source.kind in (FILE, STDIN):
            yield self._document(self._file.name, Unreadable("not-cif", "it holds no CIFs"))

    def _document(self, name: str, content: bytes | Unreadable) -> Document:
        file, unique = self._file, self._ids.claim(printable(name))
        self.count += 1
        if isinstance(content, Unreadable):
            return Document(file.source, unique, file.name, 0, 0, content, file.number)
        return Document(file.source, unique, file.name, _content_stamp(content), len(content), content, file.number)

    def _container_by_name(self) -> Container | None:
        """For content that does not say what it is, so that its damage is reported in the right terms."""
        name = self._file.name
        if name.lower().endswith(".zip"):
            return Container.ZIP
        if ARCHIVE_NAME.search(name):
            return Container.TAR
        if TABLE_NAME.search(name) or (self._source.cif_column and not self._file.is_regular):
            return Container.CSV
        return None

    def _pieces(self) -> Iterator[Piece]:
        file, source = self._file, self._source
        prefix = "" if source.kind in (FILE, STDIN) else file.name + "/"
        with nullcontext(sys.stdin.buffer) if source.kind == STDIN else open(file.path, "rb") as raw:
            head, stream = peek(decompressed(raw))
            container = container_of(head) or self._container_by_name()
            if file.is_regular:
                self.kind = _KINDS[container]
            elif container in (Container.ZIP, Container.PARQUET):
                raise Unreadable("archive", "zip and Parquet files cannot be read from a pipe")
            if container is Container.PARQUET:
                yield from _members(file.name + "#", parquet_rows(file.path, source))
            elif container is Container.CSV:
                yield from _members(file.name + "#", csv_rows(stream, source))
            elif container is Container.ZIP:
                yield from _members(prefix, zip_members(file.path))
            elif container is Container.TAR:
                yield from _members(prefix, tar_members(stream, file.path if file.is_regular else None))
            else:
                yield from _blocks(file.name, stream)
