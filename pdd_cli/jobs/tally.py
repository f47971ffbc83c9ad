"""Running totals over a stream of pairs, in memory that does not grow with their number."""

from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.pair_records import join_pairs

MOST_SOURCES = 24  # with more, as after `pdd dedup *.cif`, tables by source would say nothing
_CLOSEST = 20
_BINS = 40
_TABLE_TITLES = {
    "near_duplicates": "Entries of each row with {partner} in each column",
    "in_different_cells": "The same, for pairs whose cells differ by at least the threshold",
}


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
    def __init__(self, collection: Collection, criteria: Criteria, candidates: int) -> None:
        self.collection, self.criteria, self.candidates = collection, criteria, candidates
        self.pairs = self.same_composition = self.same_sites = self.bounds = self.undecided = 0
        sources = len(collection.source_names)
        self._by_source = sources <= MOST_SOURCES
        # Per entry, a bit for each source that holds a match: in any cell, and in a different cell.
        self.matched = np.zeros((2, len(collection)), np.int32 if 8 < sources <= MOST_SOURCES else np.uint8)
        self.closest: dict[bool, Array] = {True: join_pairs([]), False: join_pairs([])}  # by same_composition
        self.histograms = np.zeros((2, _BINS), np.int64)  # see `_binned`

    @property
    def partner(self) -> str:
        """What the other member of a pair is called."""
        return "another of their type" if self.criteria.match == "type" else "a near-duplicate"

    def add(self, pairs: Array) -> None:
        self.pairs += len(pairs)
        self.same_composition += int(np.count_nonzero(pairs["same_composition"]))
        self.same_sites += int(np.count_nonzero(pairs["same_sites"]))
        self.bounds += int(np.count_nonzero(pairs["emd_kind"]))
        self.undecided += int(np.count_nonzero(pairs["is_undecided"]))
        self._mark_matched(pairs)
        self._keep_closest(pairs)
        for histogram, (values, end) in zip(self.histograms, self._binned(pairs), strict=True):
            bins = np.minimum(values * (_BINS / max(end, 1e-300)), _BINS - 1).astype(np.int64)
            histogram += np.bincount(bins, minlength=_BINS)

    def _binned(self, pairs: Array) -> list[tuple[Array, float]]:
        """The values of each histogram, and where it ends: shifts and strains, or EMDs by composition."""
        if self.criteria.by_overlay:
            overlays, rules = pairs["overlay"][~pairs["is_undecided"]], self.criteria.overlay
            return [(overlays["max_shift"], rules.max_shift), (overlays["strain"], rules.max_strain)]
        same, distances = pairs["same_composition"], pairs["emd"]
        return [(distances[same], self.criteria.cutoff), (distances[~same], self.criteria.cutoff)]

    def _mark_matched(self, pairs: Array) -> None:
        in_other_cell = pairs["cell_distance"] >= (self.criteria.threshold or 1e-300)
        for own, other in ((pairs["a"], pairs["b"]), (pairs["b"], pairs["a"])):
            sources = self.collection.entries.sources[other] * self._by_source
            for source in np.flatnonzero(np.bincount(sources)).tolist():
                self.matched[0, own[sources == source]] |= 1 << source
                self.matched[1, own[(sources == source) & in_other_cell]] |= 1 << source

    def _keep_closest(self, pairs: Array) -> None:
        for same_composition, best in self.closest.items():
            bar = best["emd"][-1] if len(best) == _CLOSEST else np.inf
            closer = pairs[(pairs["same_composition"] == same_composition) & (pairs["emd"] < bar)]
            both = join_pairs([best, closer]) if len(best) else closer
            self.closest[same_composition] = both[np.argsort(both["emd"], kind="stable")[:_CLOSEST]]

    def entries(self, other_cell: bool = False) -> int:
        """The number of checked entries that have a near-duplicate."""
        return int(np.count_nonzero(self.matched[int(other_cell), self.collection.own.span]))

    def tables(self) -> list[SourceTable]:
        """The paper's two tables."""
        if not self._by_source:
            return []
        collection, sources = self.collection, self.collection.entries.sources
        sizes = np.bincount(sources[collection.is_active])
        present = np.flatnonzero(sizes).tolist()
        names = [collection.source_names[source] for source in present]
        tables = []
        for (key, title), bits in zip(_TABLE_TITLES.items(), self.matched, strict=True):
            rows = [bits[sources == source] for source in present]
            counts = [[int(np.count_nonzero(row >> other & 1)) for other in present] for row in rows]
            tables.append(SourceTable(title.format(partner=self.partner), key, names, sizes[present].tolist(), counts))
        return tables
