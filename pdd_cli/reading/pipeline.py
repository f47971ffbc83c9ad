"""The one route from files to entries: list, batch, run on workers, and narrow a failure down to its file."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from itertools import chain
from typing import Any

from pdd_cli.errors import PddError, Unreadable, cause
from pdd_cli.reading.entries import Entries, Job
from pdd_cli.reading.files.identity import FileKind
from pdd_cli.reading.files.listed import File, Shelf
from pdd_cli.reading.files.read_errors import read_failure
from pdd_cli.reading.formats import CIF_NAME
from pdd_cli.reading.recorder import Recorder
from pdd_cli.reading.sources import Content, Document, Source, Unopened, printable
from pdd_cli.reading.streams import FileStream
from pdd_cli.runtime.arrays import Array, batches
from pdd_cli.runtime.runners import Runner, WorkerLost

_BATCH_BYTES = 1 << 20
_BATCH_DOCUMENTS = 512
_LEAST_FILE_BYTES = 4096  # what a file counts for on a shelf: symmetry can make thousands of atoms of a short one
_FILE_THREADS = 8  # that read for a cluster; a network file system makes each of them wait

_Group = list[Document] | Shelf  # what becomes one task


class Selection:
    """Which files and documents to read. A store's update narrows this to the new and changed ones."""

    def __init__(self, shard: tuple[int, int] = (0, 1)) -> None:
        self._shard, self._shards = shard

    def wants_file(self, file: File) -> bool:
        """Every shard goes through a streamed file, and takes its share of the documents."""
        return self._shards == 1 or file.streamed or self._owns(printable(file.name))

    def wanted(self, file: File, documents: Iterator[Document]) -> Iterator[Document]:
        """The documents to read from a streamed file."""
        return (document for document in documents if not file.streamed or self._owns(document.id))

    def id_of(self, file: File) -> str:
        """For a file that is one document."""
        return printable(file.name)

    def _owns(self, name: str) -> bool:
        return self._shards == 1 or zlib.crc32(name.encode()) * 2654435761 % 2**32 * self._shards >> 32 == self._shard


def _batched(documents: Iterable[Document | Shelf]) -> Iterator[_Group]:
    batch: list[Document] = []
    size = 0
    for each in documents:
        if batch and (isinstance(each, Shelf) or size + each.size > _BATCH_BYTES or len(batch) == _BATCH_DOCUMENTS):
            yield batch
            batch, size = [], 0
        if isinstance(each, Shelf):
            yield each
        else:
            batch.append(each)
            size += each.size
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


def _to_send(documents: list[Document]) -> list[Document]:
    return [document for document in documents if not isinstance(document.content, Exception)]


def _columns(group: _Group) -> tuple[list[Any], Sequence[int] | Array]:
    """The contents and sizes that a worker gets."""
    if isinstance(group, Shelf):
        return group.paths, group.sizes
    sent = _to_send(group)
    return [document.content for document in sent], [document.size for document in sent]


class _Run:
    def __init__(self, sources: Mapping[int, Source], job: Job, runner: Runner, selection: Selection) -> None:
        self._sources, self._job, self._runner, self._selection = sources, job, runner, selection
        self._deferred: list[int] = []  # the numbers of files that workers handed back to be streamed
        self.recorder = Recorder()

    def _streamed(self, file: File) -> Iterator[Document]:
        stream = FileStream(file, self._sources[file.source], self._job.fields)
        return self.recorder.follow(file, stream, self._selection.wanted(file, stream.documents()))

    def _whole(self, file: File) -> Document:
        self.recorder.with_workers[file.number] = file
        content = _unopened(file, self._sources[file.source])
        return Document(
            file.source, self._selection.id_of(file), file.name, file.stamp, file.size, content, file.number
        )

    def listed(self, files: Iterable[File | Shelf], shelf_bytes: int) -> Iterator[Document | Shelf]:
        for each in files:
            if isinstance(each, Shelf):
                yield from map(each.part, batches(each.sizes.clip(_LEAST_FILE_BYTES), shelf_bytes))
            elif self._selection.wants_file(each):
                yield from self._streamed(each) if each.streamed else (self._whole(each),)

    def handed_back(self) -> Iterator[Document]:
        for number in self._deferred:
            yield from self._streamed(self.recorder.with_workers.pop(number))

    def entries(self, groups: Iterator[_Group], retries: int = 1) -> Iterator[Entries]:
        """A cluster gets the bytes of files, since nothing less proves that its workers would see the same ones."""
        if (first := next(groups, None)) is None:
            return
        self._runner.prepare()
        from pdd_cli.reading.batch_task import Batch, files_of, read_batch  # a run with nothing to do needs no kernels

        def with_files(task: tuple[_Group, Batch]) -> tuple[_Group, Batch]:
            group, batch = task
            return group, batch._replace(files=files_of(batch))

        tasks = ((group, Batch(*_columns(group), self._job)) for group in chain([first], groups))
        with Runner(_FILE_THREADS) as threads:
            ready = threads.map(with_files, tasks) if self._runner.is_remote else tasks
            for group, future in self._runner.submit_ahead(read_batch, ready):
                yield from self._collect(group, future, retries)

    def _apart(self, group: _Group) -> tuple[list[Document], list[tuple[Document, Unreadable]]]:
        """The documents that were sent, and those that had failed before."""
        documents = list(map(self._whole, group.files())) if isinstance(group, Shelf) else group
        return _to_send(documents), [(each, each.content) for each in documents if isinstance(each.content, Unreadable)]

    def _collect(self, group: _Group, future: Future[Any], retries: int) -> Iterator[Entries]:
        try:
            outcome = self._runner.result(future)
        except Exception as error:
            if isinstance(error, PddError) and not isinstance(error, WorkerLost):
                raise
            yield from self._narrowed(group, error, retries)
            return
        if isinstance(group, Shelf) and len(outcome.read) == len(group.names):
            yield Entries([], outcome.values, [], saved=outcome.saved, shelf=group)
            return
        sent, skipped = self._apart(group)
        self._deferred += [sent[place].file_number for place in outcome.deferred]
        self.recorder.kinds |= {sent[place].file_number: FileKind.OTHER_FORMAT for place in outcome.other_format}
        skipped += [(sent[place], error) for place, error in sorted(outcome.failures.items())]
        yield Entries([sent[place] for place in outcome.read], outcome.values, skipped, saved=outcome.saved)

    def _narrowed(self, group: _Group, error: Exception, retries: int) -> Iterator[Entries]:
        """Read a task that failed in smaller ones, down to the document that is to blame."""
        sent, skipped = self._apart(group)
        if len(sent) > 1:
            step = len(sent) // 8 + 1
            yield from self.entries(sent[at : at + step] for at in range(0, len(sent), step))
        elif sent and retries:  # the worker may have been killed from outside
            yield from self.entries(iter([sent]), retries - 1)
        else:
            skipped += [(document, _as_skip(error)) for document in sent]
        yield Entries([], None, skipped)


def read_entries(
    files: Iterable[File | Shelf],
    sources: Mapping[int, Source],
    job: Job,
    runner: Runner,
    selection: Selection,
    shelf_bytes: int = _BATCH_BYTES,
) -> Iterator[Entries]:
    """Entries in batches, in an order that depends on the files alone.

    Shelves are not put to the selection, and only a caller that gives shelves gets any back.
    One of more than `shelf_bytes` is cut.
    """
    run = _Run(sources, job, runner, selection)
    for documents in (run.listed(files, shelf_bytes), run.handed_back()):
        for entries in run.entries(_batched(documents)):
            yield entries._replace(records=run.recorder.records(entries))
    if last_records := run.recorder.records(Entries([], None, [])):
        yield Entries([], None, [], last_records)
