"""All pairs within the threshold, in bounded memory.

Queries run in tree order, where neighbouring candidates share crystals, so few PDDs are computed twice.
The pairs go to a spool in sorted runs, and come back merged in the order of the report.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pdd_cli.arrays import Array, Int64_1D, batches
from pdd_cli.compute.runners import Runner
from pdd_cli.search.collection import Collection, Side
from pdd_cli.search.filter import Candidates, Queries, join_candidates, search, slack
from pdd_cli.search.spool import Spool
from pdd_cli.search.verify import PAIR, Task, join_pairs, make_tasks, verify
from pdd_cli.settings import Criteria

_QUERIES_IN_TASK = 1024
_ROOM = 400_000  # candidates or pairs that are held at once by one step
_NEVER = np.iinfo(np.int64).min


def run_queries(
    collection: Collection,
    criteria: Criteria,
    source: Side,
    target: Side,
    rows: Int64_1D,
    floors: Int64_1D,
    levels: Int64_1D,
    room: int,
) -> tuple[int, Candidates]:
    """`filter.search` between two sides. `rows` counts within the source; all else is by entry number."""
    keys = collection.compositions if criteria.match != "geometry" else np.zeros(len(collection), np.int64)
    own, other = slice(source.start, source.stop), slice(target.start, target.stop)
    queries = Queries(source.tree.vectors, rows, floors[own], keys[own], levels[other], keys[other])
    q = math.inf if criteria.exact else criteria.q
    done, found = search(target.tree, queries, criteria.cutoff + slack(source.tree, target.tree, q), q, room)
    return done, Candidates(found.queries + source.start, found.targets + target.start, found.distances)


class PairRuns:
    """Verified pairs. Iterating gives arrays of PAIR records, by the rank of `a` and then of `b`."""

    def __init__(self, collection: Collection) -> None:
        self._rank, self._spool = collection.rank, Spool()
        self._counts = np.zeros(len(collection), np.int64)
        self._waiting: list[Array] = []
        self._runs: list[tuple[int, Int64_1D, Int64_1D]] = []  # offset, the ranks of `a` in it, and where each starts
        self.candidates = 0

    def _sorted(self, parts: list[Array]) -> Array:
        pairs = join_pairs(parts)
        return pairs.take(np.argsort(self._rank[pairs["a"]] * len(self._rank) + self._rank[pairs["b"]]))

    def add(self, pairs: Array) -> None:
        self._waiting.append(pairs)
        if sum(map(len, self._waiting)) > _ROOM:
            self._write_run()

    def _write_run(self) -> None:
        pairs, self._waiting = self._sorted(self._waiting), []
        ranks, starts, counts = np.unique(self._rank[pairs["a"]], return_index=True, return_counts=True)
        self._counts[ranks] += counts
        self._runs.append((self._spool.append(pairs), ranks, np.append(starts, len(pairs))))

    def __iter__(self) -> Iterator[Array]:
        self._write_run()
        for span in batches(self._counts, _ROOM // 4):
            parts = []
            for offset, ranks, starts in self._runs:
                first, end = starts[np.searchsorted(ranks, [span.start, span.stop])] * PAIR.itemsize
                parts.append(np.frombuffer(self._spool.read(offset + first, end - first), PAIR))
            if len(pairs := self._sorted(parts)):
                yield pairs


def _plan(collection: Collection) -> tuple[Int64_1D, Int64_1D, Int64_1D]:
    """The rows to query, and floors and levels under which each wanted pair is met exactly once."""
    side, fresh, active = collection.sides[0], collection.fresh, collection.active
    rows = side.tree.order[active[side.tree.order]]
    if len(collection.sides) > 1:  # an old entry meets only the reference's fresh ones
        return rows, -fresh.astype(np.int64), np.where(active, fresh, _NEVER)
    levels = np.full(len(collection), _NEVER)
    levels[rows] = np.where(fresh[rows], np.arange(len(rows)), len(rows))  # only fresh entries ask
    return rows[fresh[rows]], levels, levels


def _candidates(
    collection: Collection, criteria: Criteria, threads: Runner, advance: Callable[[int], None]
) -> Iterator[Candidates]:
    rows, floors, levels = _plan(collection)

    def run(some: Int64_1D) -> tuple[Int64_1D, int, Candidates]:
        return some, *run_queries(
            collection, criteria, collection.sides[0], collection.sides[-1], some, floors, levels, _ROOM
        )

    advance(collection.checked - len(rows))
    waiting: list[Candidates] = []
    for some, done, found in threads.map(
        run, (rows[at : at + _QUERIES_IN_TASK] for at in range(0, len(rows), _QUERIES_IN_TASK))
    ):
        while True:
            waiting.append(found)
            advance(done)
            if sum(len(part.targets) for part in waiting) > _ROOM // 4:
                yield join_candidates(waiting)
                waiting = []
            if done == len(some):
                break
            some, done, found = run(some[done:])
    if waiting:
        yield join_candidates(waiting)


def find_pairs(
    collection: Collection,
    criteria: Criteria,
    threads: Runner,
    verifier: Runner,
    advance: Callable[[int], None] = lambda _: None,
) -> PairRuns:
    """Pairs among the entries, or between them and the reference if there is one. `a` has the lower rank."""
    pairs, rank, target = PairRuns(collection), collection.rank, collection.sides[-1]
    tile = np.empty(len(collection), np.int64)
    tile[target.tree.order + target.start] = np.arange(target.stop - target.start) >> 6

    def tasks() -> Iterator[Task]:
        for found in _candidates(collection, criteria, threads, advance):
            pairs.candidates += len(found.targets)
            order = np.argsort(tile[found.targets], kind="stable")
            a, b = found.queries[order], found.targets[order]
            swap = rank[a] > rank[b]
            yield from make_tasks(collection, np.where(swap, b, a), np.where(swap, a, b), criteria)

    for verified in verifier.map(verify, tasks()):
        pairs.add(verified)
    return pairs
