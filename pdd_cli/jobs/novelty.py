"""A verdict for each structure, and a copy of the input without those that are not new."""

from dataclasses import dataclass, replace

import numpy as np

from pdd_cli.jobs.advice import wants_material
from pdd_cli.jobs.choices import NOVELTY_MATCHES, modules_of
from pdd_cli.jobs.removal.decision import Links, Proposal
from pdd_cli.jobs.removal.doubts import NO_WAIVERS, Waivers
from pdd_cli.jobs.removal.kept_copy import KeptCopy, are_in_the_input, write_kept_copy
from pdd_cli.jobs.removal.proposals import group_among, proposal_of
from pdd_cli.jobs.session import Session
from pdd_cli.overlays.pair_notes import HYDROGENS_DIFFER
from pdd_cli.overlays.rules import OverlayRules, require_composition_tolerance
from pdd_cli.runtime.output_file import Output
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import make_criteria
from pdd_cli.search.guards import NO_GUARD
from pdd_cli.search.novelty.closest import NO_ENTRY
from pdd_cli.search.novelty.known_types import KnownTypes, find_known_types
from pdd_cli.search.novelty.verdicts import Assessment, assess
from pdd_cli.search.search import Search
from pdd_cli.settings import require_one_of


@dataclass(frozen=True, kw_only=True)
class NoveltyRequest:
    inputs: LoadRequest
    rules: OverlayRules
    composition_tolerance: float
    match: str = "structure"
    types: bool = False
    kept_copy: Output | None = None
    waivers: Waivers = NO_WAIVERS

    def __post_init__(self) -> None:
        require_composition_tolerance(self.composition_tolerance)
        require_one_of("match", self.match, NOVELTY_MATCHES)


@dataclass(frozen=True)
class Verdicts:
    request: NoveltyRequest
    assessment: Assessment
    types: KnownTypes | None
    kept_copy: KeptCopy | None
    wants_material: bool  # a match by structure drops slabs or organic crystals


def _assess(collection: Collection, request: NoveltyRequest, workers: Workers) -> Assessment:
    return assess(collection, request.rules, request.composition_tolerance, workers, request.match)


def _links_to_reference(assessment: Assessment, request: NoveltyRequest, workers: Workers) -> Links:
    """An input that also lies in the reference is known as itself, which is no ground to remove it."""
    collection = assessment.collection
    assert collection.reference
    known = collection.active(collection.reference)
    is_the_input = are_in_the_input(collection, known)
    if is_the_input.all():
        return Links(known[:0], known[:0], np.empty(0, bool))
    if is_the_input.any():
        others = np.concatenate([assessment.candidates, known[~is_the_input]])
        assessment = _assess(collection.narrowed_to(others), request, workers)
    has_match = assessment.matches != NO_ENTRY
    differ = assessment.relations["notes"] & HYDROGENS_DIFFER != 0
    return Links(assessment.candidates[has_match], assessment.matches[has_match], differ[has_match])


def _proposal(assessment: Assessment, request: NoveltyRequest, workers: Workers) -> Proposal:
    """A repeat goes only for a record that stays, so those without a match are grouped, in the order of the file."""
    collection = assessment.collection
    search = Search(collection, make_criteria(match=request.match, overlay=request.rules), workers)
    priority = np.arange(len(collection), dtype=np.int32)
    matched = _links_to_reference(assessment, request, workers)
    unmatched = np.setdiff1d(assessment.candidates, matched.members)
    repeats = group_among(collection, unmatched, search, priority, NO_GUARD)
    links = Links(*map(np.concatenate, zip(matched, repeats, strict=True)))
    return proposal_of(collection, links, search, priority, NO_GUARD)


def judge_novelty(request: NoveltyRequest, session: Session) -> Verdicts:
    later = modules_of(request.match) + (modules_of("type") if request.types else [])
    collection, workers = session.load(replace(request.inputs, sides_overlap=True), later), session.workers
    assessment, kept_copy = _assess(collection, request, workers), None
    needs_advice = False
    if request.kept_copy:
        proposal = _proposal(assessment, request, workers)
        kept_copy = write_kept_copy(proposal, request.waivers, request.kept_copy, session)
        needs_advice = wants_material(collection, request.match, proposal.links.members, workers)
    types = find_known_types(collection, request.rules, workers) if request.types else None
    return Verdicts(request, assessment, types, kept_copy, needs_advice)
