"""Listing the files of sources in a fixed order, each real file once however many ways lead to it."""

import itertools
import os
import stat
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from pdd_cli.errors import Unreadable, cause
from pdd_cli.inputs.files import FileKind, FileRecord, entry_identity, folder_identity, real_entry
from pdd_cli.inputs.name_set import sorted_names
from pdd_cli.inputs.sources import ARCHIVE_NAME, CIF_NAME, FILE, FOLDER, MEMORY, STDIN, Source, file_stamp

_LARGE = 1 << 20  # a file over this size is cut into blocks as a stream, so that workers can share it

_Links = list[tuple[str, str]]  # the names and paths of symbolic links that are still to be followed


class File(NamedTuple):
    number: int
    source: int
    name: str  # its path under the source
    path: str
    streamed: bool  # opened by the main process and not by a worker
    size: int = 0
    stamp: int = 0  # only regular files have one
    device: int = 0
    inode: int = 0
    error: Unreadable | None = None

    @property
    def is_regular(self) -> bool:
        """It lies on a disk, and so can be read a second time."""
        return self.stamp != 0

    def record(self, kind: FileKind, whole: bool) -> FileRecord:
        return FileRecord(self.number, self.source, self.name, self.device, self.inode, self.stamp, kind, whole)


def is_litter(name: str) -> bool:
    """The resource forks that macOS leaves beside files."""
    return name.startswith("._") or name == "__MACOSX"


def _is_wanted(name: str) -> bool:
    return bool(CIF_NAME.search(name) or ARCHIVE_NAME.search(name)) and not is_litter(name)


def _listing(folder: str) -> Iterable[str]:
    with os.scandir(folder) as entries:
        return sorted_names(entry.name for entry in entries)


class Walker:
    """Hard links are separate files. Symbolic links are followed last, so that files keep their real names."""

    def __init__(self) -> None:
        self._folders: set[Hashable] = set()  # identities of the folders that were listed
        self._files: set[Hashable] = set()  # identities of the files that were named, or reached through links
        self._numbers = itertools.count()
        self.ignored = 0  # files in folders whose names are not those of CIFs or archives

    def files(self, number: int, source: Source) -> Iterator[File]:
        if source.kind in (STDIN, MEMORY):
            if source.name not in self._files:
                self._files.add(source.name)
                yield File(next(self._numbers), number, source.name, "", streamed=True)
            return
        links: _Links = []
        if source.kind == FOLDER:
            yield from self._folder(number, "", source.location, links)
        elif source.kind == FILE:
            yield from self._named(number, os.path.basename(source.location), source.location, links, True)
        for name in source.listed:
            if os.path.islink(path := source.path(name)):
                links.append((name, path))
            elif not is_litter(os.path.basename(name)):
                yield from self._named(number, name, path, links, False)
        for name, path in links:  # the list grows as linked folders are walked
            if source.listed or os.path.isdir(path) or _is_wanted(os.path.basename(name)):
                yield from self._named(number, name, path, links, False)

    def _regular(self, source: int, name: str, path: str, status: os.stat_result, streamed: bool) -> File:
        size, stamp = status.st_size, file_stamp(status)
        streamed = streamed or size > _LARGE
        return File(next(self._numbers), source, name, path, streamed, size, stamp, status.st_dev, status.st_ino)

    def _failed(self, source: int, name: str, path: str, why: str) -> File:
        return File(next(self._numbers), source, name, path, streamed=False, error=Unreadable("io", why))

    def _is_first_sight(self, path: str, status: os.stat_result) -> bool:
        folder_path, name = real_entry(path)
        folder = folder_identity(folder_path)
        entry = entry_identity(status, folder, name)
        if entry in self._files or (folder in self._folders and _is_wanted(name)):
            return False
        self._files.add(entry)
        return True

    def _named(self, number: int, name: str, path: str, links: _Links, direct: bool) -> Iterator[File]:
        try:
            status = os.stat(path)
            if not stat.S_ISDIR(status.st_mode) and not self._is_first_sight(path, status):
                return
        except (OSError, ValueError) as error:
            yield self._failed(number, name, path, f"cannot read it: {cause(error)}")
            return
        if stat.S_ISDIR(status.st_mode):
            yield from self._folder(number, "" if name == "." else os.path.join(name, ""), path, links)
        elif stat.S_ISREG(status.st_mode):
            yield self._regular(number, name, path, status, direct or not CIF_NAME.search(name))
        elif direct:
            yield File(next(self._numbers), number, name, path, streamed=True)  # a pipe
        else:
            yield self._failed(number, name, path, "it is not a regular file")

    def _folder(self, number: int, prefix: str, top: str, links: _Links) -> Iterator[File]:
        waiting = [(prefix, os.path.realpath(top))]
        while waiting:
            prefix, folder_path = waiting.pop()
            try:
                folder = folder_identity(folder_path)
                if folder in self._folders:
                    continue
                names = _listing(folder_path)
            except OSError as error:
                yield self._failed(number, prefix or ".", folder_path, f"cannot list the folder: {cause(error)}")
                continue
            self._folders.add(folder)
            inner, stem = [], os.path.join(folder_path, "")
            for name in names:
                if is_litter(name):
                    continue
                path, is_cif = stem + name, name.endswith(".cif") or CIF_NAME.search(name)
                try:
                    status = os.lstat(path)
                except OSError as error:
                    yield self._failed(number, prefix + name, path, f"cannot read it: {cause(error)}")
                    continue
                if self._files and entry_identity(status, folder, name) in self._files:
                    continue
                if stat.S_ISREG(status.st_mode) and (is_cif or ARCHIVE_NAME.search(name)):
                    yield self._regular(number, prefix + name, path, status, not is_cif)
                elif stat.S_ISDIR(status.st_mode):
                    inner.append((f"{prefix}{name}/", path))
                elif stat.S_ISLNK(status.st_mode):
                    links.append((prefix + name, path))
                elif is_cif:
                    yield self._failed(number, prefix + name, path, "it is not a regular file")
                else:
                    self.ignored += 1
            waiting += reversed(inner)
