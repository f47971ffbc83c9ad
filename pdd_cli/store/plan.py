"""Setting the files of a run against what the store holds: what must be read, and what is outdated.

Every entry of the store starts as unmet, and is struck off when its document is met in the run.
Those left at the end are no longer in their files, or lie in files that the run did not open.
"""

import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain

from pdd_cli.errors import Unreadable
from pdd_cli.reading.files.patterns import is_included
from pdd_cli.reading.files.walk import File
from pdd_cli.reading.pipeline import Selection
from pdd_cli.reading.sources import CIF_NAME, FOLDER, LIST, STDIN, Document, Source, printable
from pdd_cli.store.holdings import PASSING_REASONS, Held, Holdings, is_worth_retrying, load_holdings
from pdd_cli.store.part_tasks import Label
from pdd_cli.store.provenance import Reading, StoredSkip, StreamState, document_reading, stamped, stream_reading
from pdd_cli.store.pruning import is_gone
from pdd_cli.store.snapshot import Snapshot

_BREAKING_REASONS = ("io", "damaged", "memory", "table")  # after these, the rest of a file was not seen


def _own_id(source: Source, id: str, file: str) -> str:
    """A store holds one entry for an id. So one that spells the name of another file gets a suffix.

    That can be a block's, as `a.cif#b.cif`, or that of a file whose name is not UTF-8, as `\\xe9.cif`.
    """
    if id == file or source.kind not in (FOLDER, LIST) or not ("#" in id or "\\" in id):
        return id
    is_taken = (CIF_NAME.search(id) or is_included(id, source.include)) and os.path.isfile(source.path(id))
    return f"{id}@{zlib.crc32(os.fsencode(file)):08x}" if is_taken else id


@dataclass
class _SourceRun:
    """What this run has seen of one source. The sets hold the names of files."""

    source: Source
    name: str  # as in the `source` column
    document_reading: Reading
    stream_reading: Reading
    unmet: Holdings
    streams: dict[str, StreamState]  # of files that need not be streamed again, as far as is known by now
    unchanged_streams: set[str] = field(default_factory=set)
    seen_to_the_end: set[str] = field(default_factory=set)  # so an id that was not met is no longer there

    def strike_if_current(self, name: str, stamp: int) -> bool:
        for entries in self.unmet:
            held = entries.get(name)
            if held and held.stamp == stamp and held.is_reusable:
                del entries[name]
                return True
        return False


class UpdatePlan(Selection):
    def __init__(self, store: Snapshot) -> None:
        self._manifest = manifest = store.manifest
        super().__init__(manifest.shard)
        readings = [document_reading(source, manifest.fields) for source in manifest.sources]
        self._runs = []
        for source, reading, holdings in zip(manifest.sources, readings, load_holdings(store, readings), strict=True):
            name = printable(source.name)
            streams = dict(manifest.streams.get(name, {}))
            self._runs.append(
                _SourceRun(source, name, reading, stream_reading(source, manifest.fields), holdings, streams)
            )

    def wants_file(self, file: File) -> bool:
        run = self._runs[file.source]
        if file.name in run.streams:
            if run.streams[file.name] == (file.stamp, run.stream_reading):
                run.unchanged_streams.add(file.name)
                return False
            del run.streams[file.name]
        if any(run.unmet) and not file.error:
            run.seen_to_the_end.add(file.name)  # until it breaks off
        if not super().wants_file(file):
            return False
        return file.streamed or not run.strike_if_current(self.id_of(file), file.stamp)

    def id_of(self, file: File) -> str:
        return _own_id(self._runs[file.source].source, printable(file.name), file.name)

    def wanted(self, file: File, documents: Iterator[Document]) -> Iterator[Document]:
        run = self._runs[file.source]
        if file.is_regular:
            run.streams[file.name] = StreamState(file.stamp, run.stream_reading)
        for document in map(stamped, super().wanted(file, self._noting_failures(documents))):
            if run.source.kind == STDIN:
                document = self._under_a_free_id(document)
            elif (own_id := _own_id(run.source, document.id, file.name)) != document.id:
                document = document._replace(id=own_id)
            if not run.strike_if_current(document.id, document.stamp):
                yield document

    def _noting_failures(self, documents: Iterator[Document]) -> Iterator[Document]:
        """Before the documents are shared out, since a break in a file concerns every shard."""
        for document in documents:
            if isinstance(document.content, Unreadable):
                run, reason = self._runs[document.source], document.content.reason
                if reason in _BREAKING_REASONS:
                    run.seen_to_the_end.discard(document.file)
                if not document.stamp and reason != "damaged":  # damage lasts until the file changes
                    run.streams.pop(document.file, None)
            yield document

    def _under_a_free_id(self, document: Document) -> Document:
        """Standard input is new each time, so an id that is taken does not mean a changed structure."""
        held = self._runs[document.source].unmet.structures.get(document.id)
        if held and held.stamp != document.stamp:
            return document._replace(id=f"{document.id}@{document.stamp & 0xFFFFFFFF:08x}")
        return document

    def label(self, document: Document) -> Label:
        run = self._runs[document.source]
        return Label(run.name, document.id, document.file, document.stamp, *run.document_reading)

    def stored_skip(self, document: Document, error: Unreadable) -> StoredSkip:
        run = self._runs[document.source]
        what = document.id, run.name, error.reason, error.message, document.file, document.stamp
        return StoredSkip(*what, *run.document_reading)

    def meet(self, document: Document) -> tuple[Held | None, Held | None]:
        """The structure and the skip that this document replaces."""
        unmet = self._runs[document.source].unmet
        return unmet.structures.pop(document.id, None), unmet.skips.pop(document.id, None)

    def meet_failure(self, document: Document, error: Unreadable) -> tuple[Held | None, Held | None]:
        """The same for one that was skipped.

        It leaves a structure alone if its text was never seen, or is the same and failed for a passing reason.
        """
        run = self._runs[document.source]
        is_passing = error.reason in PASSING_REASONS
        if is_passing:
            run.streams.pop(document.file, None)
            run.seen_to_the_end.discard(document.file)
        held = run.unmet.structures.get(document.id)
        is_unseen = isinstance(document.content, Unreadable) and error.reason in _BREAKING_REASONS
        if held and (is_unseen or (is_passing and held.stamp == document.stamp)):
            return None, run.unmet.skips.pop(document.id, None)
        return self.meet(document)

    def outdated(self, named: set[int], prune: bool) -> Iterator[Held]:
        """Call at the end of the run, with the numbers of the sources that it named."""
        for number, run in enumerate(self._runs):
            if run.source.kind != STDIN:
                yield from self._outdated(run, number in named, prune)

    def _outdated(self, run: _SourceRun, is_named: bool, prune: bool) -> Iterator[Held]:
        is_file_gone = cache(partial(is_gone, run.source, is_named=is_named))
        stored_streams = self._manifest.streams.get(run.name, {})
        for held in chain(run.unmet.structures.values(), run.unmet.skips.values()):
            if held.file in run.unchanged_streams:
                continue
            did_not_recur = is_named and held.skip is not None and is_worth_retrying(held.skip)
            if held.file in run.seen_to_the_end:
                yield held
            elif prune and is_file_gone(held.file):
                run.streams.pop(held.file, None)
                yield held
            elif did_not_recur:
                yield held
            elif run.streams.get(held.file) != stored_streams.get(held.file):
                run.streams.pop(held.file, None)  # it broke off, and this entry is from before

    def record_streams(self) -> bool:
        """Put the state of the streamed files into the manifest. True if that changes it."""
        before = self._manifest.streams
        self._manifest.streams = {run.name: run.streams for run in self._runs if run.streams}
        return self._manifest.streams != before
