"""The task that a worker runs: a batch of paths or texts in, their geometry and invariants out."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.build import Built, build_crystals
from pdd_cli.crystals.packing import crystal_ppc
from pdd_cli.crystals.statements import Statements
from pdd_cli.errors import Unreadable
from pdd_cli.reading.batch_statements import read_records
from pdd_cli.reading.cif.block_statements import read_joined
from pdd_cli.reading.cif.plain import are_plain_blocks
from pdd_cli.reading.entries import Job, Values
from pdd_cli.reading.file_bytes import FileBytes, read_files
from pdd_cli.reading.records import Record
from pdd_cli.reading.small_files import sole_structure
from pdd_cli.reading.sources import Unopened
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_2D

_BYTES_AT_ONCE = 32 << 20  # of text, in case small files decompress to a great deal


class Batch(NamedTuple):
    contents: list[str | bytes | Unopened | Record]
    sizes: Sequence[int] | Array  # of a file, the one that it had when it was listed
    job: Job
    files: FileBytes | None = None  # by place, if they have been read already


class Outcome(NamedTuple):
    read: list[int]  # places in the task
    values: Values | None  # None if nothing was read, or if the job saves them
    failures: dict[int, Unreadable]
    deferred: list[int]  # files that turned out to be anything but one short structure, and must be streamed
    other_format: list[int]  # files that were opened here, and are not CIFs
    saved: str | None = None


def _values(built: Built, fields: Float64_2D, job: Job) -> Values:
    no_columns = np.empty((len(built.formulas), 0))
    values = Values(
        formulas=built.formulas,
        notes=list(map(notes.spell, built.flags.tolist())),
        compositions=built.compositions,
        ppc=crystal_ppc(built.crystals),
        ada=no_columns,
        moment_keys=no_columns,
        moments=no_columns,
        crystals=built.crystals,
        occupancies=built.occupancies,
        fields=fields[built.blocks],
    )
    return job.describe(values, job.settings.k) if job.describe else values


def _are_named_cifs(batch: Batch) -> Bool_1D:
    if set(map(type, batch.contents)) == {str}:
        return np.ones(len(batch.contents), bool)
    return np.array([isinstance(content, str) for content in batch.contents], bool)


def files_of(batch: Batch) -> FileBytes:
    paths: list[Any] = batch.contents
    if not _are_named_cifs(batch).all():
        paths = [each if isinstance(each, str) else getattr(each, "path", "") for each in paths]
    return read_files(paths, batch.sizes)


def _records(batch: Batch, files: FileBytes, is_plain: Bool_1D) -> Iterator[bytes | Record | None]:
    """By place. None stands for a file that must be streamed, which also finds out why it could not be read."""
    room = _BYTES_AT_ONCE
    for place, content in enumerate(batch.contents):
        if isinstance(content, bytes | Record):
            yield content
        elif is_plain[place]:
            yield files.joined.part(place)
        elif files.is_read[place] and room > 0:
            yield (record := sole_structure(content, files.joined.part(place), batch.job.fields))
            room -= len(record.data if isinstance(record, Record) else record or b"")
        else:
            yield None


class _Stated(NamedTuple):
    statements: Statements
    fields: Float64_2D
    places: list[int]  # in the task, of each record
    deferred: list[int]
    other_format: list[int]


def _state(batch: Batch) -> _Stated:
    files, fields = batch.files or files_of(batch), batch.job.fields
    is_plain = _are_named_cifs(batch) & files.is_read & are_plain_blocks(*files.joined)
    if is_plain.all():  # read where they lie
        return _Stated(*read_joined(files.joined, fields), list(range(len(is_plain))), [], [])
    found = list(_records(batch, files, is_plain))
    records = [record for record in found if record is not None]
    places = [place for place, record in enumerate(found) if record is not None]
    deferred = [place for place, record in enumerate(found) if record is None]
    unopened = [place for place in places if isinstance(batch.contents[place], Unopened)]
    other_format = [place for place in unopened if isinstance(found[place], Record)]
    return _Stated(*read_records(records, fields), places, deferred, other_format)


def read_batch(batch: Batch) -> Outcome:
    job = batch.job
    stated, fields, places, deferred, other_format = _state(batch)
    built = build_crystals(stated, job.settings)
    failures = {places[block]: error for block, error in built.failures.items()}
    read = [places[block] for block in built.blocks.tolist()]
    values = _values(built, fields, job) if read else None
    if values and job.save:
        return Outcome(read, None, failures, deferred, other_format, job.save(values))
    return Outcome(read, values, failures, deferred, other_format)
