"""The n nearest reference entries by EMD, exactly and however far away.

Candidates are verified in the order of their lower bounds, until the bound passes the n-th best distance.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from pdd_cli import tolerances
from pdd_cli.runtime.arrays import Array, Float32_2D, Float64_1D, Int32_1D, chunks_of, is_among
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.filter_vectors import vector_error
from pdd_cli.search.pair_records import join_pairs, pair_type
from pdd_cli.search.pairs import find_pairs
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.tree import KEY_SPACING, Labels, Queries, VectorTree, search_tree, tree_columns
from pdd_cli.search.verify import measure, verify


def _best(pairs: Array, rank: Int32_1D, count: int) -> Array:
    """Ties go to the lower rank."""
    return pairs[np.lexsort((rank[pairs["b"]], pairs["emd"].round(12)))[:count]]


class _Finder:
    def __init__(self, search: Search, count: int) -> None:
        collection = search.collection
        assert collection.reference
        self._search, self._count, self._rank = search, count, collection.rank
        self._recipe, (self._slabs,) = search.indexes([collection.reference], all_columns=True)
        self.own = search.vectors(collection.own, self._recipe)
        self._lows = np.array([slab.low for slab in self._slabs])
        self._highs = np.array([slab.high for slab in self._slabs])
        self._columns = tree_columns(self._recipe.width)
        self._largest = max((slab.largest for slab in self._slabs), default=0.0)
        slab_bytes = max((len(slab.entries) for slab in self._slabs), default=1) * (4 * self._recipe.width + 128)
        self._load = lru_cache(max(1, search.workers.budget.spare_bytes(len(collection)) // slab_bytes))(self._read)

    def _read(self, number: int) -> tuple[VectorTree, Labels]:
        slab = self._slabs[number]
        is_active = self._search.collection.is_active[slab.entries]
        return VectorTree(*slab.tree.load()), Labels(slab.keys.copy(), is_active.astype(np.int32))

    def _shell(self, query: Queries, inner: float, outer: float) -> tuple[Int32_1D, Float64_1D]:
        """The entries whose lower bounds are above `inner` and up to `outer`, by rising bound."""
        point, key = query.vectors[0, self._columns], query.labels.keys[0] * KEY_SPACING
        is_near = (np.maximum(self._lows[:, :-1] - point, point - self._highs[:, :-1]) <= outer).all(axis=1)
        has_key = (self._lows[:, -1] <= key) & (key <= self._highs[:, -1])
        entries, bounds = [np.empty(0, np.int32)], [np.empty(0)]
        for number in np.flatnonzero(is_near & has_key).tolist():
            _, hits = search_tree(*self._load(number), query, outer, self._search.criteria.q, room=0)
            is_new = hits.distances > inner
            entries.append(self._slabs[number].entries[hits.targets[is_new]])
            bounds.append(hits.distances[is_new])
        order = np.argsort(np.concatenate(bounds))
        return np.concatenate(entries)[order], np.concatenate(bounds)[order]

    def _within(self, entry: int, reach: float, targets: Int32_1D) -> Array:
        asking = np.full(len(targets), entry, np.int32)
        tasks = make_tasks(self._search, asking, targets, Wanted(), reach, shared_out=False)
        return join_pairs([verify(task, fewest_screened_sites=1).pairs for task in tasks])

    def _query(self, row: int) -> tuple[Queries, Float32_2D]:
        rows = np.array([row])
        vector, key = self.own.values.take(rows), self.own.keys_of(rows)
        labels = Labels(np.zeros(1, np.int32) if key is None else key, np.zeros(1, np.int32))
        return Queries(vector, labels, np.zeros(1, np.int64)), vector

    def nearest(self, threads: Runner | None, row: int) -> Array:
        """For one of the checked entries, by the row of its vector. With threads, they share its candidates."""
        (query, vector), entry, q = self._query(row), int(self.own.entries[row]), self._search.criteria.q
        largest = max(self._largest, float(abs(vector).max()))
        margin = vector_error(self._recipe, largest, q)
        farthest = 2 * largest * self._recipe.width ** (1 / q) + margin
        best, nth_best = join_pairs([]), math.inf
        searched, radius, step = -1.0, tolerances.NEAR, max(self._count, 8)
        while searched < min(nth_best + margin, farthest):
            targets, bounds = self._shell(query, searched, radius)
            done = 0
            while done < (end := min(done + step, int(np.searchsorted(bounds, nth_best + margin, "right")))):
                within = partial(self._within, entry, nth_best + tolerances.ROUNDING)
                some = np.sort(targets[done:end])  # so that the threads load different parts of a store
                verified = threads.map(within, np.array_split(some, 2 * threads.jobs)) if threads else [within(some)]
                best = _best(join_pairs([best, *verified]), self._rank, self._count)
                nth_best = best["emd"].max() if len(best) == self._count else math.inf
                done, step = end, min(2 * step, 4096)
            searched, radius = radius, min(2 * radius, nth_best + margin)
        return best


def _nearest_by_distance(search: Search, count: int) -> Iterator[Array]:
    collection, threads = search.collection, search.workers.threads
    assert collection.reference
    asking = collection.in_rank_order(collection.own)
    if search.buckets is not None:
        known = np.sort(search.buckets[collection.active(collection.reference)])
        asking = asking[is_among(search.buckets[asking], known)]
    finder = _Finder(search, count)
    rows = (row for some in chunks_of(asking, 4096) for row in np.searchsorted(finder.own.entries, some).tolist())
    if len(asking) < threads.jobs:  # too few to share out, so the candidates of each are
        return map(partial(finder.nearest, threads), rows)
    return threads.map(partial(finder.nearest, None), rows)


def _with_overlays(search: Search, pairs: Array) -> Array:
    tasks = make_tasks(search, pairs["a"], pairs["b"], Wanted(overlay=True), shared_out=False)
    measured = join_pairs(list(map(measure, tasks)), pair_type(search.criteria, True))
    for name in ("same_sites", "is_undecided"):
        measured[name] = pairs[name]
    return measured


def _nearest_matches(search: Search, count: int, with_overlays: bool) -> Iterator[Array]:
    """A match that needs an overlay is rare, so all are found and the nearest of them are kept."""
    rank, waiting = search.collection.rank, None
    for pairs in find_pairs(search, with_overlays):
        for own in np.split(pairs, np.flatnonzero(np.diff(pairs["a"])) + 1):
            if waiting is not None and waiting["a"][0] != own["a"][0]:
                yield waiting
                waiting = None
            waiting = _best(own if waiting is None else join_pairs([waiting, own]), rank, count)
    if waiting is not None:
        yield waiting


def find_nearest(search: Search, count: int, with_overlays: bool = False) -> Iterator[Array]:
    """For each checked entry that has any, in rank order, its nearest among those that meet `criteria.match`."""
    if search.criteria.needs_overlay:
        return _nearest_matches(search, count, with_overlays)
    found = filter(len, _nearest_by_distance(search, count))
    return map(partial(_with_overlays, search), found) if with_overlays else found
