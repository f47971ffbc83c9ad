"""The n nearest reference entries by EMD, exactly and however far away.

Candidates are verified in the order of their lower bounds, until the bound passes the n-th best distance.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from pdd_cli import tolerances
from pdd_cli.arrays import Array, Int64_1D
from pdd_cli.compute.runners import Runner
from pdd_cli.search.collection import Collection
from pdd_cli.search.filter import Queries, search, slack
from pdd_cli.search.screen import screen
from pdd_cli.search.verify import join_pairs, make_tasks, verify
from pdd_cli.settings import Criteria


def _within(collection: Collection, criteria: Criteria, entry: int, reach: float, targets: Int64_1D) -> Array:
    tasks = make_tasks(collection, np.full(len(targets), entry), targets, criteria, reach)
    return join_pairs([verify(screen(task)) for task in tasks])


def _nearest(
    collection: Collection, criteria: Criteria, count: int, everything: Queries, threads: Runner | None, entry: int
) -> Array:
    own, reference = collection.sides
    margin, queries = slack(own.tree, reference.tree, criteria.q), everything._replace(rows=np.array([entry]))
    best, nth, searched, radius, step = join_pairs([]), math.inf, -1.0, tolerances.NEAR, max(count, 8)
    while True:
        _, found = search(reference.tree, queries, radius, criteria.q, 1 << 14)
        order = np.argsort(found.distances)
        order = order[found.distances[order] > searched]
        while len(order := order[found.distances[order] <= nth + margin]):
            some, order, step = found.targets[order[:step]] + reference.start, order[step:], min(2 * step, 4096)
            within = partial(_within, collection, criteria, entry, nth + tolerances.ROUNDING)
            # In sorted order, the threads load different parts of a store.
            verified = (
                threads.map(within, np.array_split(np.sort(some), 2 * threads.jobs)) if threads else [within(some)]
            )
            best = join_pairs([best, *verified])
            best = best[np.lexsort((collection.rank[best["b"]], best["emd"].round(12)))[:count]]
            nth = best["emd"].max() if len(best) == count else math.inf
        if radius >= nth + margin or len(found.targets) == np.count_nonzero(queries.target_levels):
            return best
        searched, radius = radius, min(2 * radius, nth + margin)


def find_nearest(collection: Collection, criteria: Criteria, count: int, threads: Runner) -> Iterator[Array]:
    """For each entry to check, in rank order, its nearest as PAIR records. Ties go to the lower rank."""
    own, zeros = collection.sides[0], np.zeros(len(collection), np.int64)
    everything = Queries(
        own.tree.vectors, zeros[:0], zeros, zeros, collection.active[own.stop :].astype(np.int64), zeros
    )
    entries = collection.ordered[: own.stop]
    asked, nearest = (
        entries[collection.active[entries]].tolist(),
        partial(_nearest, collection, criteria, count, everything),
    )
    if len(asked) < threads.jobs:  # too few to share out, so the candidates of each are
        return map(partial(nearest, threads), asked)
    return threads.map(partial(nearest, None), asked)
