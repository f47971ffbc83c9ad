"""Groups: a representative and its neighbours. Nearness is not transitive, so connected components would not do.

Entries are taken in rank order. One that matches an earlier representative joins the first such; any other
becomes a representative. So each member is within the threshold of its own representative, and no two
representatives match. Only representatives need to ask for neighbours, so n copies cost n distances.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Array, Float64_1D, Int64_1D
from pdd_cli.compute.runners import Runner
from pdd_cli.search.collection import Collection
from pdd_cli.search.pairs import run_queries
from pdd_cli.search.verify import is_proven, join_pairs, make_tasks, verify
from pdd_cli.settings import Criteria

_LOOK_AHEAD = 4096  # entries that may ask together
_ROOM = 4096  # their candidates; those of an entry that turns out to be a member are wasted
_TAKEN = -1


class Groups(NamedTuple):
    representative: Int64_1D  # per entry; itself if it is kept
    distance: Float64_1D

    @property
    def dropped(self) -> Array:
        return self.representative != np.arange(len(self.representative))


def find_groups(
    collection: Collection, criteria: Criteria, verifier: Runner, advance: Callable[[int], None] = lambda _: None
) -> Groups:
    """Reference entries come first, are never members, and are not compared with each other."""
    rank, members = collection.rank, collection.sides[0]
    groups = Groups(np.arange(len(collection)), np.zeros(len(collection)))
    levels = np.where(collection.active, rank, _TAKEN)
    floors = np.where(np.arange(len(collection)) < collection.checked, rank, _TAKEN)
    for side in reversed(collection.sides):
        queue, at = collection.ordered[side.start : side.stop], 0
        while at < len(queue):
            ahead = queue[at : at + _LOOK_AHEAD]
            asking = np.flatnonzero(levels[ahead] != _TAKEN)
            done, found = run_queries(
                collection, criteria, side, members, ahead[asking] - side.start, floors, levels, _ROOM
            )
            # The EMD is solved with the lower rank first, as for the report, so both give the same digits.
            a, b = (found.queries, found.targets) if side is members else (found.targets, found.queries)
            pairs = join_pairs(list(verifier.map(verify, make_tasks(collection, a, b, criteria))))
            pairs = pairs[is_proven(pairs)]
            leaders, others = (pairs["a"], pairs["b"]) if side is members else (pairs["b"], pairs["a"])
            for leader, other, distance in zip(leaders.tolist(), others.tolist(), pairs["emd"].tolist(), strict=True):
                if levels[leader] != _TAKEN and levels[other] != _TAKEN:
                    levels[other], groups.representative[other], groups.distance[other] = _TAKEN, leader, distance
            step = len(ahead) if done == len(asking) else int(asking[done])
            at += step
            advance(step)
    return groups
