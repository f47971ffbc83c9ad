"""Making each file's record as soon as all of its documents have come back from the workers."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from pdd_cli.reading.entries import Entries
from pdd_cli.reading.files.identity import FileKind, FileRecord
from pdd_cli.reading.files.walk import File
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
    def __init__(self, other_format: set[int]) -> None:
        """`other_format` receives the numbers of the files that workers open and find not to be CIFs."""
        self._other_format = other_format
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

    def _opened_by_worker(self, file: File, was_read: bool) -> FileRecord:
        """A worker hands back any file that holds more than one structure."""
        kind = FileKind.OTHER_FORMAT if file.number in self._other_format else FileKind.CIF
        self._other_format.discard(file.number)
        return file.record(kind, whole=was_read)

    def records(self, entries: Entries) -> list[FileRecord]:
        """The records of the files that these entries complete."""
        records = []
        for document in entries.documents:
            if file := self.with_workers.pop(document.file_number, None):
                records.append(self._opened_by_worker(file, True))
            else:
                self._streamed[document.file_number].read += 1
        for document, _ in entries.skipped:
            if file := self.with_workers.pop(document.file_number, None):
                records.append(self._opened_by_worker(file, False))
            else:
                self._streamed[document.file_number].skipped += 1
        while self._ended and self._ended[0].sent == self._ended[0].read + self._ended[0].skipped:
            progress = self._streamed.pop(self._ended.popleft().file.number)
            stream = progress.stream
            records.append(
                progress.file.record(stream.kind, progress.read == stream.count and not stream.has_other_data)
            )
        return records
