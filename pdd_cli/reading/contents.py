"""The named structures in one file or member of an archive, whatever its format."""

import io
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_BLOCK_BYTES
from pdd_cli.reading.cif.blocks import is_single_block, structure_blocks
from pdd_cli.reading.dispatch import split
from pdd_cli.reading.files.archives import NESTED
from pdd_cli.reading.files.compression import CHUNK, MAGIC, chunks, decompressed, peek
from pdd_cli.reading.files.containers import Container, container_of
from pdd_cli.reading.files.read_errors import STREAM_ERRORS, read_failure
from pdd_cli.reading.files.temporary import temporary_folder
from pdd_cli.reading.names import ASE, CIF, JSON
from pdd_cli.reading.recognition import HEAD_BYTES, TRAJECTORY_MAGIC, recognise
from pdd_cli.reading.records import Record, Role, broken
from pdd_cli.reading.sources import ARCHIVE_NAME, CIF_NAME, FILE, STDIN, TABLE_NAME, Source
from pdd_cli.reading.tables.rows import Row, csv_lines, csv_rows, parquet_rows
from pdd_cli.reading.text.normalising import normalise, normalise_stream

Named = tuple[str, bytes | Record | Unreadable]  # plain bytes are a normalised CIF block

_OVERSIZED = Unreadable("too-large", f"the block is over the size limit of {MAX_BLOCK_BYTES >> 20} MiB")
_BINARY = (Container.TAR, Container.ZIP, Container.PARQUET)


class Opened(NamedTuple):
    """A stream after decompression, and what it turned out to be."""

    name: str
    stream: IO[bytes]
    head: bytes
    kind: Container | str  # a container or a format
    path: str | None  # where the same bytes lie on a disk


def _container_by_name(name: str) -> Container | None:
    """For content that does not say what it is, so that its damage is reported in the right terms."""
    if name.lower().endswith(".zip"):
        return Container.ZIP
    if ARCHIVE_NAME.search(name):
        return Container.TAR
    return Container.CSV if TABLE_NAME.search(name) else None


def kind_of(head: bytes, name: str, format: str | None) -> Container | str:
    """A given format does not apply to a container, but to what is in it."""
    container = container_of(head)
    if container is Container.CSV and head.lstrip().startswith((b"{", b"[")) and recognise(head, "") == JSON:
        container = None
    return container or _container_by_name(name) or format or recognise(head, name)


def open_content(name: str, raw: IO[bytes], format: str | None, path: str | None = None) -> Opened:
    magic, raw = peek(raw)
    head, stream = peek(decompressed(raw), HEAD_BYTES)
    return Opened(name, stream, head, kind_of(head, name, format), None if magic.startswith(MAGIC) else path)


def given_format(name: str, source: Source) -> str | None:
    """In folders and lists, the files that are named as CIFs stay CIFs."""
    return source.format if source.kind in (FILE, STDIN) or not CIF_NAME.search(name) else None


@contextmanager
def on_disk(opened: Opened) -> Iterator[str]:
    """A path, for the libraries that must seek. What is compressed, archived or piped gets a temporary copy."""
    if opened.path:
        yield opened.path
        return
    with temporary_folder() as folder:
        name = os.path.basename(opened.name).removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz")
        with open(path := os.path.join(folder, name[-100:].strip(".") or "copy"), "wb") as copy:
            shutil.copyfileobj(opened.stream, copy)
        yield path


def inner_name(outer: str, inner: str) -> str:
    return f"{outer}#{inner}" if inner else outer


def _text_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """If the stream breaks off, its last line is ended: a header on it shows that the block before is whole."""
    try:
        yield from chunks(stream)
    except STREAM_ERRORS:
        yield b"\n"
        raise


def _blocks(name: str, stream: IO[bytes]) -> Iterator[Named]:
    for block in structure_blocks(normalise_stream(_text_chunks(stream))):
        yield inner_name(name, block.name), _OVERSIZED if block.text is None else block.text


class Contents:
    def __init__(self, source: Source, fields: Sequence[str]) -> None:
        self._source, self._fields = source, fields
        self.has_other_data = False  # something was passed over that is neither a structure nor punctuation

    def of_file(self, opened: Opened) -> Iterator[Named]:
        name, kind = opened.name, opened.kind
        if kind is Container.CSV:
            for row, _ in csv_rows(csv_lines(opened.stream), self._source, self._fields):
                yield from self.of_row(name, row) if row else ()
        elif kind is Container.PARQUET:
            with on_disk(opened) as path:
                for row in parquet_rows(path, self._source, self._fields):
                    yield from self.of_row(name, row)
        elif isinstance(kind, Container):
            yield name, NESTED
        elif kind == ASE:
            from pdd_cli.reading.ase.ase_files import ase_rows

            self.has_other_data = not opened.head.startswith(TRAJECTORY_MAGIC)  # an OUTCAR is more than its frames
            with on_disk(opened) as path:
                for each in ase_rows(path, opened.head, self._fields):
                    yield inner_name(name, each.name), each.content
        elif kind == CIF:
            yield from _blocks(name, opened.stream)
        else:
            yield from self._records(name, opened.stream, kind)

    def _records(self, name: str, stream: IO[bytes], format: str) -> Iterator[Named]:
        for role, text, own_name, _, fault, holds_more in split(format, chunks(stream)):
            if role is Role.RECORD:
                self.has_other_data |= holds_more
                yield inner_name(name, own_name), fault or Record(format, text)
            elif role is not Role.PUNCTUATION:
                self.has_other_data = True

    def of_member(self, name: str, content: IO[bytes] | bytes) -> Iterator[Named]:
        """A fault in one member of an archive does not end the others."""
        try:
            if CIF_NAME.search(name):
                yield from self._cif_member(name, content)
            else:
                stream = io.BytesIO(content) if isinstance(content, bytes) else content
                yield from self.of_file(open_content(name, stream, self._source.format))
        except Unreadable as error:
            yield name, error
        except STREAM_ERRORS as error:
            yield name, read_failure(error)

    def _cif_member(self, name: str, content: IO[bytes] | bytes) -> Iterator[Named]:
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

    def of_row(self, table: str, row: Row) -> Iterator[Named]:
        """A row without an id is known by its number, unless it is JSON that has one."""
        if row.cell.lstrip().startswith(b"{") and self._source.format in (None, JSON):
            from pdd_cli.reading.json.json_splitting import own_id

            key = row.key or own_id(row.cell) or str(row.number)
            yield inner_name(table, key), Record(JSON, row.cell, row.fields)
            return
        for name, content in self._cell(inner_name(table, row.key or str(row.number)), row.cell):
            if row.fields and not isinstance(content, Unreadable):
                content = (Record(CIF, content) if isinstance(content, bytes) else content)._replace(fields=row.fields)
            yield name, content

    def _cell(self, name: str, cell: bytes) -> Iterator[Named]:
        if b"\n" not in cell.strip():  # some exports write line ends as a backslash and `n`
            cell = cell.replace(b"\\r", b"\r").replace(b"\\n", b"\n")
        format = self._source.format or recognise(cell, "")
        try:
            if format == ASE:
                yield name, broken("ASE reads files, and not the cells of a table")
            elif format == CIF:
                yield from self._cif_member(name, cell)
            else:
                yield from self._records(name, io.BytesIO(cell), format)
        except STREAM_ERRORS as error:
            yield name, read_failure(error)
