"""Cutting candidates into tasks that are small enough to hold and short enough to share out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array, Int32_1D, Int64_1D, UInt8_1D, distinct_with_places
from pdd_cli.search.collection.geometry import Parcel
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.search import Search

_MOST_PAIRS = 50_000
_BYTES_PER_DISTANCE = 32  # a PDD is held several times on its way to the EMD
_BYTES_PER_ATOM = 400  # for an overlay
_MOST_COSTS = 200_000_000  # atoms times atoms, over a task's pairs
_LEAST_SHARED_ATOMS = 4_000  # over the pairs: less work than this is not worth sharing out


class Wanted(NamedTuple):
    """What to find out about a pair, beyond whether it matches."""

    distances: bool = True  # the EMD and `same_sites`, even if the match does not need them
    overlay: bool = False  # the measures of its overlay


class Task(NamedTuple):
    """Needs nothing but itself, so it can run on any machine."""

    entries: Int32_1D
    parcel: Parcel
    compositions: Int64_1D
    marks: UInt8_1D
    reductions: Array | None
    a: Int64_1D  # places in `entries`
    b: Int64_1D
    k: int
    criteria: Criteria
    wanted: Wanted
    reach: float  # pairs farther apart than this are dropped


def make_tasks(
    search: Search, a: Array, b: Array, wanted: Wanted, reach: float | None = None, shared_out: bool = True
) -> Iterator[Task]:
    """Neighbouring candidates should share crystals, since each task prepares its own."""
    collection, criteria = search.collection, search.criteria
    atoms, k = collection.entries.atoms, collection.settings.k
    needs_pdds = wanted.distances or not criteria.any_distance
    most_atoms = search.task_bytes // (k * _BYTES_PER_DISTANCE if needs_pdds else _BYTES_PER_ATOM)

    def split(a: Array, b: Array, pieces: int) -> Iterator[Task]:
        for first, second in zip(np.array_split(a, pieces), np.array_split(b, pieces), strict=True):
            if len(first):
                yield from fitted(first, second)

    def fitted(a: Array, b: Array) -> Iterator[Task]:
        entries, places = distinct_with_places(np.concatenate([a, b]))
        is_long = needs_pdds and (atoms[a].astype(np.int64) * atoms[b]).sum() > _MOST_COSTS
        if len(a) > 1 and (is_long or atoms[entries].sum() > most_atoms):
            yield from split(a, b, 2)
            return
        yield Task(
            entries=entries,
            parcel=collection.geometry.parcel(entries),
            compositions=search.compositions[entries],
            marks=search.marks(entries),
            reductions=search.reductions(entries),
            a=places[: len(a)],
            b=places[len(a) :],
            k=k,
            criteria=criteria,
            wanted=wanted,
            reach=criteria.reach if reach is None else reach,
        )

    worth_sharing = min(2 * search.workers.anywhere.jobs, atoms[a].sum() // _LEAST_SHARED_ATOMS) if shared_out else 1
    return split(a, b, max(1, int(worth_sharing), -(-len(a) // _MOST_PAIRS)))
