"""Making each file's record as soon as all of its documents have come back from the workers."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from pdd_cli.reading.entries import Entries
from pdd_cli.reading.files.identity import FileKind, FileRecord
from pdd_cli.reading.files.listed import File
from pdd_cli.reading.sources import Document
from pdd_cli.reading.streams import FileStream


@dataclass
class _Progress:
    """How far a streamed file has come."""

    file: File
    stream: FileStream
    sent: int = 0
    read: int = 0
    skipped: int = 0


class Recorder:
    def __init__(self) -> None:
        self.kinds: dict[int, FileKind] = {}  # by number, of the files that workers open and find not to be CIFs
        self.with_workers: dict[int, File] = {}  # by number, the files that workers open
        self._streamed: dict[int, _Progress] = {}
        self._ended: deque[_Progress] = deque()

    def follow(self, file: File, stream: FileStream, wanted: Iterator[Document]) -> Iterator[Document]:
        """Pass on the wanted documents of a stream, and count them."""
        progress = self._streamed[file.number] = _Progress(file, stream)
        for document in wanted:
            progress.sent += 1
            yield document
        self._ended.append(progress)

    def _count(self, documents: list[Document], were_read: bool) -> list[FileRecord]:
        """Gives the records of files that workers opened. They hand back any that holds more than one structure."""
        records, cif = [], FileKind.CIF
        for document in documents:
            number = document.file_number
            if file := self.with_workers.pop(number, None):
                records.append(file.record(self.kinds.pop(number, cif), were_read))
            elif were_read:
                self._streamed[number].read += 1
            else:
                self._streamed[number].skipped += 1
        return records

    def records(self, entries: Entries) -> list[FileRecord]:
        """The records of the files that these entries complete."""
        records = self._count(entries.documents, True) + self._count([each for each, _ in entries.skipped], False)
        while self._ended and self._ended[0].sent == self._ended[0].read + self._ended[0].skipped:
            progress = self._streamed.pop(self._ended.popleft().file.number)
            stream = progress.stream
            is_whole = progress.read == stream.count and not stream.has_other_data
            records.append(progress.file.record(stream.kind, is_whole)._replace(ignored=stream.ignored))
        return records
