"""The pairs of a candidate and a reference entry whose compositions allow a relation. No crystal is read for this."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.relations.fractions import FractionIndex, fractions_of
from pdd_cli.runtime.arrays import Array, Float64_1D, Int32_1D, batches, chunks_of, is_among, runs
from pdd_cli.search.collection.tables import ROWS_AT_ONCE, Entries
from pdd_cli.search.search import Search

_PAIRS_AT_ONCE = 50_000


class FittingPairs(NamedTuple):
    candidates: Array
    entries: Array
    gaps: Float64_1D  # the largest difference in any element's share of the atoms
    share: float  # of the whole stage


def of_one_composition(search: Search, candidates: Int32_1D, reference: Int32_1D) -> Iterator[FittingPairs]:
    compositions = search.compositions
    candidates = candidates[np.argsort(compositions[candidates], kind="stable")]
    wanted = compositions[candidates]
    reference = reference[is_among(compositions[reference], wanted)]
    reference = reference[np.argsort(compositions[reference], kind="stable")]
    firsts = np.searchsorted(compositions[reference], wanted)
    sizes = np.searchsorted(compositions[reference], wanted, "right") - firsts
    total = max(int(sizes.sum()), 1)
    for span in batches(sizes, _PAIRS_AT_ONCE):
        own, others = np.repeat(candidates[span], sizes[span]), reference[runs(firsts[span], sizes[span])]
        yield FittingPairs(own, others, np.zeros(len(own)), len(own) / total)


def _with_disordered(
    entries: Entries, asking: Int32_1D, disordered: Int32_1D, tolerance: float, ignored: tuple[int, ...]
) -> Iterator[tuple[Array, Array, Float64_1D, int]]:
    """Pairs in that order, with their gaps, and how many pairs of formulas have been looked at since the last."""
    is_ordered = ~entries.have_flag("disorder")
    for targets in chunks_of(disordered, ROWS_AT_ONCE):
        index = FractionIndex(fractions_of(entries.formulas.take(targets), ignored), tolerance)
        for queries in chunks_of(asking, ROWS_AT_ONCE):
            fractions, done = fractions_of(entries.formulas.take(queries), ignored), 0
            for found in index.fitting(fractions, is_ordered[queries]):
                passed, done = int(found.queries[-1]) - done, int(found.queries[-1])
                yield queries[found.queries], targets[found.targets], found.gaps, passed * len(targets)
            yield queries[:0], targets[:0], np.empty(0), (len(queries) - done) * len(targets)


def of_near_composition(
    search: Search, candidates: Int32_1D, reference: Int32_1D, tolerance: float
) -> Iterator[FittingPairs]:
    """Those in which at least one is disordered."""
    entries, ignored = search.collection.entries, search.criteria.overlay.ignored_numbers
    is_disordered = entries.have_flag("disorder")
    hosts, ordered = reference[is_disordered[reference]], reference[~is_disordered[reference]]
    own_hosts = candidates[is_disordered[candidates]]
    total = len(candidates) * len(hosts) + len(ordered) * len(own_hosts)
    if len(candidates):
        for own, others, gaps, done in _with_disordered(entries, candidates, hosts, tolerance, ignored):
            yield FittingPairs(own, others, gaps, done / total)
    if len(ordered):
        for others, own, gaps, done in _with_disordered(entries, ordered, own_hosts, tolerance, ignored):
            yield FittingPairs(own, others, gaps, done / total)
