"""All pairs that meet the criteria, in bounded memory: filter by partitions, verify in tasks, and sort on scratch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pdd_cli.runtime.arrays import Array, Int32_1D, Int64_1D
from pdd_cli.runtime.scratch.sorting import SortedRecords
from pdd_cli.search.guards import NO_GUARD, Guard
from pdd_cli.search.pair_records import pair_type
from pdd_cli.search.partitions import Candidates, find_candidates
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Task, Wanted, make_tasks
from pdd_cli.search.verify import verify

_FEWEST_CANDIDATES = 20_000  # those of sparse partitions are verified together


@dataclass
class Pairs:
    """Iterating gives arrays of records, by the rank of `a` and then of `b`. `a` has the lower rank."""

    records: SortedRecords
    candidates: int = 0

    def __iter__(self) -> Iterator[Array]:
        return iter(self.records)


def lower_rank_first(first: Int32_1D, second: Int32_1D, rank: Int32_1D) -> tuple[Int32_1D, Int32_1D]:
    """Every pair is solved this way round, so it has the same digits in every table."""
    swap = rank[first] > rank[second]
    return np.where(swap, second, first), np.where(swap, first, second)


def gathered(found: Iterator[Candidates]) -> Iterator[Candidates]:
    waiting: list[Candidates] = []

    def joined() -> Candidates:
        first, second, shares = zip(*waiting, strict=True)
        return Candidates(np.concatenate(first), np.concatenate(second), sum(shares))

    for candidates in found:
        waiting.append(candidates)
        if sum(len(each.first) for each in waiting) >= _FEWEST_CANDIDATES:
            yield joined()
            waiting = []
    if waiting:
        yield joined()


def _without_repeats(a: Int32_1D, b: Int32_1D) -> tuple[Int32_1D, Int32_1D]:
    """Crystals that are tried in several cells can meet several times. The sort removes what this leaves."""
    firsts = np.sort(np.unique(a.astype(np.int64) << 32 | b, return_index=True)[1])
    return a[firsts], b[firsts]


def find_pairs(search: Search, with_overlays: bool = False, guard: Guard = NO_GUARD) -> Pairs:
    """Among the entries, or between them and the reference if there is one."""
    collection, runner = search.collection, search.workers.anywhere
    rank, by_lattices = collection.rank, search.criteria.any_distance
    recipe, (own, *reference) = search.indexes(list(filter(None, (collection.own, collection.reference))))

    def report_order(records: Array) -> Int64_1D:
        return rank[records["a"]].astype(np.int64) << 32 | rank[records["b"]]

    pairs = Pairs(SortedRecords(pair_type(search.criteria, with_overlays), report_order))

    def tasks() -> Iterator[tuple[float, Task]]:
        for found in gathered(find_candidates(search, recipe, own, reference[0] if reference else None, True)):
            a, b = lower_rank_first(*guard.sift(found.first, found.second), rank)
            if by_lattices:
                pairs.candidates += len(a)
                a, b = _without_repeats(a, b)
            if not len(a):
                advance(found.share)
            for task in make_tasks(search, a, b, Wanted(overlay=with_overlays)):
                yield found.share * len(task.a) / len(a), task

    with search.workers.progress("Searching", 1.0) as advance:
        for share, future in runner.submit_ahead(verify, tasks()):
            verified = runner.result(future)
            pairs.records.add(verified.pairs)
            pairs.candidates += 0 if by_lattices else verified.candidates
            advance(share)
    return pairs
