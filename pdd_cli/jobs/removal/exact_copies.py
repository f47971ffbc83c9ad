"""Records whose bytes are equal apart from their ids."""

from collections.abc import Iterator

import numpy as np

from pdd_cli.reading.digests import record_digests
from pdd_cli.reading.files.name_set import NameSet
from pdd_cli.reading.files.walk import File
from pdd_cli.reading.sources import Source, open_source
from pdd_cli.reading.streams import FileStream
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import ROWS_AT_ONCE


def _file(source: Source, name: str) -> File:
    return File(0, 0, name, source.path(name), streamed=True, stamp=1)


def _digests(collection: Collection, entries: Array) -> Iterator[tuple[int, bytes]]:
    """By place among the entries. Each file is read once, and a record that it no longer holds has none."""
    wanted: dict[tuple[Source, str], dict[str, int]] = {}
    for places in chunks_of(np.arange(len(entries)), ROWS_AT_ONCE):
        homes = collection.files.locate(collection.entries.files[entries[places]])
        ids = collection.entries.ids.take(entries[places])
        for place, (origin, name), id in zip(places.tolist(), homes, ids, strict=True):
            wanted.setdefault((origin.source._replace(listed=(), blocks=()), name), {})[id] = place
    for (source, name), places_by_id in wanted.items():
        if source.location:
            for id, digest in record_digests(_file(source, name), source):
                if id in places_by_id:
                    yield places_by_id[id], digest


def exact_copies(collection: Collection, entries: Array, groups: Array) -> tuple[Array, Array]:
    """The entries that are exact copies of an earlier one in their group, and for each the earliest."""
    _, places, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    entries, groups = entries[sizes[places] > 1], groups[sizes[places] > 1]
    originals, earliest = entries.copy(), dict[tuple[int, bytes], int]()
    for place, digest in sorted(_digests(collection, entries)):
        originals[place] = earliest.setdefault((groups[place], digest), entries[place])
    is_copy = originals != entries
    return entries[is_copy], originals[is_copy]


def has_only_records_of(path: str, original: Source) -> bool:
    """Whether each record of a file, readable or not, is also in the original."""
    copy = original._replace(location=open_source(path).location)
    known = NameSet()
    for _, digest in record_digests(_file(original, original.name), original):
        known.add(digest.hex())
    count = 0
    for _, digest in record_digests(_file(copy, original.name), copy):
        if digest.hex() not in known:
            return False
        count += 1
    return 0 < count == sum(1 for _ in FileStream(_file(copy, original.name), copy).documents())
