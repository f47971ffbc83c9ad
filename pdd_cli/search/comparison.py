"""One pair, however far apart: its distances, its overlay or else its relation, and its material and type.

Import it only to compare one pair: it loads POT and the kernels of every match.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdd_cli.invariants.crystal import as_invariant, crystal_pdds
from pdd_cli.invariants.plans import transport
from pdd_cli.overlays.material.differences import MaterialVerdict, judge_material
from pdd_cli.overlays.proof import Proof, Undecided
from pdd_cli.overlays.relations.fractions import FractionIndex, fractions_of
from pdd_cli.overlays.relations.kinds import UNRELATED, unrelated
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.overlays.types.type_proof import TypeProof
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.ignoring import ignoring
from pdd_cli.search.matches import same_material
from pdd_cli.search.matches.same_type import shared_type
from pdd_cli.search.overlayer import limits_of
from pdd_cli.search.proving import batch_of, prove_pair
from pdd_cli.search.relation_tasks import disordered_forms, distortions, make_relation_task
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import verify


class Comparison(NamedTuple):
    pair: Array  # one PAIR record
    proof: Proof | None
    is_undecided: bool
    is_other_hand: bool  # only the ban on reflections stands against an overlay
    material: MaterialVerdict
    shared_type: TypeProof | None
    is_type_undecided: bool


def _overlays_if_reflected(collection: Collection, pair: Array, criteria: Criteria) -> bool:
    either_hand = replace(criteria, overlay=replace(criteria.overlay, mirrors="same"))
    try:
        return prove_pair(collection, pair, either_hand) is not None
    except Undecided:
        return False


def _measured_pair(search: Search, a: int, b: int) -> Array:
    """Its EMD is POT's, unless the problem is so large that it has only a bound."""
    (task,) = make_tasks(search, np.array([a]), np.array([b]), Wanted(), math.inf)
    pair, criteria = verify(task).pairs[0], search.criteria
    if not pair["emd_kind"]:
        crystals = task.parcel.crystals().take(np.concatenate([task.a, task.b]))
        rows = as_invariant(crystal_pdds(crystals, task.k), crystals, criteria.invariant)
        pair["emd"] = transport(rows, criteria.q).distance
    return pair


def _material_verdict(collection: Collection, pair: Array, rules: OverlayRules) -> MaterialVerdict:
    judge = same_material.MATCH.judge(batch_of(collection, pair, same_material.MATCH, rules), rules)
    return judge_material(judge.materials(np.arange(2)), limits_of(rules))


def compare(search: Search, a: int, b: int) -> Comparison:
    pair, collection, criteria = _measured_pair(search, a, b), search.collection, search.criteria
    try:
        proof, is_undecided = prove_pair(collection, pair, criteria), bool(pair["is_undecided"])
        may_be_other_hand = proof is None and criteria.overlay.mirrors == "distinct"
    except Undecided:
        proof, is_undecided, may_be_other_hand = None, True, False
    try:
        one_type, is_type_undecided = shared_type(collection, a, b, criteria.overlay), False
    except Undecided:
        one_type, is_type_undecided = None, True
    return Comparison(
        pair=pair,
        proof=proof,
        is_undecided=is_undecided,
        is_other_hand=may_be_other_hand and _overlays_if_reflected(collection, pair, criteria),
        material=_material_verdict(collection, pair, criteria.overlay),
        shared_type=one_type,
        is_type_undecided=is_type_undecided,
    )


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
