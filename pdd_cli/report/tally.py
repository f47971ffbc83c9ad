"""Running totals over a stream of pairs, in memory that does not grow with their number."""

from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Array
from pdd_cli.search.collection import Collection
from pdd_cli.search.verify import join_pairs
from pdd_cli.settings import Criteria

MOST_SOURCES = 24  # with more, as after `pdd dedup *.cif`, tables by source would say nothing
_CLOSEST = 20
_BINS = 40


class SourceTable(NamedTuple):
    """How many entries of each source (row) have a near-duplicate in each source (column)."""

    title: str
    key: str
    names: list[str]
    sizes: list[int]
    counts: list[list[int]]

    def cells(self) -> list[list[str]]:
        return [[f"{n:,} ({n / size:.2%})" for n in row] for row, size in zip(self.counts, self.sizes, strict=True)]


class Tally:
    def __init__(self, collection: Collection, criteria: Criteria) -> None:
        self.collection, self.criteria = collection, criteria
        self.pairs = self.same_composition = self.same_sites = self.bounds = 0
        self._by_source = len(collection.sources) <= MOST_SOURCES
        # Per entry, a bit for each source that holds a match: in any cell, and in a different cell.
        self.matched = np.zeros((2, len(collection)), np.int32)
        self.closest = {True: join_pairs([]), False: join_pairs([])}  # by same_composition
        self.histogram = np.zeros((2, _BINS), np.int64)  # other compositions, then the same

    def add(self, pairs: Array) -> Array:
        """Count the pairs, and pass them on."""
        same, distances, threshold = pairs["same_composition"], pairs["emd"], self.criteria.threshold
        self.pairs += len(pairs)
        self.same_composition += int(same.sum())
        self.same_sites += int(pairs["same_sites"].sum())
        self.bounds += int(np.count_nonzero(pairs["kind"]))
        other_cell = pairs["cell_distance"] >= (threshold or 1e-300)
        for own, other in ((pairs["a"], pairs["b"]), (pairs["b"], pairs["a"])):
            sources = self.collection.source_of[other] * self._by_source
            for source in np.flatnonzero(np.bincount(sources)).tolist():
                self.matched[0, own[sources == source]] |= 1 << source
                self.matched[1, own[(sources == source) & other_cell]] |= 1 << source
        bins = np.minimum(distances * (_BINS / self.criteria.cutoff), _BINS - 1).astype(np.int64)
        self.histogram += np.bincount(bins + _BINS * same, minlength=2 * _BINS).reshape(2, _BINS)
        for key, best in self.closest.items():
            bar = best["emd"][-1] if len(best) == _CLOSEST else np.inf
            both = join_pairs([best, pairs[(same == key) & (distances < bar)]])
            self.closest[key] = both[np.argsort(both["emd"], kind="stable")[:_CLOSEST]]
        return pairs

    def entries(self, other_cell: bool = False) -> int:
        """The number of checked entries that have a near-duplicate."""
        return int(np.count_nonzero(self.matched[int(other_cell), : self.collection.checked]))

    def tables(self) -> list[SourceTable]:
        """The paper's two tables."""
        collection = self.collection
        if not self._by_source:
            return []
        sizes = np.bincount(collection.source_of[collection.active])
        present = np.flatnonzero(sizes).tolist()
        names = [collection.source_names[source] for source in present]
        titles = {
            "near_duplicates": "Entries of each row with a near-duplicate in each column",
            "in_different_cells": "The same, for pairs whose cells differ by at least the threshold",
        }
        return [
            SourceTable(
                title,
                key,
                names,
                sizes[present].tolist(),
                [
                    [int(np.count_nonzero(bits[collection.source_of == row] >> column & 1)) for column in present]
                    for row in present
                ],
            )
            for (key, title), bits in zip(titles.items(), self.matched, strict=True)
        ]
