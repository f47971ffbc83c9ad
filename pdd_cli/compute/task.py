"""The task that a worker runs: a batch of paths or texts in, their geometry and invariants out."""

from typing import NamedTuple

import numpy as np

from pdd_cli import notes
from pdd_cli.arrays import Float64_2D, batches
from pdd_cli.cif import statements  # noqa: F401  (loads its kernels before workers start)
from pdd_cli.compute.entries import MOMENTS, Job, Values, moment_key_places
from pdd_cli.errors import Unreadable
from pdd_cli.formats.dispatch import read_records
from pdd_cli.formats.records import Record
from pdd_cli.geometry.build import Built, build_crystals
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.inputs.compression import READ_ERRORS
from pdd_cli.inputs.failures import read_failure
from pdd_cli.inputs.small_files import read_plain_files, sole_structure
from pdd_cli.inputs.sources import Unopened
from pdd_cli.invariants.collapse import collapse
from pdd_cli.invariants.crystal import site_rows
from pdd_cli.invariants.distributions import convert, crystal_ppc
from pdd_cli.invariants.moments import means, moments

_VALUES_AT_ONCE = 200_000  # distances: they stay in the processor's cache until they are summed
_BYTES_AT_ONCE = 32 << 20  # of text, in case small files decompress to a great deal


class Outcome(NamedTuple):
    read: list[int]  # places in the task
    values: Values | None  # None if nothing was read, or if the job saves them
    failures: dict[int, Unreadable]
    deferred: list[int]  # files that turned out to be anything but one short structure, and must be streamed
    other_format: list[int]  # files that were opened here, and are not CIFs
    saved: str | None = None


def _invariants(crystals: Crystals, k: int) -> tuple[Float64_2D, Float64_2D]:
    """The AMD and the flattened moments."""
    count = len(crystals.cells)
    amd, flattened = np.empty((count, k)), np.empty((count, MOMENTS * k))
    for part in batches(crystals.distinct * k, _VALUES_AT_ONCE):
        rows = site_rows(crystals.take(part), k)
        amd[part] = means(rows)  # collapsing keeps the mean, so it is needed for the moments only
        flattened[part] = moments(collapse(rows), MOMENTS).reshape(-1, MOMENTS * k)
    return amd, flattened


def _values(built: Built, fields: Float64_2D, job: Job) -> Values:
    ppc = crystal_ppc(built.crystals)
    if job.invariants:
        amd, flattened = _invariants(built.crystals, job.settings.k)
        ada = convert(amd, ppc, "pdd", "pda")
        keys = flattened[:, moment_key_places(job.settings.k)]
    else:
        ada = keys = flattened = np.empty((len(ppc), 0))
    return Values(
        formulas=built.formulas,
        notes=[notes.spell(flags) for flags in built.flags.tolist()],
        compositions=built.compositions,
        ppc=ppc,
        ada=ada,
        moment_keys=keys,
        moments=flattened,
        crystals=built.crystals,
        occupancies=built.occupancies,
        fields=fields[built.blocks],
    )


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
                record = sole_structure(content) if size < _BYTES_AT_ONCE else None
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
