"""Atom fractions from formulas, and the pairs of formulas whose fractions agree, by an inverted index."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.naming import terms
from pdd_cli.crystals.periodic_table import ELEMENTS, SYMBOLS
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D, batches, runs, starts_of

_NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS)}
_ROUNDING = 1e-9  # so that 0.6 and 0.5 agree within 0.1
_TERMS_AT_ONCE = 100_000


class Fractions(NamedTuple):
    starts: Int64_1D  # formula i has the terms from starts[i] to starts[i + 1]
    owners: Int64_1D  # for each term, its formula
    elements: Int64_1D
    values: Float64_1D  # the element's share of the atoms


def fractions_of(formulas: Sequence[str], ignored: tuple[int, ...]) -> Fractions:
    """A formula of nothing but ignored elements keeps them all."""
    parsed = [terms(formula) for formula in formulas]
    owners = np.repeat(np.arange(len(parsed)), list(map(len, parsed)))
    elements = np.array([_NUMBERS[symbol] for own in parsed for symbol, _ in own], np.int64)
    amounts = np.array([float(count or 1) for own in parsed for _, count in own])
    is_compared = ~np.isin(elements, ignored)
    is_kept = is_compared | (np.bincount(owners[is_compared], minlength=len(parsed)) == 0)[owners]
    owners, elements, amounts = owners[is_kept], elements[is_kept], amounts[is_kept]
    starts = starts_of(np.bincount(owners, minlength=len(parsed)))
    return Fractions(starts, owners, elements, amounts / np.bincount(owners, amounts)[owners])


class Fitting(NamedTuple):
    queries: Int64_1D
    targets: Int64_1D
    gaps: Float64_1D  # the largest difference in any element's fraction


class FractionIndex:
    """The formulas of disordered crystals, listed under each of their elements by its fraction."""

    def __init__(self, targets: Fractions, tolerance: float) -> None:
        count = len(targets.starts) - 1
        self._tolerance = tolerance + _ROUNDING
        self._table = np.zeros((count, ELEMENTS))
        self._table[targets.owners, targets.elements] = targets.values
        self._major_counts = np.bincount(targets.owners[targets.values > self._tolerance], minlength=count)
        keys = _keys(targets.elements, targets.values)
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self._listed = np.concatenate([targets.owners[order], np.arange(count)])  # the last list has them all

    def _lists(self, queries: Fractions, is_needed: Bool_1D) -> tuple[Int64_1D, Int64_1D]:
        """For each query the start and size of the shortest list that holds all its partners."""
        keys, reach = _keys(queries.elements, queries.values), self._tolerance + _ROUNDING
        firsts = np.searchsorted(self._keys, keys - reach)
        sizes = np.searchsorted(self._keys, keys + reach, "right") - firsts
        firsts[~is_needed], sizes[~is_needed] = len(self._keys), len(self._table)
        shortest = np.lexsort((sizes, queries.owners))[queries.starts[:-1]]
        return firsts[shortest], sizes[shortest]

    def fitting(self, queries: Fractions, is_ordered: Bool_1D) -> Iterator[Fitting]:
        """The pairs whose fractions agree. A target must also have every element of an ordered query."""
        is_needed = is_ordered[queries.owners] | (queries.values > self._tolerance)
        firsts, sizes = self._lists(queries, is_needed)
        term_counts = np.diff(queries.starts)
        for span in batches(sizes * term_counts, _TERMS_AT_ONCE):
            asking = np.repeat(np.arange(span.start, span.stop), sizes[span])
            targets = self._listed[runs(firsts[span], sizes[span])]
            own, starts = runs(queries.starts[asking], term_counts[asking]), starts_of(term_counts[asking])
            theirs = self._table[np.repeat(targets, term_counts[asking]), queries.elements[own]]
            is_off = (abs(theirs - queries.values[own]) > self._tolerance) | (is_needed[own] & (theirs == 0))
            has_all_majors = _run_sums(theirs > self._tolerance, starts) == self._major_counts[targets]
            fit = np.flatnonzero((_run_sums(is_off, starts) == 0) & has_all_majors)
            for some in np.array_split(fit, len(fit) // 4096 + 1) if len(fit) else ():
                yield Fitting(asking[some], targets[some], self._gaps(queries, asking[some], targets[some]))

    def _gaps(self, queries: Fractions, asking: Int64_1D, targets: Int64_1D) -> Float64_1D:
        sizes = np.diff(queries.starts)[asking]
        own, differences = runs(queries.starts[asking], sizes), self._table[targets]
        differences[np.repeat(np.arange(len(asking)), sizes), queries.elements[own]] -= queries.values[own]
        return abs(differences).max(axis=1)


def _keys(elements: Int64_1D, values: Float64_1D) -> Float64_1D:
    """No tolerance reaches from the keys of one element to those of the next."""
    return 4 * elements + values


def _run_sums(values: Array, starts: Int64_1D) -> Int64_1D:
    return np.diff(starts_of(values)[starts])
