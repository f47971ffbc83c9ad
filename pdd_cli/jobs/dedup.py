"""The main job: the pairs, groups and components of a collection, and what may be removed from it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdd_cli.errors import ArgumentError
from pdd_cli.jobs.advice import wants_material
from pdd_cli.jobs.choices import modules_of
from pdd_cli.jobs.compiling import PAIRS
from pdd_cli.jobs.distinct_entries import Review, find_reviewed
from pdd_cli.jobs.distinct_file import ReviewedPair
from pdd_cli.jobs.removal.doubts import NO_WAIVERS, Waivers
from pdd_cli.jobs.removal.file_lists import FileLists, file_lists
from pdd_cli.jobs.removal.kept_copy import KeptCopy, write_kept_copy
from pdd_cli.jobs.removal.proposals import links_of, proposal_of
from pdd_cli.jobs.session import Session
from pdd_cli.jobs.tally import Tally
from pdd_cli.runtime.arrays import Array
from pdd_cli.runtime.output_file import Output
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import Matching
from pdd_cli.search.fields import Preference, Within, fields_of
from pdd_cli.search.groups import Groups, find_groups
from pdd_cli.search.guards import FieldGuard, Guard
from pdd_cli.search.ignoring import count_unknown_mixtures
from pdd_cli.search.pairs import Pairs, find_pairs
from pdd_cli.search.priority import count_without_value, field_values, find_priority
from pdd_cli.search.search import Search

if TYPE_CHECKING:
    from pdd_cli.search.components import Components

# Gets the pairs in the order of the report, as they are counted, and how many there are.
PairSink = Callable[[Collection, Iterator[Array], int], None]


@dataclass(frozen=True, kw_only=True)
class DedupRequest:
    inputs: LoadRequest
    matching: Matching
    within: Sequence[Within] = ()
    distinct: Sequence[ReviewedPair] | None = None
    preference: Preference | None = None
    waivers: Waivers = NO_WAIVERS

    # What is wanted.
    pairs: bool = False
    groups: bool = False  # with each member's EMD
    components: bool = False
    file_lists: bool = False
    kept_copy: Output | None = None

    @property
    def removes(self) -> bool:
        return self.file_lists or self.kept_copy is not None

    @property
    def fields(self) -> tuple[str, ...]:
        return fields_of(self.preference, self.within)

    def __post_init__(self) -> None:
        if self.preference and not (self.groups or self.removes):
            raise ArgumentError("--keep-lowest and --keep-highest need --groups, --keep, --drop or --write-kept")


class Lacking(NamedTuple):
    """How many entries lack a field."""

    checked: int
    in_reference: int = 0


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What was not asked for is None."""

    collection: Collection
    request: DedupRequest
    pairs: Pairs | None
    tally: Tally | None
    groups: Groups | None
    components: "Components | None"
    lists: FileLists | None
    kept_copy: KeptCopy | None
    review: Review | None
    without_value: dict[str, Lacking]  # by field
    has_duplicates: bool
    compositions_repeat: bool  # looked at only if nothing was found
    wants_material: bool  # a match by structure drops slabs or organic crystals
    unknown_mixtures: int  # entries from a store of format 1 whose mixed sites keep the ignored elements

    @property
    def matching(self) -> Matching:
        return self.request.matching


def _guard(collection: Collection, request: DedupRequest, review: Review | None) -> tuple[Guard, dict[str, Lacking]]:
    """With it, how many entries lack each of its fields."""
    fields, without_value = [], {}
    sides = [side for side in (collection.own, collection.reference) if side]
    for each in request.within:
        values = field_values(collection, request.fields.index(each.field), each.per_atom)
        counts = [count_without_value(collection, side, each.field, values) for side in sides]
        without_value[each.field] = Lacking(*counts)
        fields.append(FieldGuard(values, each.tolerance))
    guard = Guard(tuple(fields))
    if review:
        guard = guard.with_distinct(np.array(review.a, np.int32), np.array(review.b, np.int32))
    return guard, without_value


def _count(search: Search, pairs: Pairs, sink: PairSink | None) -> Tally:
    tally = Tally(search.collection, search.criteria, pairs.candidates)

    def counted() -> Iterator[Array]:
        for records in pairs:
            tally.add(records)
            yield records

    stream = counted()
    if sink:
        sink(search.collection, stream, pairs.records.added)
    for _ in stream:  # what the sink has left
        pass
    return tally


def _components(search: Search, guard: Guard) -> "Components":
    from pdd_cli.search.components import find_components  # SciPy is slow to load

    return find_components(search, guard)


def deduplicate(request: DedupRequest, session: Session, sink: PairSink | None = None) -> Findings:
    """With both pairs and groups, the groups are made from the pairs, so that none is solved twice."""
    inputs, matching = replace(request.inputs, fields=request.fields), request.matching
    collection, workers = session.load(inputs, [*PAIRS, *modules_of(matching.for_pairs.match)]), session.workers
    review = None if request.distinct is None else find_reviewed(collection, request.distinct)
    guard, without_value = _guard(collection, request, review)
    priority = find_priority(collection, request.preference) if request.groups or request.removes else None
    if priority and request.preference:
        without_value.setdefault(request.preference.field, Lacking(priority.without_value))

    search = Search(collection, matching.for_pairs, workers)
    pairs = find_pairs(search, matching.with_overlays, guard) if request.pairs else None
    tally = _count(search, pairs, sink) if pairs else None

    if (priority or request.components) and matching.for_groups != matching.for_pairs:
        search = Search(collection, matching.for_groups, workers)
    components = _components(search, guard) if request.components else None
    groups = lists = kept_copy = None
    if priority:
        all_pairs = pairs if collection.entries.is_fresh.all() else None
        groups = find_groups(search, priority.places, all_pairs, request.groups, guard)
    if priority and groups and request.removes:
        proposal = proposal_of(collection, links_of(groups), search, priority.places, guard)
        if request.file_lists:
            lists = file_lists(proposal, request.waivers, workers.threads)
        if request.kept_copy:
            kept_copy = write_kept_copy(proposal, request.waivers, request.kept_copy, session)

    is_linked = (groups and len(groups.members)) or (components and components.sizes[0] > 1)
    has_duplicates = bool(tally.pairs if tally else is_linked)
    return Findings(
        collection=collection,
        request=request,
        pairs=pairs,
        tally=tally,
        groups=groups,
        components=components,
        lists=lists,
        kept_copy=kept_copy,
        review=review,
        without_value=without_value,
        has_duplicates=has_duplicates,
        compositions_repeat=not has_duplicates and search.compositions_repeat(),
        wants_material=groups is not None
        and wants_material(search.collection, search.criteria.match, groups.members, workers),
        unknown_mixtures=count_unknown_mixtures(collection, matching.for_pairs.overlay.ignored_numbers),
    )
