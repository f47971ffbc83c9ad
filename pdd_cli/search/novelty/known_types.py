"""For each candidate, the reference entry of its type that has the most elements in common with it."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.composition import parse_formula
from pdd_cli.crystals.periodic_table import ELEMENTS
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D, Int64_1D, chunks_of, inverse_of
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import ROWS_AT_ONCE
from pdd_cli.search.criteria import make_criteria
from pdd_cli.search.novelty.closest import NO_ENTRY
from pdd_cli.search.partitions import find_candidates
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import verify

_NEVER = np.iinfo(np.int64).max
_RANK_BITS = 32
_BITS_SET = np.array([byte.bit_count() for byte in range(256)], np.uint8)


class KnownTypes(NamedTuple):
    """By the entry number of each candidate."""

    entries: Int32_1D  # of the reference, or NO_ENTRY
    is_undecided: Bool_1D  # an entry that would come before that one, or any if there is none, could not be decided

    @property
    def is_new(self) -> Bool_1D:
        return (self.entries == NO_ENTRY) & ~self.is_undecided


class _Turns:
    """Reference entries take turns for a candidate: by falling number of common elements, and then by rank."""

    def __init__(self, collection: Collection, ignored: tuple[int, ...]) -> None:
        self._collection, self._ignored = collection, list(ignored)
        self._elements = np.zeros((len(collection), -(-ELEMENTS // 8)), np.uint8)  # one bit each
        self._is_read = np.zeros(len(collection), bool)

    def _elements_of(self, entries: Array) -> Array:
        for some in chunks_of(np.unique(entries[~self._is_read[entries]]), ROWS_AT_ONCE):
            has_element = np.zeros((len(some), ELEMENTS), bool)
            for row, formula in zip(has_element, self._collection.entries.formulas.take(some), strict=True):
                row[list(parse_formula(formula))] = True
            has_element[:, self._ignored] = False
            self._elements[some], self._is_read[some] = np.packbits(has_element, axis=1), True
        return self._elements[entries]

    def of(self, candidates: Array, known: Array) -> Int64_1D:
        common = _BITS_SET[self._elements_of(candidates) & self._elements_of(known)].sum(axis=1, dtype=np.int64)
        return (ELEMENTS - common) << _RANK_BITS | self._collection.rank[known]


def find_known_types(collection: Collection, rules: OverlayRules, workers: Workers) -> KnownTypes:
    """Entries are tried a few at a time in their turn, so a candidate of a common type takes only a few overlays."""
    assert collection.reference
    search = Search(collection, make_criteria(match="type", overlay=rules), workers)
    recipe, (own, reference) = search.indexes([collection.own, collection.reference])
    turns_of = _Turns(collection, rules.ignored_numbers).of
    first_matches, first_doubts = np.full((2, collection.own.stop), _NEVER)

    def try_pairs(candidates: Array, known: Array) -> None:
        for pairs, _ in workers.anywhere.map(verify, make_tasks(search, candidates, known, Wanted(distances=False))):
            for firsts, some in ((first_matches, ~pairs["is_undecided"]), (first_doubts, pairs["is_undecided"])):
                np.minimum.at(firsts, pairs["a"][some], turns_of(pairs["a"][some], pairs["b"][some]))

    with workers.progress("Seeking known types", 1.0) as advance:
        for candidates, known, share in find_candidates(search, recipe, own, reference, only_fresh=False):
            turns, at_once = turns_of(candidates, known), 1
            left = np.lexsort((turns, candidates))
            while len(left := left[turns[left] < first_matches[candidates[left]]]):
                is_now = np.arange(len(left)) - np.searchsorted(candidates[left], candidates[left]) < at_once
                now = np.sort(left[is_now])  # as the filter gave them, neighbours share crystals
                try_pairs(candidates[now], known[now])
                left, at_once = left[~is_now], 4 * at_once
            advance(share)
    entries, is_known = np.full(collection.own.stop, NO_ENTRY, np.int32), first_matches != _NEVER
    entries[is_known] = inverse_of(collection.rank)[first_matches[is_known] % (1 << _RANK_BITS)]
    return KnownTypes(entries, first_doubts < first_matches)
