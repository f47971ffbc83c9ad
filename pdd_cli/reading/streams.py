"""The documents in a file that may hold many: an archive, a table, or text of any length."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import nullcontext

from pdd_cli.errors import Unreadable
from pdd_cli.reading.contents import Contents, Named, Opened, given_format, open_content
from pdd_cli.reading.files.archives import MemberNames, tar_members, zip_members
from pdd_cli.reading.files.containers import Container
from pdd_cli.reading.files.identity import FileKind
from pdd_cli.reading.files.name_set import NameSet
from pdd_cli.reading.files.patterns import suggestion
from pdd_cli.reading.files.read_errors import STREAM_ERRORS, read_failure
from pdd_cli.reading.files.walk import File
from pdd_cli.reading.names import ASE, CIF
from pdd_cli.reading.recognition import database_type
from pdd_cli.reading.records import Record
from pdd_cli.reading.sources import FILE, STDIN, Document, Source, printable

_ARCHIVES = (Container.TAR, Container.ZIP)
_FEW_REPEATS = 8  # up to here a free suffix is found by trying each, which needs no memory


def _file_kind(opened: Opened) -> FileKind:
    if isinstance(opened.kind, Container):
        return FileKind.ARCHIVE if opened.kind in _ARCHIVES else FileKind.TABLE
    if opened.kind == ASE and database_type(opened.head):
        return FileKind.TABLE
    return FileKind.CIF if opened.kind == CIF else FileKind.OTHER_FORMAT


class UniqueIds:
    """A repeated name gets `~2`, `~3` and so on."""

    def __init__(self) -> None:
        self._taken = NameSet()
        self._last_suffix: dict[str, int] = {}  # of names that are often repeated

    def claim(self, name: str) -> str:
        name = printable(name)
        unique, suffix = name, self._last_suffix.get(name, 1)
        while not self._taken.add(unique):
            suffix += 1
            unique = f"{name}~{suffix}"
        if suffix > _FEW_REPEATS:
            self._last_suffix[name] = suffix
        return unique


class FileStream:
    """One pass through a file. Afterwards `kind` says what it turned out to be."""

    def __init__(self, file: File, source: Source, fields: Sequence[str] = ()) -> None:
        self._file, self._source = file, source
        self._ids, self._contents = UniqueIds(), Contents(source, fields)
        self.kind = FileKind.CIF if file.is_regular else FileKind.STREAM
        self.count = 0  # of the documents so far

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
            opened = open_content(file.name, raw, given_format(file.name, source), path)
            if source.cif_column and not path and not isinstance(opened.kind, Container):
                opened = opened._replace(kind=Container.CSV)
            if path:
                self.kind = _file_kind(opened)
            if opened.kind not in _ARCHIVES:
                yield from self._contents.of_file(opened)
                return
            if opened.kind is Container.TAR:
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
