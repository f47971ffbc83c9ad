"""What a store holds, by source and id."""

from typing import NamedTuple

from pdd_cli.reading.sources import printable
from pdd_cli.store.provenance import Reading, StoredSkip
from pdd_cli.store.schema import file_names
from pdd_cli.store.snapshot import Snapshot

PASSING_REASONS = ("io", "memory", "crash")  # of skips that may not happen next time


class Held(NamedTuple):
    """A structure or a skip in the store."""

    source: str
    id: str
    file: str
    part: int
    stamp: int  # its document's
    is_reusable: bool  # a document with the same stamp would give the same again
    skip: StoredSkip | None = None  # None for a structure


class Holdings(NamedTuple):
    """Of one source. An id is in both only if a stored structure could not be read again, and was kept."""

    structures: dict[str, Held]
    skips: dict[str, Held]


def is_worth_retrying(skip: StoredSkip) -> bool:
    """A document has no stamp if it never reached a worker."""
    return skip.reason in PASSING_REASONS or not skip.stamp


def load_holdings(store: Snapshot, readings: list[Reading]) -> list[Holdings]:
    """`readings` says how this run reads each source."""
    names = [printable(source.name) for source in store.manifest.sources]
    numbers = {name: number for number, name in enumerate(names)}
    holdings = [Holdings({}, {}) for _ in names]
    for part_number, part in enumerate(store.parts):
        table, provenance = part.read(["source", "id", "file"]), part.provenance
        ids = table["id"].to_pylist()
        rows = zip(
            map(numbers.__getitem__, table["source"].to_pylist()),
            ids,
            file_names(table["file"], ids),
            provenance["stamp"].tolist(),
            provenance[["revision", "options"]].tolist(),
            strict=True,
        )
        for source, name, file, stamp, reading in rows:
            is_reusable = reading == readings[source]
            holdings[source].structures[name] = Held(names[source], name, file, part_number, stamp, is_reusable)
        for skip in part.skips:
            source = numbers[skip.source]
            is_reusable = (skip.revision, skip.options) == readings[source] and not is_worth_retrying(skip)
            held = Held(skip.source, skip.id, skip.file, part_number, skip.stamp, is_reusable, skip)
            holdings[source].skips[skip.id] = held
    return holdings
