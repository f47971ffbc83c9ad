"""One pair, however far apart: its distances, and the proof of its overlay or else its relation."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.proof import Proof, Undecided
from pdd_cli.overlays.relations.fractions import FractionIndex, fractions_of
from pdd_cli.overlays.relations.kinds import UNRELATED, unrelated
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.ignoring import ignoring
from pdd_cli.search.proving import prove_pair
from pdd_cli.search.relation_tasks import disordered_forms, distortions, make_relation_task
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import verify


class Comparison(NamedTuple):
    pair: Array  # one PAIR record
    proof: Proof | None
    is_undecided: bool
    is_other_hand: bool = False  # only the ban on reflections stands against an overlay


def _overlays_if_reflected(collection: Collection, pair: Array, criteria: Criteria) -> bool:
    either_hand = replace(criteria, overlay=replace(criteria.overlay, mirrors="same"))
    try:
        return prove_pair(collection, pair, either_hand) is not None
    except Undecided:
        return False


def compare(search: Search, a: int, b: int) -> Comparison:
    (task,) = make_tasks(search, np.array([a]), np.array([b]), Wanted(), math.inf)
    pair, collection, criteria = verify(task).pairs[0], search.collection, search.criteria
    try:
        proof = prove_pair(collection, pair, criteria)
    except Undecided:
        return Comparison(pair, None, True)
    may_be_other_hand = proof is None and criteria.overlay.mirrors == "distinct"
    is_other_hand = may_be_other_hand and _overlays_if_reflected(collection, pair, criteria)
    return Comparison(pair, proof, bool(pair["is_undecided"]), is_other_hand)


def _fractions_agree(collection: Collection, a: int, b: int, rules: OverlayRules, tolerance: float) -> bool:
    entries, is_ordered = collection.entries, ~collection.entries.have_flag("disorder", np.array([a, b]))
    host, guest = (b, a) if is_ordered[0] else (a, b)
    of_host, of_guest = (fractions_of([entries.formulas[entry]], rules.ignored_numbers) for entry in (host, guest))
    fitting = FractionIndex(of_host, tolerance).fitting(of_guest, np.array([is_ordered.any()]))
    return any(len(found.gaps) for found in fitting)


def relate(collection: Collection, comparison: Comparison, rules: OverlayRules, composition_tolerance: float) -> Array:
    """The closest RELATION of a pair that has no overlay, as `pdd novelty` finds it."""
    a, b, relation = int(comparison.pair["a"]), int(comparison.pair["b"]), unrelated(1)
    if comparison.proof:
        return relation[0]
    task = make_relation_task(ignoring(collection, rules.ignored_numbers), np.array([a]), np.array([b]), rules)
    if comparison.pair["same_composition"]:
        relation = distortions(task)
    may_be_related = relation["kind"] == UNRELATED and task.is_flagged.any()
    if may_be_related and _fractions_agree(collection, a, b, rules, composition_tolerance):
        doubts, relation = relation["doubts"], disordered_forms(task)
        relation["doubts"] |= doubts
    return relation[0]
