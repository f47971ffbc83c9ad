"""What a store already holds, set against the files of this run: what to read, and what is outdated."""

import os
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pdd_cli.arrays import Int64_1D
from pdd_cli.compute.pipeline import Selection
from pdd_cli.inputs.sources import FILE, FOLDER, STDIN, TABLE_NAME, Document, Source, printable
from pdd_cli.inputs.walk import File
from pdd_cli.store.columns import file_names
from pdd_cli.store.manifest import Manifest
from pdd_cli.store.snapshot import Snapshot


class Record(NamedTuple):
    part: int
    stamp: int
    file: str
    is_structure: bool


def stream_stamp(name: str, stamp: int, source: Source) -> int:
    """A table must be read again if other columns are asked for."""
    return (
        stamp ^ zlib.crc32(repr((source.cif_column, source.id_column)).encode()) if TABLE_NAME.search(name) else stamp
    )


def file_stamps(
    manifest: Manifest, names: list[str], ids: list[str], files: list[str], stamps: Int64_1D, whole: bool
) -> Int64_1D:
    """The stamp on disk of each row's file, or 0 where the store may hold only a part of the file.

    `whole` says that all shards are at hand.
    """
    stamps = stamps.copy()
    for at, (source, name, file) in enumerate(zip(names, ids, files, strict=True)):
        if source in manifest.streams and file in manifest.streams[source]:
            stamps[at] = manifest.streams[source][file] if whole or name == file else 0
        elif name is not file and name != printable(file):
            stamps[at] = 0
    return stamps


def _is_gone(path: str) -> bool:
    """False where that cannot be known, as behind a folder that cannot be read."""
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _has_neighbours(path: str) -> bool:
    try:
        with os.scandir(os.path.dirname(path)) as entries:
            return next(entries, None) is not None
    except OSError:
        return False


class Ledger(Selection):
    """Records are struck off as their documents are met, so those left at the end have vanished."""

    def __init__(self, store: Snapshot) -> None:
        super().__init__(store.manifest.shard)
        self._manifest = store.manifest
        self.names = [printable(source.name) for source in store.manifest.sources]
        self._unmet: dict[str, dict[str, Record]] = defaultdict(dict)
        for number, part in enumerate(store.parts):
            table = part.read(["source", "id", "file"])
            ids = table["id"].to_pylist()
            columns = table["source"].to_pylist(), ids, part.stamps.tolist(), file_names(table["file"], ids)
            for source, name, stamp, file in zip(*columns, strict=True):
                self._unmet[source][name] = Record(number, stamp, file, True)
            for skip in part.skips:
                self._unmet[skip.source][skip.id] = Record(number, skip.stamp, skip.file, False)
        self._gone_through: dict[str, set[str]] = defaultdict(set)  # files whose present ids are all met
        self._streams: dict[tuple[str, str], int] = {}  # streamed files, and their stamps; 0 if they broke off
        self.files = 0

    def _is_current(self, source: str, name: str, stamp: int) -> bool:
        record = self._unmet[source].get(name)
        if record and record.stamp == stamp != 0:
            del self._unmet[source][name]
            return True
        return False

    def wants_file(self, file: File) -> bool:
        self.files += 1
        source = self.names[file.source]
        known = self._manifest.streams.get(source, {}).get(file.name)
        if known and known == stream_stamp(file.name, file.stamp, self._manifest.sources[file.source]):
            return False
        if self._unmet[source] and not file.error:
            self._gone_through[source].add(file.name)
        return super().wants_file(file) and (
            file.streamed or not self._is_current(source, printable(file.name), file.stamp)
        )

    def wanted(self, file: File, documents: Iterator[Document]) -> Iterator[Document]:
        source, name = self._manifest.sources[file.source], self.names[file.source]
        self._streams[name, file.name] = stream_stamp(file.name, file.stamp, source)
        for document in super().wanted(file, self._watching(documents)):
            record = self._unmet[name].get(document.id)
            if source.kind == STDIN and record and record.is_structure and record.stamp != document.stamp:
                # Standard input is new each time, so a name that is taken does not mean a changed structure.
                document = document._replace(id=f"{document.id}@{document.stamp & 0xFFFFFFFF:08x}")
            if not self._is_current(name, document.id, document.stamp):
                yield document

    def _watching(self, documents: Iterator[Document]) -> Iterator[Document]:
        for document in documents:
            if getattr(document.content, "reason", None) in ("io", "damaged", "memory", "table"):
                self._gone_through[self.names[document.source]].discard(document.file)
            if not document.stamp:
                self.retry_later(document)
            yield document

    def retry_later(self, document: Document) -> None:
        if (key := (self.names[document.source], document.file)) in self._streams:
            self._streams[key] = 0

    def meet(self, document: Document) -> Record | None:
        """What the store holds under this document's id."""
        return self._unmet[self.names[document.source]].pop(document.id, None)

    def outdated(self, given: set[int], prune: bool) -> Iterator[tuple[str, str, Record]]:
        """Source, id and record of what is no longer in its file; under `prune`, also of files that are gone.

        A folder that was not named in this run is left alone, and so is a single file whose own folder is
        missing or empty: either may be on a disk that is not mounted.
        """
        for number, (source, name) in enumerate(zip(self._manifest.sources, self.names, strict=True)):
            if source.kind == STDIN:
                continue
            prunable = prune and (number in given or source.kind != FOLDER)
            gone: dict[str, bool] = {}
            for key, record in self._unmet[name].items():
                if record.file not in gone:
                    path = source.path(record.file)
                    vouched = (number in given and source.kind != FILE) or (prunable and _has_neighbours(path))
                    gone[record.file] = prunable and vouched and _is_gone(path)
                    if gone[record.file]:
                        self._streams[name, record.file] = 0
                if gone[record.file] or record.file in self._gone_through[name]:
                    yield name, key, record
                elif number in given and not record.stamp and not record.is_structure:
                    yield name, key, record  # a passing failure that did not come again

    def record_streams(self) -> None:
        """Call when everything is about to be committed."""
        for (source, file), stamp in self._streams.items():
            streams = self._manifest.streams.setdefault(source, {})
            streams.pop(file, None)
            if stamp:
                streams[file] = stamp
