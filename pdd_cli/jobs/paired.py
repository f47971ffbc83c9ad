"""Each structure against its own partner in another source, however far apart the two are."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pdd_cli.jobs.choices import modules_of
from pdd_cli.jobs.partners import find_partners
from pdd_cli.jobs.session import Session
from pdd_cli.runtime.arrays import Array, Bool_1D, chunks_of
from pdd_cli.runtime.scratch.columns import Column
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.pair_records import blank_measures, has_proven_distance, measured_type, pair_type
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import verify

_PAIRS_AT_ONCE = 25_000


@dataclass(frozen=True)
class Paired:
    collection: Collection
    criteria: Criteria
    joined_by: str
    pairs: Column  # one for each id that both sides have, with its overlay if there is one
    is_match: Bool_1D
    undecided: int
    mean_emd: float
    rmsds: Array  # of the pairs that have an overlay
    unpartnered: tuple[Array, Array]  # the entries of each side

    def pieces(self) -> Iterator[Array]:
        return map(self.pairs.take, chunks_of(np.arange(len(self.pairs)), _PAIRS_AT_ONCE))


def _verified(search: Search, a: Array, b: Array, wanted: Wanted, reach: float | None = None) -> Iterator[Array]:
    for verified in search.workers.anywhere.map(verify, make_tasks(search, a, b, wanted, reach)):
        yield verified.pairs


def _wider_searches(collection: Collection, criteria: Criteria, workers: Workers) -> list[tuple[Search, Wanted]]:
    """Those that measure a pair that is no match. The last is by geometry, which any pair can pass."""
    wider = []
    if criteria.by_overlay and not criteria.any_distance:
        without_threshold = replace(criteria, exact=False, any_distance=True)
        wider.append((Search(collection, without_threshold, workers), Wanted(overlay=True)))
    plain = replace(criteria, match="geometry", exact=False, any_distance=False)
    return [*wider, (Search(collection, plain, workers), Wanted(overlay=not criteria.by_overlay))]


def _compare(search: Search, wider: list[tuple[Search, Wanted]], a: Array, b: Array) -> tuple[Array, Bool_1D]:
    """The pairs in their order, and whether each matches."""
    criteria, rank = search.criteria, search.collection.rank
    pairs, is_listed = np.zeros(len(a), pair_type(criteria, True)), np.zeros(len(a), bool)
    pairs["overlay"] = blank_measures(len(a), measured_type(criteria))

    def fill_in(found: Array) -> None:
        places = np.searchsorted(rank[a], rank[found["a"]])
        is_listed[places] = True
        for name in found.dtype.names or ():
            pairs[name][places] = found[name]

    for found in _verified(search, a, b, Wanted(overlay=True)):
        fill_in(found)
    is_match = is_listed & (has_proven_distance(pairs) | criteria.any_distance)
    is_match &= ~(pairs["is_undecided"] & criteria.needs_overlay)
    for other, wanted in wider:
        for found in _verified(other, a[~is_listed], b[~is_listed], wanted, math.inf):
            fill_in(found)
    return pairs, is_match


def compare_partners(inputs: LoadRequest, criteria: Criteria, session: Session) -> Paired:
    collection, workers = session.load(replace(inputs, sides_overlap=True), modules_of(criteria.match)), session.workers
    assert collection.reference
    partners = find_partners(collection)
    search = Search(collection, criteria, workers)
    wider = _wider_searches(collection, criteria, workers)
    column, matches, rmsds = Column(pair_type(criteria, True)), [], []
    total_emd, undecided = 0.0, 0
    with workers.progress("Comparing", len(partners.a)) as advance:
        for a, b in zip(chunks_of(partners.a, _PAIRS_AT_ONCE), chunks_of(partners.b, _PAIRS_AT_ONCE), strict=True):
            pairs, is_match = _compare(search, wider, a, b)
            column.append(pairs)
            matches.append(is_match)
            rmsds.append(pairs["overlay"]["rmsd"][~np.isnan(pairs["overlay"]["rmsd"])])
            total_emd += float(pairs["emd"].sum())
            undecided += int(pairs["is_undecided"].sum())
            advance(len(a))
    own, other = collection.in_rank_order(collection.own), collection.in_rank_order(collection.reference)
    return Paired(
        collection=collection,
        criteria=criteria,
        joined_by=partners.joined_by,
        pairs=column,
        is_match=np.concatenate(matches),
        undecided=undecided,
        mean_emd=total_emd / len(column),
        rmsds=np.concatenate(rmsds),
        unpartnered=(own[~np.isin(own, partners.a)], other[~np.isin(other, partners.b)]),
    )
