"""The members of tar and zip archives, streamed without unpacking."""

import os
import posixpath
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from itertools import chain
from typing import IO

from pdd_cli.errors import Unreadable, cause
from pdd_cli.reading.files.archive_kinds import ARCHIVE_NAME
from pdd_cli.reading.files.compression import CHUNK, READ_ERRORS, chunks, decompressed, joined
from pdd_cli.reading.files.name_set import NameSet
from pdd_cli.reading.files.patterns import is_included, pattern_for
from pdd_cli.reading.files.temporary import needing_room
from pdd_cli.reading.files.walk import is_litter
from pdd_cli.reading.formats import CIF_NAME

Member = tuple[str, IO[bytes] | bytes | Unreadable]

NESTED = Unreadable("archive", "an archive inside an archive is not opened")
_LINK_IN_PIPE = Unreadable("archive", "it is a hard link, which a pipe cannot go back for; name the archive instead")
_LINK_WITHOUT_TARGET = Unreadable("archive", "it is a hard link to a file that is not in the archive")


class MemberNames:
    """Which members are read: CIFs, those that a pattern includes, and archives, so that they can be reported."""

    def __init__(self, include: tuple[str, ...]) -> None:
        self._include = include
        self.left_out: set[str] = set()  # patterns that would take the members of other formats
        self.ignored = 0  # files that were passed over, as a folder counts them

    def wanted(self, name: str, counts: bool = True) -> str | None:
        """The tidy path of a member that is read. `counts` is false on a second pass."""
        if any(map(is_litter, name.split("/"))):
            return None
        if CIF_NAME.search(name) or ARCHIVE_NAME.search(name) or is_included(name, self._include):
            return posixpath.normpath(name)
        self.ignored += counts
        if pattern := pattern_for(name):
            self.left_out.add(pattern)
        return None


class _StrictHeader(tarfile.TarInfo):
    """`tarfile` takes a damaged or missing header for the end of the archive, and says nothing."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_StrictHeader":
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if str(error) == "end of file header":
                raise
            raise OSError(f"the tar archive is damaged or cut short: {error}") from None


def _headers(stream: IO[bytes]) -> Iterator[tuple[tarfile.TarInfo, Iterator[bytes]]]:
    """Each member, with its content in pieces. These must be taken before the next member is asked for."""
    try:
        with tarfile.open(fileobj=stream, mode="r:", tarinfo=_StrictHeader) as archive:
            while member := archive.next():
                archive.members.clear()  # type: ignore[attr-defined]
                sparse = archive.extractfile(member) if member.issparse() else None
                yield member, _next_bytes(sparse or stream, member.size)
        for _ in chunks(stream):  # a compressed stream's checksum comes at its very end
            pass
    except tarfile.TarError as error:
        raise OSError(f"the tar archive is damaged or cut short: {cause(error)}") from None


def _next_bytes(stream: IO[bytes], size: int) -> Iterator[bytes]:
    while size > 0:
        piece = stream.read(min(size, CHUNK))
        if not piece:
            raise EOFError("the tar archive is cut short")
        size -= len(piece)
        yield piece


def _content(name: str, size: int, pieces: Iterator[bytes]) -> IO[bytes] | bytes | Unreadable:
    if ARCHIVE_NAME.search(name):
        return NESTED
    first = next(pieces, b"")
    return first if len(first) == size else joined(chain([first], pieces))


def _hard_links(path: str, targets: NameSet, members: MemberNames) -> Iterator[Member]:
    """A second pass, which sets the content of each target aside on disk until its links come."""
    places: dict[str, tuple[int, int]] = {}  # the offset and size of each target's content
    with needing_room(), open(path, "rb") as raw, tempfile.TemporaryFile() as aside:
        for member, pieces in _headers(decompressed(raw)):
            if member.isfile() and (target := posixpath.normpath(member.name)) in targets:
                places[target] = aside.seek(0, os.SEEK_END), member.size
                aside.writelines(pieces)
            elif member.islnk() and (name := members.wanted(member.name, counts=False)):
                if place := places.get(posixpath.normpath(member.linkname)):
                    offset, size = place
                    aside.seek(offset)
                    yield name, _content(name, size, _next_bytes(aside, size))
                else:
                    yield name, _LINK_WITHOUT_TARGET


def tar_members(stream: IO[bytes], path: str | None, members: MemberNames) -> Iterator[Member]:
    """Hard links are files of their own, as on a disk, and come last. Symbolic links are passed over.

    `path` is where the archive can be read again, or None for a pipe.
    """
    targets = NameSet()
    try:
        for member, pieces in _headers(stream):
            if not ((member.isfile() or member.islnk()) and (name := members.wanted(member.name))):
                continue
            if member.isfile():
                yield name, _content(name, member.size, pieces)
            elif path:
                targets.add(posixpath.normpath(member.linkname))
            else:
                yield name, _LINK_IN_PIPE
    except READ_ERRORS:
        if path and targets:
            yield from _hard_links(path, targets, members)
        raise
    if path and targets:
        yield from _hard_links(path, targets, members)


def zip_members(path: str, members: MemberNames) -> Iterator[Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            is_link = member.external_attr >> 28 == 0o12
            if not member.is_dir() and not is_link and (name := members.wanted(member.filename.replace("\\", "/"))):
                try:
                    content = archive.open(member)
                except (zipfile.BadZipFile, RuntimeError, OSError, ValueError) as error:
                    yield name, Unreadable("archive", f"cannot open it in the zip archive: {cause(error)}")
                    continue
                with content:
                    yield name, NESTED if ARCHIVE_NAME.search(name) else content
