"""Listing the files of sources in a fixed order, each real file once however many ways lead to it."""

import os
import stat
from collections.abc import Callable, Hashable, Iterator
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from pdd_cli.errors import Unreadable, cause
from pdd_cli.reading.files.archive_kinds import ARCHIVE_NAME
from pdd_cli.reading.files.identity import entry_identity, folder_identity, real_entry
from pdd_cli.reading.files.listed import File, Shelf, Statuses
from pdd_cli.reading.files.name_set import packed_runs, sorted_names
from pdd_cli.reading.files.patterns import is_included
from pdd_cli.reading.formats import CIF_NAME, container_by_name, format_by_name
from pdd_cli.reading.sources import FILE, FOLDER, MEMORY, STDIN, Source, file_stamp

_LARGE = 1 << 20  # a file over this size is cut into blocks as a stream, so that workers can share it
_SHELF_FILES, _FEWEST_ON_SHELF = 2048, 512
_FORK = "._"

_Links = list[tuple[str, str]]  # the names and paths of symbolic links that are still to be followed
Looking = Callable[[str, list[str], int], Statuses | None]  # as `shelving.statuses_of`
Lister = Callable[[str], Iterator[str]]  # as `listing_of`


class _Folder(NamedTuple):
    source: int
    prefix: str  # its path under the source, and a slash
    stem: str  # its real path, and a slash
    identity: Hashable


def is_litter(name: str) -> bool:
    """The resource forks that macOS leaves beside files."""
    return name.startswith(_FORK) or name == "__MACOSX"


def _is_wanted(path: str, include: tuple[str, ...]) -> bool:
    is_usual = CIF_NAME.search(path) or ARCHIVE_NAME.search(path)
    return bool(is_usual or is_included(path, include)) and not is_litter(os.path.basename(path))


def _is_container(name: str) -> bool:
    return container_by_name(name) is not None


def _are_plain_cif_names(names: list[str]) -> bool:
    """No name holds a slash, so all can be tested as one text."""
    joined = "/".join(["", *names, ""])
    return joined.count(".cif/") == len(names) and f"/{_FORK}" not in joined


def listing_of(folder: str) -> Iterator[str]:
    with os.scandir(folder) as entries:
        return iter(sorted_names(map(attrgetter("name"), entries)))


def packed_listing(folder: str) -> list[list[bytes]]:
    with os.scandir(folder) as entries:
        return packed_runs(map(attrgetter("name"), entries))


class Walker:
    """Hard links are separate files. Symbolic links are followed last, so that files keep their real names.

    Shelves are made only if `look_at_many` is given: it is a kernel, which a walk that may find nothing new can spare.
    """

    def __init__(self, look_at_many: Looking | None = None, lister: Lister = listing_of) -> None:
        self._look_at_many, self._lister = look_at_many, lister
        # By identity, the folders that were listed: their paths under their sources, and the patterns that applied.
        self._folders: dict[Hashable, tuple[str, tuple[str, ...]]] = {}
        self._includes: dict[int, tuple[str, ...]] = {}  # the patterns of each source
        self._files: set[Hashable] = set()  # identities of the files that were named, or reached through links
        self._count = 0  # of the files so far
        self.ignored = 0  # files in folders that are not named as CIFs or archives, nor included

    def files(self, number: int, source: Source) -> Iterator[File]:
        for found in self.files_and_shelves(number, source):
            yield from found.files() if isinstance(found, Shelf) else (found,)

    def files_and_shelves(self, number: int, source: Source) -> Iterator[File | Shelf]:
        if source.kind in (STDIN, MEMORY):
            if source.name not in self._files:
                self._files.add(source.name)
                yield File(self._next_number(), number, source.name, "", streamed=True)
            return
        self._includes[number] = source.include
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
            if source.listed or os.path.isdir(path) or _is_wanted(name, source.include):
                yield from self._named(number, name, path, links, False)

    def _next_number(self) -> int:
        self._count += 1
        return self._count - 1

    def _regular(self, source: int, name: str, path: str, status: os.stat_result, streamed: bool) -> File:
        size, stamp = status.st_size, file_stamp(status)
        streamed = streamed or size > _LARGE
        return File(self._next_number(), source, name, path, streamed, size, stamp, status.st_dev, status.st_ino)

    def _failed(self, source: int, name: str, path: str, why: str) -> File:
        return File(self._next_number(), source, name, path, streamed=False, error=Unreadable("io", why))

    def _is_first_sight(self, path: str, status: os.stat_result) -> bool:
        folder_path, name = real_entry(path)
        folder = folder_identity(folder_path)
        entry = entry_identity(status, folder, name)
        if entry in self._files:
            return False
        if folder in self._folders:
            prefix, include = self._folders[folder]
            if _is_wanted(prefix + name, include):
                return False
        self._files.add(entry)
        return True

    def _named(self, number: int, name: str, path: str, links: _Links, direct: bool) -> Iterator[File | Shelf]:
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
            may_hold_many = _is_container(name) or not format_by_name(name)
            yield self._regular(number, name, path, status, direct or may_hold_many)
        elif direct:
            yield File(self._next_number(), number, name, path, streamed=True)  # a pipe
        else:
            yield self._failed(number, name, path, "it is not a regular file")

    def _folder(self, number: int, prefix: str, top: str, links: _Links) -> Iterator[File | Shelf]:
        waiting, include = [(prefix, os.path.realpath(top))], self._includes[number]
        while waiting:
            prefix, folder_path = waiting.pop()
            try:
                folder = folder_identity(folder_path)
                if folder in self._folders:
                    continue
                names = self._lister(folder_path)
            except OSError as error:
                yield self._failed(number, prefix or ".", folder_path, f"cannot list the folder: {cause(error)}")
                continue
            self._folders[folder] = prefix, include
            inner: _Links = []
            listed = _Folder(number, prefix, os.path.join(folder_path, ""), folder)
            while some := list(islice(names, _SHELF_FILES)):
                if shelf := self._shelf(listed, some):
                    yield shelf
                else:
                    yield from self._one_by_one(listed, some, inner, links)
            waiting += reversed(inner)

    def _shelf(self, folder: _Folder, names: list[str]) -> Shelf | None:
        """Only if there is nothing to decide about any of the names."""
        source, prefix, stem, _ = folder
        if not self._look_at_many or self._files or len(names) < _FEWEST_ON_SHELF or not _are_plain_cif_names(names):
            return None
        if (statuses := self._look_at_many(stem, names, _LARGE)) is None:
            return None
        paths = [stem + name for name in names]
        numbers = range(self._count, self._count + len(names))
        self._count = numbers.stop
        names = [prefix + name for name in names] if prefix else names
        return Shelf(numbers, source, names, paths, *statuses)

    def _one_by_one(self, folder: _Folder, names: list[str], inner: _Links, links: _Links) -> Iterator[File]:
        """Folders are added to `inner`, and symbolic links to `links`."""
        number, prefix, stem, identity = folder
        include = self._includes[number]
        for name in names:
            if is_litter(name):
                continue
            path, is_cif = stem + name, name.endswith(".cif") or CIF_NAME.search(name)
            try:
                status = os.lstat(path)
            except OSError as error:
                yield self._failed(number, prefix + name, path, f"cannot read it: {cause(error)}")
                continue
            if self._files and entry_identity(status, identity, name) in self._files:
                continue
            is_wanted = is_cif or _is_wanted(prefix + name, include)
            if stat.S_ISREG(status.st_mode) and is_wanted:
                yield self._regular(number, prefix + name, path, status, not is_cif and _is_container(name))
            elif stat.S_ISDIR(status.st_mode):
                inner.append((f"{prefix}{name}/", path))
            elif stat.S_ISLNK(status.st_mode):
                links.append((prefix + name, path))
            elif is_cif or is_included(prefix + name, include):
                yield self._failed(number, prefix + name, path, "it is not a regular file")
            else:
                self.ignored += 1
