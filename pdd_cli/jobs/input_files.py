"""Whether an existing file is one of a command's inputs, under any name.

Folders are searched by the Walker's rules, but far faster: only namesakes and symbolic links need a closer look.
"""

import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from pdd_cli.reading.files.identity import folder_identity
from pdd_cli.reading.files.patterns import is_included
from pdd_cli.reading.sources import ARCHIVE_NAME, CIF_NAME, FILE, FOLDER, LIST, STDIN, Source, printable
from pdd_cli.search.collection.opening import Input

if TYPE_CHECKING:
    from pdd_cli.store.snapshot import Snapshot

_STANDARD_INPUT = 0  # its descriptor


def _suspects_in_folder(source: Source, top: str, name: str) -> Iterator[str]:
    """`top` is the folder's path under the source."""
    waiting, seen = [top], set[Hashable]()
    while waiting:
        folder = waiting.pop()
        with suppress(OSError), os.scandir(source.path(folder)) as entries:  # reading will report a failure
            if (identity := folder_identity(source.path(folder))) in seen:
                continue
            seen.add(identity)
            for entry in entries:
                is_link = entry.is_symlink()
                if os.path.isdir(entry) if is_link else entry.is_dir():
                    waiting.append(os.path.join(folder, entry.name))
                elif is_link or entry.name == name:
                    file = os.path.join(folder, entry.name)
                    if CIF_NAME.search(file) or ARCHIVE_NAME.search(file) or is_included(file, source.include):
                        yield entry.path


def _suspects_in_store(store: "Snapshot", names: set[str]) -> Iterator[str]:
    """Its folders may be slow or far away, so its own rows are searched. A CIF is protected by its name."""
    sources = {printable(source.name): source for source in store.manifest.sources}
    yield from (source.location for source in sources.values() if source.kind == FILE)
    if not any(source.kind == LIST or source.include for source in sources.values()):
        return
    for part in store.parts:
        table = part.read(["source", "file"])
        rows = zip(table["source"].to_pylist(), map(os.fsdecode, table["file"].to_pylist()), strict=True)
        for source, file in {*rows, *((skip.source, skip.file) for skip in part.skips)}:
            if file.rpartition(os.sep)[2] in names:
                yield sources[source].path(file)


def _is_same_file(status: os.stat_result, suspect: str | int) -> bool:
    try:
        return os.path.samestat(status, os.stat(suspect))
    except (OSError, ValueError):
        return False


def _suspects_in_source(source: Source, name: str, searches_folders: bool) -> Iterator[str | int]:
    if source.kind == STDIN:
        yield _STANDARD_INPUT
    elif source.kind == FILE:
        yield source.location
    elif source.kind == FOLDER and searches_folders:
        yield from _suspects_in_folder(source, "", name)
    for file in source.listed:
        if searches_folders and not CIF_NAME.search(file) and os.path.isdir(source.path(file)):
            yield from _suspects_in_folder(source, file, name)
        else:
            yield source.path(file)


def is_input(path: str, inputs: Iterable[Input], holds_structures: bool) -> bool:
    """The files that a store was made from count as its inputs.

    Listing a folder takes long, so it is not done for an earlier report that no pattern would take from one.
    """
    status, name = os.stat(path), os.path.basename(os.path.realpath(path))
    for each in dict.fromkeys(inputs):
        if isinstance(each, Source):
            searches_folders = holds_structures or is_included(os.path.abspath(path), each.include)
            suspects: Iterable[str | int] = _suspects_in_source(each, name, searches_folders)
        else:
            suspects = _suspects_in_store(each, {name, os.path.basename(path)})
        if any(_is_same_file(status, suspect) for suspect in suspects):
            return True
    return False
