"""What a curator reviews: the most doubtful pairs with their overlays, and the structures as points on maps."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.jobs.dedup import Findings
from pdd_cli.overlays.proof import Proof, Undecided
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Int32_1D
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.filter_vectors import MEANS, Recipe, describe
from pdd_cli.search.matches.same_type import shared_type
from pdd_cli.search.pair_records import join_pairs
from pdd_cli.search.proving import prove_pair

MOST_PAIRS = 500
MOST_POINTS = 20_000
ALONE, MATCHED, GROUPED = range(3)  # what was found about a structure


class Case(NamedTuple):
    pair: Array  # one record
    limit: str  # the measure that is nearest to its limit, or "undecided"
    nearness: float  # that measure as a share of its limit
    crystals: Crystals  # the two, as they were read
    proof: Proof | None


class Points(NamedTuple):
    entries: Int32_1D
    values: Float64_2D  # the PPC, and up to three ADA values
    kinds: Array  # ALONE, MATCHED or GROUPED
    totals: list[int]  # of each kind, in the whole collection


@dataclass(frozen=True)
class Docket:
    cases: list[Case]  # the most doubtful first
    points: Points


def _shares_of_limits(pairs: Array, criteria: Criteria) -> dict[str, Float64_1D]:
    """Each measure that the match limits, as a share of that limit."""
    limited: dict[str, tuple[Array, Array | float]] = {}
    if not criteria.any_distance:
        limited["emd"] = pairs["emd"], criteria.cutoff
    if criteria.by_overlay:
        measured, rules = pairs["overlay"], criteria.overlay
        has_own_limit = "shift_limit" in (measured.dtype.names or ())
        limited["max_shift"] = measured["max_shift"], measured["shift_limit"] if has_own_limit else rules.max_shift
        limited["strain"] = measured["strain"], rules.max_strain
        if criteria.match != "type":
            limited["volume_change"] = measured["volume_change"], rules.max_volume_change
    shares = {name: np.nan_to_num(values / np.maximum(limit, 1e-6)) for name, (values, limit) in limited.items()}
    return {"undecided": pairs["is_undecided"] * 1.0} | {name: np.minimum(each, 1) for name, each in shares.items()}


def most_doubtful(stream: Iterable[Array], criteria: Criteria, count: int) -> Array:
    """Undecided pairs come first, then those nearest to a limit.

    Where the geometry alone decides, pairs of different compositions come last: they are many, and none is removed.
    """
    best = join_pairs([])
    for pairs in stream:
        both = join_pairs([best, pairs]) if len(best) else pairs
        nearness = np.max(list(_shares_of_limits(both, criteria).values()), axis=0)
        comes_last = ~both["same_composition"] & (not criteria.by_overlay)
        best = both[np.lexsort((-nearness, ~both["is_undecided"], comes_last))[:count]]
    return best


def _proof(collection: Collection, criteria: Criteria, pair: Array) -> Proof | None:
    """A pair that only the geometry joins may still have an overlay once its elements are exchanged."""
    with suppress(Undecided):
        if criteria.by_overlay or pair["same_composition"]:
            return None if pair["is_undecided"] else prove_pair(collection, pair, criteria)
        return shared_type(collection, int(pair["a"]), int(pair["b"]), criteria.overlay)
    return None


def _case(collection: Collection, criteria: Criteria, pair: Array) -> Case:
    shares = {name: float(share[0]) for name, share in _shares_of_limits(np.array([pair]), criteria).items()}
    if not pair["is_undecided"]:
        del shares["undecided"]
    limit = max(shares, key=shares.__getitem__)
    crystals = collection.geometry.crystals(np.array([pair["a"], pair["b"]]))
    return Case(pair, limit, shares[limit], crystals, _proof(collection, criteria, pair))


def _points(findings: Findings, listed: Array, workers: Workers) -> Points:
    """Of a large collection, the structures of the listed pairs and a random sample of the others."""
    collection, tally, groups = findings.collection, findings.tally, findings.groups
    assert tally and groups
    kinds = np.where(tally.matched[0] > 0, MATCHED, ALONE).astype(np.uint8)
    kinds[groups.members] = kinds[groups.representative[groups.members]] = GROUPED
    entries = np.flatnonzero(collection.is_active).astype(np.int32)
    totals = np.bincount(kinds[entries], minlength=3).tolist()
    if len(entries) > MOST_POINTS:
        wanted = np.union1d(listed["a"], listed["b"])
        sample = np.random.default_rng(0).choice(np.setdiff1d(entries, wanted), MOST_POINTS - len(wanted), False)
        entries = np.union1d(wanted, sample)
    recipe = Recipe(MEANS, min(3, collection.settings.k))
    first_ada = describe(collection.geometry, entries, collection.entries.atoms, recipe, None, workers).values.whole()
    return Points(entries, np.column_stack([collection.entries.ppc.take(entries), first_ada]), kinds[entries], totals)


def make_docket(findings: Findings, workers: Workers) -> Docket:
    """From findings that have pairs and groups."""
    assert findings.pairs
    criteria = findings.matching.for_pairs
    listed, cases = most_doubtful(findings.pairs, criteria, MOST_PAIRS), []
    with workers.progress("Overlaying", len(listed)) as advance:
        for case in workers.threads.map(partial(_case, findings.collection, criteria), listed):
            cases.append(case)
            advance(1)
    return Docket(cases, _points(findings, listed, workers))
