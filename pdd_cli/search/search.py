"""One search of a collection: its criteria, its workers, and what its stages share."""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from pdd_cli.crystals.composition import composition_key, parse_formula
from pdd_cli.runtime.arrays import Array, Int32_1D, Int64_1D, UInt8_1D, chunks_of, is_among
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection, Side
from pdd_cli.search.collection.tables import ROWS_AT_ONCE
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.filter_vectors import (
    FEW_COLUMNS,
    LATTICES,
    MEANS,
    MOMENT_VECTORS,
    Recipe,
    Vectors,
    describe,
    vector_error,
)
from pdd_cli.search.ignoring import ignoring
from pdd_cli.search.indexing import stored_slabs
from pdd_cli.search.matches.match_table import load_match
from pdd_cli.search.slabs import Slab, build_slabs


@lru_cache(maxsize=1 << 16)
def _composition_without(formula: str, ignored: tuple[int, ...]) -> int:
    """A crystal of nothing but ignored elements keeps them all."""
    amounts = parse_formula(formula)
    return composition_key({number: amount for number, amount in amounts.items() if number not in ignored} or amounts)


class Search:
    def __init__(self, collection: Collection, criteria: Criteria, workers: Workers) -> None:
        self.collection = ignoring(collection, criteria.overlay.ignored_numbers)
        self.criteria, self.workers = criteria, workers
        self.task_bytes = workers.budget.task_bytes(len(collection))
        self._vectors: dict[tuple[int, Recipe], Vectors] = {}

    @cached_property
    def compositions(self) -> Int64_1D:
        """Without the ignored elements. A formula holds the exact proportions, so no crystal is read for this."""
        entries, ignored = self.collection.entries, self.criteria.overlay.ignored_numbers
        if not ignored:
            return entries.compositions
        formulas = (
            formula
            for chunk in chunks_of(np.arange(len(entries)), ROWS_AT_ONCE)
            for formula in entries.formulas.take(chunk)
        )
        return np.fromiter((_composition_without(formula, ignored) for formula in formulas), np.int64, len(entries))

    @cached_property
    def buckets(self) -> Int64_1D | None:
        """By entry. Only entries of one bucket can be a pair. None if any two can."""
        criteria = self.criteria
        if criteria.by_overlay:
            return load_match(criteria.match).buckets(self.collection, self.compositions, criteria.overlay)
        return None if criteria.match == "geometry" else self.compositions

    @cached_property
    def _marks(self) -> UInt8_1D:
        collection = self.collection
        if self.criteria.by_overlay:
            return load_match(self.criteria.match).marks(collection, np.arange(len(collection)))
        return np.broadcast_to(np.uint8(0), len(collection))

    def marks(self, entries: Array) -> UInt8_1D:
        return self._marks[entries]

    def _bucket_marks(self) -> UInt8_1D | None:
        """By entry, every mark that occurs in its bucket."""
        if self.buckets is None or not self._marks.any():
            return None
        shared = np.zeros(len(self._marks), np.uint8)
        for mark in np.unique(self._marks[self._marks > 0]):
            shared[is_among(self.buckets, np.sort(self.buckets[self._marks == mark]))] |= mark
        return shared

    def _of_active(self, values: Int64_1D, side: Side) -> Int64_1D:
        return values[side.span][self.collection.is_active[side.span]]

    def compositions_repeat(self) -> bool:
        """Whether any two entries that the search compares have one composition."""
        own, reference = np.sort(self._of_active(self.compositions, self.collection.own)), self.collection.reference
        if reference:
            return bool(is_among(self._of_active(self.compositions, reference), own).any())
        return bool((own[1:] == own[:-1]).any())

    def _worth_describing(self, side: Side) -> Int32_1D:
        """An entry with a bucket of its own needs no vector."""
        collection, entries = self.collection, self.collection.active(side)
        if self.buckets is None:
            return entries
        if side is collection.reference:
            shared = np.sort(self._of_active(self.buckets, collection.own))
        else:
            everyone = np.sort(self.buckets[collection.is_active])
            shared = everyone[1:][everyone[1:] == everyone[:-1]]
        return entries[is_among(self.buckets[entries], shared)]

    def recipe(self, all_columns: bool = False) -> Recipe:
        criteria, k = self.criteria, self.collection.settings.k
        if criteria.any_distance:
            return Recipe(LATTICES, FEW_COLUMNS, match=criteria.match, rules=criteria.overlay)
        if criteria.exact:
            return Recipe(MOMENT_VECTORS, k)
        return Recipe(MEANS, k if all_columns else min(k, FEW_COLUMNS), criteria.invariant)

    @property
    def vector_q(self) -> float:
        """The Minkowski exponent of the distance between vectors."""
        return math.inf if self.criteria.exact or self.criteria.any_distance else self.criteria.q

    def radius(self, recipe: Recipe, slabs: list[Slab]) -> float:
        """No pair has vectors that are farther apart."""
        limit = load_match(recipe.match).radius(recipe.rules) if recipe.kind == LATTICES else self.criteria.cutoff
        return limit + vector_error(recipe, max((slab.largest for slab in slabs), default=0), self.vector_q)

    def vectors(self, side: Side, recipe: Recipe) -> Vectors:
        if (side.start, recipe) not in self._vectors:
            collection = self.collection
            self._vectors[side.start, recipe] = describe(
                collection.geometry,
                self._worth_describing(side),
                collection.entries.atoms,
                recipe,
                self.buckets,
                self.workers,
                self._bucket_marks(),
            )
        return self._vectors[side.start, recipe]

    def reductions(self, entries: Int32_1D) -> Array | None:
        """Of entries in rising order, if the filter has already reduced their cells."""
        if not self.criteria.any_distance:
            return None
        found = []
        for side in filter(None, (self.collection.own, self.collection.reference)):
            own = entries[(side.start <= entries) & (entries < side.stop)]
            vectors = self._vectors.get((side.start, self.recipe()))
            if len(own):
                if vectors is None or vectors.reductions is None:
                    return None
                found.append(vectors.reductions.take(np.searchsorted(vectors.entries, own.astype(np.int32))))
        return np.concatenate(found)

    def slabs(self, vectors: Vectors, rows: Int32_1D | None = None) -> list[Slab]:
        rows = np.arange(len(vectors), dtype=np.int32) if rows is None else rows
        build = partial(build_slabs, vectors, threads=self.workers.threads, task_bytes=self.task_bytes)
        if not (is_derived := vectors.is_derived[rows]).any():
            return build(rows)
        return [*build(rows[~is_derived]), *build(rows[is_derived])]  # apart, so that whole slabs need not meet

    def indexes(self, sides: list[Side], all_columns: bool = False) -> tuple[Recipe, list[list[Slab]]]:
        """The slabs of each side. A stored index has all columns, so the other side then needs them too."""
        stored = [stored_slabs(side, self.criteria, self.buckets) for side in sides]
        recipe = self.recipe(all_columns or any(stored))
        return recipe, [
            slabs or self.slabs(self.vectors(side, recipe)) for side, slabs in zip(sides, stored, strict=True)
        ]
