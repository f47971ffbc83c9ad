"""Verifying the candidates of a task from their geometry: by transport between their PDDs, and by overlays."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdd_cli import tolerances
from pdd_cli.crystals.point_sets import Crystals, cell_lengths
from pdd_cli.invariants.crystal import as_invariant, crystal_pdds
from pdd_cli.invariants.emd import emds, row_distances
from pdd_cli.invariants.moment_keys import MOMENTS
from pdd_cli.invariants.moments import means, moments
from pdd_cli.invariants.screening import may_be_within
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, distinct_with_places
from pdd_cli.search.matches.interface import Batch, Judge
from pdd_cli.search.matches.match_table import load_match
from pdd_cli.search.pair_records import blank_measures, has_proven_distance, measured_type, pair_type
from pdd_cli.search.tasks import Task

if TYPE_CHECKING:
    from pdd_cli.search.overlayer import Overlayer

# Screening pays where a crystal has many rows of many columns, and until its cost, which is quadratic, takes over.
_FEWEST_SCREENED_SITES, _MOST_SCREENED_SITES = 12, 1000
_LEAST_SCREENED_K = 48


class Verified(NamedTuple):
    pairs: Array
    candidates: int  # the pairs that the screen and the whole of the filter's vectors let through


class _Verifier:
    """Until `finish`, a pair's `a` and `b` are places among the task's entries."""

    def __init__(self, task: Task) -> None:
        self.task, self.criteria = task, task.criteria
        self.crystals = task.parcel.crystals()
        self.candidates = len(task.a)

    @cached_property
    def overlayer(self) -> "Overlayer":
        from pdd_cli.search.overlayer import Overlayer

        are_plain = self.criteria.by_overlay and load_match(self.criteria.match).has_plain_reductions
        reductions = self.task.reductions if are_plain else None
        return Overlayer(self.crystals, self.criteria.overlay.ignored_numbers, reductions)

    @cached_property
    def judge(self) -> Judge:
        task = self.task
        batch = Batch(self.crystals, task.parcel, task.compositions, task.marks, task.reductions)
        return load_match(self.criteria.match).judge(batch, self.criteria.overlay)

    def blank_pairs(self, a: Int64_1D, b: Int64_1D) -> Array:
        pairs = np.zeros(len(a), pair_type(self.criteria, self.task.wanted.overlay))
        pairs["a"], pairs["b"] = a, b
        pairs["same_composition"] = self.task.compositions[a] == self.task.compositions[b]
        return pairs

    def screened(self, a: Int64_1D, b: Int64_1D, fewest_sites: int) -> tuple[Int64_1D, Int64_1D]:
        """Without pairs that are sure to be out of reach. Each is judged by itself, however the tasks were cut."""
        task, criteria, sites = self.task, self.criteria, self.crystals.distinct
        if criteria.exact or criteria.q < math.inf or task.k < _LEAST_SCREENED_K or task.reach == math.inf:
            return a, b
        is_worth_it = (fewest_sites <= sites) & (sites <= _MOST_SCREENED_SITES)
        tried, is_kept = np.flatnonzero(is_worth_it[a] & is_worth_it[b]), np.ones(len(a), bool)
        if len(tried):
            is_kept[tried] = may_be_within(self.crystals, a[tried], b[tried], criteria.invariant, task.reach)
        return a[is_kept], b[is_kept]

    def _among_their_own(self, a: Int64_1D, b: Int64_1D) -> tuple[Crystals, Int64_1D, Int64_1D]:
        """The crystals of these pairs, and the pairs as places among them. The other crystals need no PDD."""
        used, places = distinct_with_places(np.concatenate([a, b]))
        crystals = self.crystals if len(used) == len(self.crystals.cells) else self.crystals.take(used)
        return crystals, places[: len(a)], places[len(a) :]

    def within_reach(self, first: Int64_1D, second: Int64_1D) -> Array:
        """The pairs whose EMD is within the task's reach, with their distances."""
        self.candidates = len(first)
        if not len(first):
            return self.blank_pairs(first, second)
        criteria, reach = self.criteria, self.task.reach
        crystals, a, b = self._among_their_own(first, second)
        pdds = crystal_pdds(crystals, self.task.k)
        rows = as_invariant(pdds, crystals, criteria.invariant)
        mean_distances = row_distances(means(rows), a, b, criteria.q)
        if criteria.exact:
            all_moments = moments(pdds, MOMENTS).reshape(len(crystals.cells), -1)
            tried = np.flatnonzero(row_distances(all_moments, a, b) <= criteria.cutoff)
        else:
            tried = np.flatnonzero(mean_distances <= reach + tolerances.ROUNDING)
            self.candidates = len(tried)
        distances, kinds = emds(rows, a[tried], b[tried], criteria.q, reach)
        is_near = (distances <= reach) & (distances < math.inf)
        near = tried[is_near]
        pairs = self.blank_pairs(first[near], second[near])
        pairs["emd"], pairs["emd_kind"] = distances[is_near], kinds[is_near]
        pairs["ada_distance"] = mean_distances[near]
        pairs["cell_distance"] = row_distances(cell_lengths(crystals.cells), a[near], b[near])
        return pairs

    def with_distances(self, pairs: Array) -> Array:
        """For pairs that stay whatever their EMD."""
        if not len(pairs):
            return pairs
        (crystals, a, b), q = self._among_their_own(*_places(pairs)), self.criteria.q
        rows = as_invariant(crystal_pdds(crystals, self.task.k), crystals, self.criteria.invariant)
        pairs["emd"], pairs["emd_kind"] = emds(rows, a, b, q, math.inf)
        pairs["ada_distance"] = row_distances(means(rows), a, b, q)
        pairs["cell_distance"] = row_distances(cell_lengths(crystals.cells), a, b)
        return pairs

    def matching(self, pairs: Array) -> Array:
        """The pairs that the judge accepts, and those that it cannot decide."""
        if not len(pairs):
            return pairs
        found, pairs["is_undecided"] = self.judge.decide(*_places(pairs))
        return pairs[found | pairs["is_undecided"]]

    def is_near(self, pairs: Array) -> Array:
        return (pairs["emd"] <= self.criteria.cutoff) & has_proven_distance(pairs)

    def decide_sites(self, a: Int64_1D, b: Int64_1D) -> tuple[Bool_1D, Bool_1D]:
        """Like sites must be equally full too, where that is known of both crystals."""
        from pdd_cli.overlays.vacancies import with_vacancies
        from pdd_cli.search.overlayer import Overlayer

        rules = self.criteria.site_rules
        found, undecided = self.overlayer.decide(a, b, rules)
        occupancies, is_known = self.task.parcel.occupancies()
        if len(occupancies.shares):
            crystals, has_vacancies = with_vacancies(self.crystals, occupancies, rules.ignored_numbers)
            again = found & is_known[a] & is_known[b] & (has_vacancies[a] | has_vacancies[b])
            overlayer = Overlayer(crystals, rules.ignored_numbers, None)
            found[again], undecided[again] = overlayer.decide(a[again], b[again], rules)
        return found, undecided

    def mark_same_sites(self, pairs: Array) -> None:
        alike = np.flatnonzero(pairs["same_composition"] & self.is_near(pairs))
        if len(alike):
            pairs["same_sites"][alike], undecided = self.decide_sites(*_places(pairs[alike]))
            if not self.criteria.by_overlay:
                pairs["is_undecided"][alike] = undecided

    def overlays(self, pairs: Array) -> Array:
        """What a table shows: the match's own overlay, or else the one behind `same_sites` if there is one."""
        criteria, is_decided = self.criteria, ~pairs["is_undecided"]
        measured = blank_measures(len(pairs), measured_type(criteria))
        if criteria.by_overlay:
            measured[is_decided] = self.judge.measure(*_places(pairs[is_decided]))
            return measured
        is_wanted = pairs["same_composition"] & is_decided
        for rules, is_tried in ((criteria.site_rules, is_wanted & self.is_near(pairs)), (criteria.overlay, is_wanted)):
            tried = np.flatnonzero(is_tried & np.isnan(measured["rmsd"]))
            measured[tried] = self.overlayer.measure(*_places(pairs[tried]), rules)
        return measured

    def finish(self, pairs: Array) -> Array:
        if self.task.wanted.overlay and len(pairs):
            pairs["overlay"] = self.overlays(pairs)
        pairs["a"], pairs["b"] = self.task.entries[pairs["a"]], self.task.entries[pairs["b"]]
        return pairs


def _places(pairs: Array) -> tuple[Int64_1D, Int64_1D]:
    return pairs["a"].astype(np.int64), pairs["b"].astype(np.int64)


def verify(task: Task, fewest_screened_sites: int = _FEWEST_SCREENED_SITES) -> Verified:
    """The pairs that meet the criteria. Those whose overlay is undecided are among them, and marked."""
    verifier, criteria = _Verifier(task), task.criteria
    if criteria.any_distance:
        pairs = verifier.matching(verifier.blank_pairs(task.a, task.b))
        if task.wanted.distances:
            pairs = verifier.with_distances(pairs)
    else:
        pairs = verifier.within_reach(*verifier.screened(task.a, task.b, fewest_screened_sites))
        if criteria.by_overlay:
            pairs = verifier.matching(pairs)
    if task.wanted.distances or criteria.match == "sites":
        verifier.mark_same_sites(pairs)
    if criteria.match == "composition":
        pairs = pairs[pairs["same_composition"]]
    elif criteria.match == "sites":
        pairs = pairs[pairs["same_sites"] | pairs["is_undecided"]]
    return Verified(verifier.finish(pairs), verifier.candidates)


def measure(task: Task) -> Array:
    """What is wanted of pairs that are known to match, in their order. Without distances, `emd` is 0."""
    verifier = _Verifier(task)
    pairs = verifier.blank_pairs(task.a, task.b)
    return verifier.finish(verifier.with_distances(pairs) if task.wanted.distances else pairs)
