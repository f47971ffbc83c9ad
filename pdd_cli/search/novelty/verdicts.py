"""The verdicts. Each relation is sought only for the candidates that have no closer one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdd_cli.overlays.relations.kinds import KNOWN, ORDERING, RELATION_NAMES, WORK_LIMIT
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D, UInt8_1D
from pdd_cli.runtime.workers import Workers
from pdd_cli.search import relation_tasks
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import make_criteria
from pdd_cli.search.novelty.closest import NO_ENTRY, Closest
from pdd_cli.search.novelty.fitting import of_near_composition, of_one_composition
from pdd_cli.search.novelty.relatives import find_relatives
from pdd_cli.search.novelty.same import find_known, find_repeats, notes_of_repeats
from pdd_cli.search.search import Search

VERDICTS = (*RELATION_NAMES, "repeat", "new", "undecided")
REPEAT, NEW, UNDECIDED = range(len(RELATION_NAMES), len(VERDICTS))


@dataclass(frozen=True)
class Assessment:
    """Its arrays have one row for each candidate, in the order of the inputs."""

    collection: Collection
    match: str
    rules: OverlayRules
    composition_tolerance: float
    candidates: Int32_1D
    matches: Int32_1D  # the closest relative in the reference, or NO_ENTRY
    relations: Array  # to that match
    reference_doubts: Array  # why a closer relation, or any, could not be ruled out
    repeats: Int32_1D  # the first candidate with the same structure, or NO_ENTRY
    repeat_notes: UInt8_1D  # of the pair with that one, as the bits of `pair_notes`
    may_repeat: Bool_1D

    @cached_property
    def doubts(self) -> Array:
        return self.reference_doubts | np.where(self.may_repeat, WORK_LIMIT, 0)

    @cached_property
    def verdicts(self) -> Array:
        conditions = [self.matches != NO_ENTRY, self.repeats != NO_ENTRY, self.doubts != 0]
        return np.select(conditions, [self.relations["kind"].astype(int), REPEAT, UNDECIDED], NEW).astype(np.uint8)

    @property
    def is_unique(self) -> Bool_1D:
        return (self.repeats == NO_ENTRY) & ~self.may_repeat

    @property
    def is_novel(self) -> Bool_1D:
        return (self.matches == NO_ENTRY) & (self.reference_doubts == 0)

    @property
    def duplicates(self) -> Int32_1D:
        """The candidates that are proven to have a match or to be a repeat."""
        return self.candidates[self.verdicts < NEW]


_Relate = Callable[[relation_tasks.RelationTask], Array]


def _relating(match: str) -> tuple[_Relate, _Relate]:
    """For distortions, and for disordered forms. The kernels of materials are loaded only for that match."""
    if match != "material":
        return relation_tasks.distortions, relation_tasks.disordered_forms
    from pdd_cli.search.novelty import material_relatives

    return material_relatives.distortions, material_relatives.disordered_forms


def assess(
    collection: Collection,
    rules: OverlayRules,
    composition_tolerance: float,
    workers: Workers,
    match: str = "structure",
) -> Assessment:
    """`match` says what is `known` and what is a `repeat`."""
    assert collection.reference
    search = Search(collection, make_criteria(match=match, overlay=rules), workers)
    candidates, reference = collection.active(collection.own), collection.active(collection.reference)
    order = candidates[np.argsort(collection.entries.sources[candidates], kind="stable")]
    closest = Closest(collection.own.stop, collection.rank)

    recipe, (own_slabs, reference_slabs) = search.indexes([collection.own, collection.reference])
    find_known(search, recipe, own_slabs, reference_slabs, closest)
    repeats, may_repeat = find_repeats(search, recipe, own_slabs, order)

    distortions, disordered_forms = _relating(match)
    pairs = of_one_composition(search, candidates[closest.is_unrelated[candidates]], reference)
    doubts_of_closer = closest.doubts.copy()
    find_relatives(search, "Seeking distortions", pairs, distortions, closest)

    left = candidates[closest.is_unrelated[candidates]]
    doubts_of_closer[left] = closest.doubts[left]
    pairs = of_near_composition(search, left, reference, composition_tolerance)
    find_relatives(search, "Seeking orderings", pairs, disordered_forms, closest)

    kinds = closest.relations["kind"]
    doubts = np.where(kinds <= ORDERING, doubts_of_closer, closest.doubts)
    doubts[kinds == KNOWN] = 0
    return Assessment(
        collection=collection,
        match=match,
        rules=rules,
        composition_tolerance=composition_tolerance,
        candidates=order,
        matches=closest.entries[order],
        relations=closest.relations[order],
        reference_doubts=doubts[order],
        repeats=repeats[order],
        repeat_notes=notes_of_repeats(search, repeats)[order],
        may_repeat=may_repeat[order],
    )
