"""The same structure or material, in the reference or among earlier candidates. No EMD is computed."""

from collections.abc import Iterator

import numpy as np

from pdd_cli.overlays.relations.kinds import KNOWN, MEASURES, WORK_LIMIT, unrelated
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D, UInt8_1D
from pdd_cli.search.filter_vectors import Recipe
from pdd_cli.search.matches.match_table import load_match
from pdd_cli.search.novelty.closest import NO_ENTRY, Closest
from pdd_cli.search.partitions import find_candidates
from pdd_cli.search.search import Search
from pdd_cli.search.slabs import Slab
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import measure, verify
from pdd_cli.tolerances import OVERLAY_ROUNDING

_NEVER = np.iinfo(np.int32).max


def _verified(search: Search, a: Array, b: Array, with_overlays: bool) -> Iterator[Array]:
    tasks = make_tasks(search, a, b, Wanted(distances=False, overlay=with_overlays))
    return (verified.pairs for verified in search.workers.anywhere.map(verify, tasks))


def _shares_of_limits(overlays: Array, rules: OverlayRules) -> Array:
    """The largest share of a limit that each overlay needs. Shifts alone cannot rank pairs whose limits differ."""
    limits: dict[str, Array | float] = {
        "max_shift": overlays["shift_limit"],
        "strain": rules.max_strain,
        "volume_change": rules.max_volume_change,
    }
    return np.max([overlays[name] / (limit + OVERLAY_ROUNDING) for name, limit in limits.items()], axis=0)


def find_known(search: Search, recipe: Recipe, own: list[Slab], reference: list[Slab], closest: Closest) -> None:
    has_own_terms = load_match(search.criteria.match).has_own_terms
    with search.workers.progress("Seeking known structures", 1.0) as advance:
        for found in find_candidates(search, recipe, own, reference, only_fresh=False):
            for pairs in _verified(search, found.first, found.second, with_overlays=True):
                relations = unrelated(len(pairs))
                relations["kind"][~pairs["is_undecided"]] = KNOWN
                relations["doubts"][pairs["is_undecided"]] = WORK_LIMIT
                for name in (*MEASURES, "mirror", "notes"):
                    relations[name] = pairs["overlay"][name]
                shares = _shares_of_limits(pairs["overlay"], search.criteria.overlay) if has_own_terms else None
                closest.offer(pairs["a"], pairs["b"], relations, np.zeros(len(pairs)), shares)
            advance(found.share)


def _places_in_runs(sorted_values: Array) -> Array:
    return np.arange(len(sorted_values)) - np.searchsorted(sorted_values, sorted_values)


def find_repeats(search: Search, recipe: Recipe, own: list[Slab], order: Int32_1D) -> tuple[Int32_1D, Bool_1D]:
    """For each candidate the first one in this order that it repeats, and whether it has none but may have.

    Earlier candidates are tried a few at a time, so a thousand copies take about a thousand overlays.
    """
    count = search.collection.own.stop
    places = np.zeros(count, np.int32)
    places[order] = np.arange(len(order))
    first_places, is_undecided = np.full(count, _NEVER, np.int32), np.zeros(count, bool)
    with search.workers.progress("Seeking repeats", 1.0) as advance:
        for found in find_candidates(search, recipe, own, None, only_fresh=False):
            one, other = places[found.first].astype(np.int64), places[found.second].astype(np.int64)
            later, earlier = np.divmod(np.unique(np.maximum(one, other) * count + np.minimum(one, other)), count)
            at_once = 2
            while len(left := np.flatnonzero(earlier < first_places[order[later]])):
                later, earlier = later[left], earlier[left]
                is_now = _places_in_runs(later) < at_once
                for pairs in _verified(search, order[earlier[is_now]], order[later[is_now]], with_overlays=False):
                    same = pairs[~pairs["is_undecided"]]
                    np.minimum.at(first_places, same["b"], places[same["a"]])
                    is_undecided[pairs["b"][pairs["is_undecided"]]] = True
                later, earlier, at_once = later[~is_now], earlier[~is_now], 4 * at_once
            advance(found.share)
    repeats, is_repeat = np.full(count, NO_ENTRY, np.int32), first_places != _NEVER
    repeats[is_repeat] = order[first_places[is_repeat]]
    return repeats, is_undecided & ~is_repeat


def notes_of_repeats(search: Search, repeats: Int32_1D) -> UInt8_1D:
    """For each candidate, the notes of its pair with the one that it repeats."""
    notes, later = np.zeros(len(repeats), np.uint8), np.flatnonzero(repeats != NO_ENTRY)
    if load_match(search.criteria.match).has_own_terms:
        later = later[np.argsort(repeats[later], kind="stable")]
        tasks = make_tasks(search, repeats[later], later, Wanted(distances=False, overlay=True))
        for pairs in search.workers.anywhere.map(measure, tasks):
            notes[pairs["b"]] = pairs["overlay"]["notes"]
    return notes
