"""Listing the files of sources in a fixed order, each real file once however many ways lead to it."""

import os
import stat
from collections.abc import Iterator
from typing import NamedTuple

from pdd_cli.errors import Unreadable, cause
from pdd_cli.inputs.sources import ARCHIVE_NAME, CIF_NAME, FILE, FOLDER, MEMORY, STDIN, Source, file_stamp

_LARGE = 1 << 20  # a file over this size is cut into blocks as a stream, so that workers can share it


class File(NamedTuple):
    source: int
    name: str  # its path under the source
    path: str
    size: int
    stamp: int
    streamed: bool  # opened by the main process and not by a worker
    error: Unreadable | None = None


def is_litter(name: str) -> bool:
    """The resource forks that macOS leaves beside files."""
    return name.startswith("._") or name == "__MACOSX"


def _is_wanted(name: str) -> bool:
    return bool(CIF_NAME.search(name) or ARCHIVE_NAME.search(name)) and not is_litter(name)


def _file(source: int, name: str, path: str, status: os.stat_result, streamed: bool) -> File:
    return File(source, name, path, status.st_size, file_stamp(status), streamed or status.st_size > _LARGE)


def _failed(source: int, name: str, path: str, why: str) -> File:
    return File(source, name, path, 0, 0, False, Unreadable("io", why))


class Walker:
    """Hard links are separate files. Symbolic links are followed last, so that files keep their real names."""

    def __init__(self) -> None:
        self._folders: set[str] = set()
        self._files: set[str] = set()
        self.ignored = 0  # files in folders whose names are not those of CIFs or archives

    def files(self, number: int, source: Source) -> Iterator[File]:
        if source.kind in (STDIN, MEMORY):
            if source.name not in self._files:
                self._files.add(source.name)
                yield File(number, source.name, "", 0, 0, True)
            return
        links: list[tuple[str, str]] = []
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

    def _named(self, number: int, name: str, path: str, links: list[tuple[str, str]], direct: bool) -> Iterator[File]:
        try:
            status = os.stat(path)
        except (OSError, ValueError) as error:
            yield _failed(number, name, path, f"cannot read it: {cause(error)}")
            return
        if stat.S_ISDIR(status.st_mode):
            yield from self._folder(number, "" if name == "." else os.path.join(name, ""), path, links)
            return
        real = os.path.realpath(path)
        folder, base = os.path.split(real)
        if real in self._files or (folder in self._folders and _is_wanted(base)):
            return
        self._files.add(real)
        if stat.S_ISREG(status.st_mode):
            yield _file(number, name, path, status, direct or not CIF_NAME.search(name))
        elif direct:
            yield File(number, name, path, 0, 0, True)  # a pipe
        else:
            yield _failed(number, name, path, "it is not a regular file")

    def _folder(self, number: int, prefix: str, top: str, links: list[tuple[str, str]]) -> Iterator[File]:
        waiting = [(prefix, os.path.realpath(top))]
        while waiting:
            prefix, folder = waiting.pop()
            if folder in self._folders:
                continue
            self._folders.add(folder)
            try:
                names = sorted(os.listdir(folder))
            except OSError as error:
                yield _failed(number, prefix or ".", folder, f"cannot list the folder: {cause(error)}")
                continue
            inner, stem = [], os.path.join(folder, "")
            for name in names:
                path, is_cif = stem + name, name.endswith(".cif") or CIF_NAME.search(name)
                if is_litter(name) or path in self._files:
                    continue
                try:
                    status = os.lstat(path)
                except OSError as error:
                    yield _failed(number, prefix + name, path, f"cannot read it: {cause(error)}")
                    continue
                if stat.S_ISREG(status.st_mode) and (is_cif or ARCHIVE_NAME.search(name)):
                    yield _file(number, prefix + name, path, status, not is_cif)
                elif stat.S_ISDIR(status.st_mode):
                    inner.append((f"{prefix}{name}/", path))
                elif stat.S_ISLNK(status.st_mode):
                    links.append((prefix + name, path))
                elif is_cif:
                    yield _failed(number, prefix + name, path, "it is not a regular file")
                else:
                    self.ignored += 1
            waiting += reversed(inner)
