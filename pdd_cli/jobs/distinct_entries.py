"""Finding the entries that reviewed pairs name."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.jobs.distinct_file import ReviewedPair
from pdd_cli.runtime.arrays import chunks_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import ROWS_AT_ONCE


class Review(NamedTuple):
    """The reviewed pairs among the entries of a collection."""

    a: list[int]
    b: list[int]
    applied: int
    gone: int  # pairs with an id that no entry has


def _spellings(cell: str) -> set[str]:
    """A report puts an apostrophe before a name that looks like a formula, and a spreadsheet may keep it."""
    return {cell, cell.strip(), cell.removeprefix("'")}


def find_reviewed(collection: Collection, pairs: Sequence[ReviewedPair]) -> Review:
    """A source narrows an id down only if it is still among those that have the id, so a renamed folder is harmless."""
    wanted = {name for pair in pairs for cell in pair[:2] for name in _spellings(cell)}
    by_id: dict[str, list[int]] = defaultdict(list)
    for some in chunks_of(np.flatnonzero(collection.is_active), ROWS_AT_ONCE):
        for entry, id in zip(some.tolist(), collection.entries.ids.take(some), strict=True):
            for name in wanted & {id, id.strip()}:
                by_id[name].append(entry)

    def entries_of(id: str, source: str) -> set[int]:
        namesakes = {entry for name in _spellings(id) for entry in by_id.get(name, ())}
        return {entry for entry in namesakes if collection.source_name(entry) in _spellings(source)} or namesakes

    a, b, gone = [], [], 0
    for pair in set(pairs):
        firsts, seconds = entries_of(pair.id_a, pair.source_a), entries_of(pair.id_b, pair.source_b)
        gone += not (firsts and seconds)
        a += [first for first in firsts for _ in seconds]
        b += [second for _ in firsts for second in seconds]
    return Review(a, b, len(set(pairs)) - gone, gone)
