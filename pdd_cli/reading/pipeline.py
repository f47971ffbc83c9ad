"""The one route from files to entries: list, batch, run on workers, and narrow a failure down to its file."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future
from typing import Any

from pdd_cli.errors import PddError, Unreadable, cause
from pdd_cli.reading.entries import Entries, Job
from pdd_cli.reading.files.read_errors import read_failure
from pdd_cli.reading.files.walk import File
from pdd_cli.reading.formats import CIF_NAME
from pdd_cli.reading.recorder import Recorder
from pdd_cli.reading.sources import Content, Document, Source, Unopened, printable
from pdd_cli.reading.streams import FileStream
from pdd_cli.runtime.runners import Runner, WorkerLost

_BATCH_BYTES = 1 << 20
_BATCH_DOCUMENTS = 512


class Selection:
    """Which files and documents to read. A store's update narrows this to the new and changed ones."""

    def __init__(self, shard: tuple[int, int] = (0, 1)) -> None:
        self._shard, self._shards = shard

    def wants_file(self, file: File) -> bool:
        """Every shard goes through a streamed file, and takes its share of the documents."""
        return file.streamed or self._owns(printable(file.name))

    def wanted(self, file: File, documents: Iterator[Document]) -> Iterator[Document]:
        """The documents to read from a streamed file."""
        return (document for document in documents if not file.streamed or self._owns(document.id))

    def _owns(self, name: str) -> bool:
        return self._shards == 1 or zlib.crc32(name.encode()) * 2654435761 % 2**32 * self._shards >> 32 == self._shard


def _batched(documents: Iterable[Document]) -> Iterator[list[Document]]:
    batch: list[Document] = []
    size = 0
    for document in documents:
        if batch and (size + document.size > _BATCH_BYTES or len(batch) == _BATCH_DOCUMENTS):
            yield batch
            batch, size = [], 0
        batch.append(document)
        size += document.size
    if batch:
        yield batch


def _unopened(file: File, source: Source) -> Content:
    if file.error or file.name.endswith(".cif") or CIF_NAME.search(file.name):
        return file.error or file.path
    return Unopened(file.path, file.name, source.format, source.structure_key)


def _as_skip(error: Exception) -> Unreadable:
    if isinstance(error, MemoryError):
        return read_failure(error)
    if isinstance(error, WorkerLost):
        return Unreadable("crash", str(error))
    return Unreadable("crash", f"a fault in pdd stopped its reading: {type(error).__name__}: {cause(error)}")


class _Run:
    def __init__(self, job: Job, runner: Runner) -> None:
        self._job, self._runner = job, runner
        self.deferred: list[int] = []  # the numbers of files that workers handed back to be streamed
        self.other_format: set[int] = set()  # of files that workers found not to be CIFs, until they are recorded

    def _task(self, batch: list[Document]) -> tuple[list[Any], Job]:
        return [document.content for document in batch if not isinstance(document.content, Exception)], self._job

    def entries(self, batches: Iterator[list[Document]], retries: int = 1) -> Iterator[Entries]:
        if (first := next(batches, None)) is None:
            return
        self._runner.prepare()
        from pdd_cli.reading.batch_task import (
            read_batch,  # loads the kernels, which a run with nothing to do never needs
        )

        tasks = ((batch, self._task(batch)) for part in ([first], batches) for batch in part)
        for batch, future in self._runner.submit_ahead(read_batch, tasks):
            yield from self._collect(batch, future, retries)

    def _collect(self, batch: list[Document], future: Future[Any], retries: int) -> Iterator[Entries]:
        skipped = [(document, document.content) for document in batch if isinstance(document.content, Unreadable)]
        sent = [document for document in batch if not isinstance(document.content, Exception)]
        try:
            outcome = self._runner.result(future)
        except Exception as error:
            if isinstance(error, PddError) and not isinstance(error, WorkerLost):
                raise
            if len(sent) > 1:
                step = len(sent) // 8 + 1
                yield from self.entries(sent[at : at + step] for at in range(0, len(sent), step))
            elif sent and retries:  # the worker may have been killed from outside
                yield from self.entries(iter([sent]), retries - 1)
            else:
                skipped += [(document, _as_skip(error)) for document in sent]
            yield Entries([], None, skipped)
            return
        self.deferred += [sent[place].file_number for place in outcome.deferred]
        self.other_format.update(sent[place].file_number for place in outcome.other_format)
        skipped += [(sent[place], error) for place, error in sorted(outcome.failures.items())]
        yield Entries([sent[place] for place in outcome.read], outcome.values, skipped, saved=outcome.saved)


def read_entries(
    files: Iterable[File], sources: Mapping[int, Source], job: Job, runner: Runner, selection: Selection
) -> Iterator[Entries]:
    """Entries in batches, in an order that depends on the files alone."""

    run = _Run(job, runner)
    recorder = Recorder(run.other_format)

    def streamed(file: File) -> Iterator[Document]:
        stream = FileStream(file, sources[file.source], job.fields)
        return recorder.follow(file, stream, selection.wanted(file, stream.documents()))

    def listed() -> Iterator[Document]:
        for file in filter(selection.wants_file, files):
            if file.streamed:
                yield from streamed(file)
            else:
                recorder.with_workers[file.number] = file
                content = _unopened(file, sources[file.source])
                yield Document(
                    file.source, printable(file.name), file.name, file.stamp, file.size, content, file.number
                )

    def handed_back() -> Iterator[Document]:
        for number in run.deferred:
            yield from streamed(recorder.with_workers.pop(number))

    for documents in (listed(), handed_back()):
        for entries in run.entries(_batched(documents)):
            yield entries._replace(records=recorder.records(entries))
    if last_records := recorder.records(Entries([], None, [])):
        yield Entries([], None, [], last_records)
