"""The task that a worker runs: a batch of paths or texts in, their geometry and invariants out."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.build import Built, build_crystals
from pdd_cli.crystals.packing import crystal_ppc
from pdd_cli.errors import Unreadable
from pdd_cli.reading.batch_statements import read_records
from pdd_cli.reading.entries import Job, Values
from pdd_cli.reading.files.compression import READ_ERRORS
from pdd_cli.reading.files.read_errors import read_failure
from pdd_cli.reading.records import Record
from pdd_cli.reading.small_files import read_plain_files, sole_structure
from pdd_cli.reading.sources import Unopened
from pdd_cli.runtime.arrays import Float64_2D

_BYTES_AT_ONCE = 32 << 20  # of text, in case small files decompress to a great deal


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
        notes=[notes.spell(flags) for flags in built.flags.tolist()],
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


def read_batch(task: tuple[list[str | bytes | Unopened | Record], Job]) -> Outcome:
    contents, job = task
    records, places, failures, deferred, other_format, size = [], [], {}, [], [], 0
    plain = read_plain_files(contents, _BYTES_AT_ONCE)
    for place, content in enumerate(contents):
        if place in plain:
            record: bytes | Record | None = plain[place]
        elif isinstance(content, bytes | Record):
            record = content
        else:
            try:
                record = sole_structure(content, job.fields) if size < _BYTES_AT_ONCE else None
            except READ_ERRORS as error:
                failures[place] = read_failure(error)
                continue
            if isinstance(record, Record):
                other_format.append(place)
        if record is None:
            deferred.append(place)
        else:
            records.append(record)
            places.append(place)
            size += len(record if isinstance(record, bytes) else record.data)
    stated, fields = read_records(records, job.fields)
    built = build_crystals(stated, job.settings)
    failures |= {places[block]: error for block, error in built.failures.items()}
    read = [places[block] for block in built.blocks.tolist()]
    values = _values(built, fields, job) if read else None
    if values and job.save:
        return Outcome(read, None, failures, deferred, other_format, job.save(values))
    return Outcome(read, values, failures, deferred, other_format)
