"""The filter as independent partitions: the vectors of one slab ask the tree of another.

Only slabs whose boxes lie within the radius meet. Vectors take turns, and each meets only those whose turn comes
later, so every close pair is found in exactly one partition. Threads and clusters run the same task.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Bool_1D, Int32_1D, inverse_of, starts_of
from pdd_cli.search.filter_vectors import Recipe
from pdd_cli.search.search import Search
from pdd_cli.search.slabs import Slab, TreeArrays
from pdd_cli.search.tree import Labels, Queries, VectorTree, search_tree

_LAST = np.iinfo(np.int32).max  # a query with this turn meets nobody, and a target meets every query
_NEVER = -1  # the turn of a target that meets nobody
_TILE = 64  # neighbouring targets whose candidates are put together, since they share crystals


class Candidates(NamedTuple):
    """Pairs of entries that the filter cannot rule out."""

    first: Int32_1D
    second: Int32_1D
    share: float  # of the whole search


class _Partition(NamedTuple):
    query_tree: TreeArrays
    query_labels: Labels
    target_tree: TreeArrays
    target_labels: Labels
    radius: float
    q: float
    room: int  # for candidates. A crowded partition stops when it is full, and is taken up again.
    queries_done: int = 0


class _Filtered(NamedTuple):
    queries: Int32_1D  # rows of the two slabs
    targets: Int32_1D
    queries_done: int
    queries_in_all: int


def _filter(partition: _Partition) -> _Filtered:
    askers = VectorTree(*partition.query_tree.load())
    is_same_slab = partition.target_tree is partition.query_tree
    tree = askers if is_same_slab else VectorTree(*partition.target_tree.load())
    rows = askers.order[partition.query_labels.turns[askers.order] != _LAST]
    queries = Queries(askers.vectors, partition.query_labels, rows[partition.queries_done :])
    done, hits = search_tree(tree, partition.target_labels, queries, partition.radius, partition.q, partition.room)
    tiles = (inverse_of(tree.order) // _TILE).astype(np.int16)
    order = np.argsort(tiles[hits.targets], kind="stable")
    return _Filtered(hits.queries[order], hits.targets[order], partition.queries_done + done, len(rows))


Turns = Callable[[int], Int32_1D]  # of the vectors of a slab, by its number


def _turns_within(slabs: list[Slab], is_active: Bool_1D, is_fresh: Bool_1D) -> tuple[Turns, Turns]:
    """Only fresh entries ask. They meet the fresh ones after them, and all others."""
    starts = starts_of([len(slab.entries) for slab in slabs])

    def turns(number: int, of_inactive: int) -> Int32_1D:
        entries = slabs[number].entries
        places = np.arange(starts[number], starts[number + 1], dtype=np.int32)
        return np.where(is_active[entries], np.where(is_fresh[entries], places, _LAST), of_inactive).astype(np.int32)

    return (lambda number: turns(number, _LAST)), (lambda number: turns(number, _NEVER))


def _turns_across(slabs: list[Slab], is_active: Bool_1D, is_fresh: Bool_1D, *, fresh: int, inactive: int) -> Turns:
    """Old entries on both sides share turn 1, so they do not meet."""

    def turns(number: int) -> Int32_1D:
        entries = slabs[number].entries
        return np.where(is_active[entries], np.where(is_fresh[entries], fresh, 1), inactive).astype(np.int32)

    return turns


def _is_derived(slab: Slab) -> bool:
    return slab.is_derived is not None and bool(slab.is_derived.all())


def _meetings(
    queries: list[Slab], targets: list[Slab], turns: tuple[Turns, Turns], radius: float
) -> list[tuple[int, int]]:
    if not queries or not targets:
        return []
    lows, highs = np.array([slab.low for slab in targets]), np.array([slab.high for slab in targets])
    last_turns = np.array([turns[1](number).max() for number in range(len(targets))])
    is_derived = np.array([_is_derived(slab) for slab in targets])
    meetings = []
    for number, slab in enumerate(queries):
        is_near = ((lows - slab.high <= radius) & (slab.low - highs <= radius)).all(axis=1)
        is_near &= ~(is_derived & _is_derived(slab))
        comes_later = last_turns > turns[0](number).min()
        meetings += [(number, other) for other in np.flatnonzero(is_near & comes_later).tolist()]
    return meetings


def find_candidates(
    search: Search, recipe: Recipe, queries: list[Slab], targets: list[Slab] | None, only_fresh: bool
) -> Iterator[Candidates]:
    """Among the vectors of one index, or between two. With `only_fresh`, one of each pair must be new or changed."""
    collection, runner = search.collection, search.workers.anywhere
    is_active = collection.is_active
    is_fresh = collection.entries.is_fresh if only_fresh else is_active
    if targets is None:
        targets, turns = queries, _turns_within(queries, is_active, is_fresh)
    else:
        turns = (
            _turns_across(queries, is_active, is_fresh, fresh=0, inactive=_LAST),
            _turns_across(targets, is_active, is_fresh, fresh=2, inactive=_NEVER),
        )
    radius = search.radius(recipe, queries + targets)
    meetings = _meetings(queries, targets, turns, radius)

    def partitions() -> Iterator[tuple[tuple[Slab, Slab, _Partition], _Partition]]:
        for asking, asked in meetings:
            own, other = queries[asking], targets[asked]
            partition = _Partition(
                query_tree=own.tree,
                query_labels=Labels(own.keys.copy(), turns[0](asking)),
                target_tree=other.tree,
                target_labels=Labels(other.keys.copy(), turns[1](asked)),
                radius=radius,
                q=search.vector_q,
                room=search.task_bytes // 256,
            )
            yield (own, other, partition), partition

    for (own, other, partition), submitted in runner.submit_ahead(_filter, partitions()):
        future: Future[Any] | None = submitted
        while future is not None:
            found: _Filtered = runner.result(future)
            share = (found.queries_done - partition.queries_done) / max(found.queries_in_all, 1) / len(meetings)
            partition = partition._replace(queries_done=found.queries_done)
            future = runner.submit(_filter, partition) if found.queries_done < found.queries_in_all else None
            first, second = own.entries[found.queries], other.entries[found.targets]
            is_pair = first != second  # an entry with several lattices can meet itself
            yield Candidates(first[is_pair], second[is_pair], share)
