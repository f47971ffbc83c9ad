"""The documents in a file that may hold many: an archive, a table, or text of any length."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext

from pdd_cli.errors import Unreadable
from pdd_cli.reading.ase import database_type
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.archive_kinds import Archive
from pdd_cli.reading.files.archives import MemberNames, tar_members, zip_members
from pdd_cli.reading.files.identity import FileKind
from pdd_cli.reading.files.patterns import suggestion
from pdd_cli.reading.files.read_errors import STREAM_ERRORS, read_failure
from pdd_cli.reading.files.walk import File
from pdd_cli.reading.formats import ASE, CIF, CIF_NAME, CSV, TABLE, code_of, format_of
from pdd_cli.reading.opened import Opened, open_content
from pdd_cli.reading.record_ids import UniqueIds
from pdd_cli.reading.records import Named, Record
from pdd_cli.reading.sources import FILE, STDIN, Document, Source


def _file_kind(opened: Opened) -> FileKind:
    if isinstance(opened.kind, Archive):
        return FileKind.ARCHIVE
    if TABLE[opened.kind].is_table or (opened.kind == ASE and database_type(opened.head)):
        return FileKind.TABLE
    return FileKind.CIF if opened.kind == CIF else FileKind.OTHER_FORMAT


def _may_be_foreign(opened: Opened, source: Source) -> bool:
    """A named file that is taken for a CIF only because nothing else fits."""
    if opened.kind != CIF or source.kind != FILE or source.format or CIF_NAME.search(opened.name):
        return False
    return bool(opened.head.strip()) and format_of(opened.head) is None


class FileStream:
    """One pass through a file. Afterwards `kind` says what it turned out to be."""

    def __init__(self, file: File, source: Source, fields: Sequence[str] = (), wants_digests: bool = False) -> None:
        self._file, self._source = file, source
        self._ids, self._contents = UniqueIds(), Contents(source, fields, wants_digests)
        self.kind = FileKind.CIF if file.is_regular else FileKind.STREAM
        self.count = 0  # of the documents so far
        self.ignored = 0  # members of an archive that were passed over

    @property
    def has_other_data(self) -> bool:
        return self._contents.has_other_data

    def documents(self) -> Iterator[Document]:
        """A named archive without CIFs is gone through again for its other formats."""
        source, members = self._source, MemberNames(self._source.include)
        yield from self._documents(members)
        if not self.count and members.left_out and source.kind == FILE and self._file.is_regular and not source.include:
            yield from self._documents(MemberNames(tuple(members.left_out)))
        if not self.count and (source.kind in (FILE, STDIN) or self.kind is FileKind.TABLE):
            nothing = Unreadable("not-cif", "it holds no CIFs" + suggestion(members.left_out))
            yield self._document(self._file.name, nothing)

    def _documents(self, members: MemberNames) -> Iterator[Document]:
        """If the file breaks off, the last document says so."""
        try:
            for name, content in self._source.blocks or self._named(members):
                yield self._document(name, content)
        except Unreadable as error:
            yield self._document(self._file.name, error)
        except STREAM_ERRORS as error:
            yield self._document(self._file.name, read_failure(error))
        self.ignored = members.ignored

    def _document(self, name: str, content: bytes | Record | Unreadable) -> Document:
        file, unique = self._file, self._ids.claim(name)
        self.count += 1
        if isinstance(content, Unreadable):
            return Document(file.source, unique, file.name, 0, 0, content, file.number)
        size = len(content if isinstance(content, bytes) else content.data)
        return Document(file.source, unique, file.name, 0, size, content, file.number)

    def _named(self, members: MemberNames) -> Iterator[Named]:
        file, source = self._file, self._source
        path = file.path if file.is_regular else None
        with nullcontext(sys.stdin.buffer) if source.kind == STDIN else open(file.path, "rb") as raw:
            opened = open_content(file.name, raw, source.format_of(file.name), path)
            if source.cif_column and not path and _file_kind(opened) in (FileKind.CIF, FileKind.OTHER_FORMAT):
                opened = opened._replace(kind=CSV)
            if path and _may_be_foreign(opened, source) and code_of(ASE).is_known_to_ase(path):
                opened = opened._replace(kind=ASE)
            if path:
                self.kind = _file_kind(opened)
            if not isinstance(opened.kind, Archive):
                yield from self._contents.of_file(opened)
                return
            if opened.kind is Archive.TAR:
                found = tar_members(opened.stream, path, members)
            elif path:
                found = zip_members(path, members)
            else:
                raise Unreadable("archive", "a zip file cannot be read from a pipe")
            prefix = "" if source.kind in (FILE, STDIN) else file.name + "/"
            for name, content in found:
                if isinstance(content, Unreadable):
                    yield prefix + name, content
                else:
                    yield from self._contents.of_member(prefix + name, content)
