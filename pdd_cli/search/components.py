"""Connected components of the match, for splits that do not leak.

A candidate is verified only while its ends are apart, and at first only one for each component. So n copies cost n
verifications. The components depend on the matches alone, and not on the order in which they are found.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pdd_cli.runtime.arrays import Array, Int32_1D, Int64_1D
from pdd_cli.search.guards import Guard
from pdd_cli.search.pairs import gathered, lower_rank_first
from pdd_cli.search.partitions import find_candidates
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import verify


@dataclass(frozen=True)
class Components:
    """Each checked entry and each linked one of the reference, by component and then by rank."""

    entries: Int32_1D
    numbers: Int64_1D  # per row, from 1 for the largest component
    sizes: Int64_1D  # per component


class _Forest:
    """Union-find over many pairs at once. A root is the least entry of its tree."""

    def __init__(self, count: int) -> None:
        self._parents = np.arange(count, dtype=np.int32)

    def roots(self, entries: Array) -> Int32_1D:
        roots = self._parents[entries]
        while ((above := self._parents[roots]) != roots).any():
            self._parents[roots] = self._parents[above]
            roots = above
        self._parents[entries] = roots
        return roots

    def join(self, a: Array, b: Array) -> None:
        if not len(a):
            return
        roots, ends = np.unique([self.roots(a), self.roots(b)], return_inverse=True)
        graph = coo_array((np.ones(len(a), bool), tuple(ends.reshape(2, -1).astype(np.int32))), shape=(len(roots),) * 2)
        _, labels = connected_components(graph, directed=False)
        self._parents[roots] = roots[np.unique(labels, return_index=True)[1]][labels]


def _join_matches(search: Search, forest: _Forest, a: Array, b: Array) -> None:
    """An undecided pair is joined, since it may leak."""
    at_once = 1
    while len(apart := np.flatnonzero(forest.roots(a) != forest.roots(b))):
        later = np.maximum(forest.roots(a[apart]), forest.roots(b[apart]))
        order = np.argsort(later, kind="stable")
        is_now = np.empty(len(apart), bool)
        is_now[order] = np.arange(len(order)) - np.searchsorted(later[order], later[order]) < at_once
        asked = lower_rank_first(a[apart[is_now]], b[apart[is_now]], search.collection.rank)
        for verified in search.workers.anywhere.map(verify, make_tasks(search, *asked, Wanted(distances=False))):
            forest.join(verified.pairs["a"], verified.pairs["b"])
        a, b, at_once = a[apart[~is_now]], b[apart[~is_now]], 2 * at_once


def _numbered(search: Search, forest: _Forest) -> Components:
    collection = search.collection
    entries = collection.in_rank_order(collection.own)
    if collection.reference:
        known = collection.in_rank_order(collection.reference)
        entries = np.concatenate([entries, known[forest.roots(known) < collection.own.stop]])
    _, firsts, places, sizes = np.unique(
        forest.roots(entries), return_index=True, return_inverse=True, return_counts=True
    )
    by_size = np.lexsort((firsts, -sizes))
    numbers = np.argsort(by_size)[places] + 1
    order = np.argsort(numbers, kind="stable")
    return Components(entries[order], numbers[order], sizes[by_size])


def find_components(search: Search, guard: Guard) -> Components:
    """Entries of the reference are not compared with each other."""
    collection, forest = search.collection, _Forest(len(search.collection))
    recipe, (own, *reference) = search.indexes(list(filter(None, (collection.own, collection.reference))))
    for targets in (None, *reference):
        with search.workers.progress("Linking", 1.0) as advance:
            for found in gathered(find_candidates(search, recipe, own, targets, only_fresh=False)):
                _join_matches(search, forest, *guard.sift(found.first, found.second))
                advance(found.share)
    return _numbered(search, forest)
