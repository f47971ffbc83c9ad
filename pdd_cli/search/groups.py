"""Groups: a representative and its neighbours. Nearness is not transitive, so connected components would not do.

Entries are taken in the order of their priority. One that matches an earlier representative joins the first such;
any other becomes a representative. So each member matches its own representative, and no two representatives match,
except that an entry of a reviewed pair is never a member.

Where the candidates are too many to hold, as among thousands of copies, the earlier half is grouped first and its
representatives then take their members from the later half. The groups are the same either way.
"""

from dataclasses import dataclass

import numpy as np

from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int32_1D, Int64_1D, chunks_of, inverse_of
from pdd_cli.runtime.scratch.columns import Column
from pdd_cli.search.filter_vectors import Vectors
from pdd_cli.search.greedy import MATCH, NO_MATCH, UNDECIDED, UNVERIFIED, Links, settle
from pdd_cli.search.guards import NO_GUARD, Guard
from pdd_cli.search.pair_records import has_proven_distance, join_pairs, measured_type
from pdd_cli.search.pairs import Pairs, lower_rank_first
from pdd_cli.search.partitions import find_candidates
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import measure, verify

_BYTES_PER_LINK = 64
_SPARE_LINKS = 300_000  # sorting this many takes no time. Beyond it, halving is quicker than holding many per entry.
_LINKS_PER_ENTRY = 16
_MEMBERS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Groups:
    representative: Int32_1D  # per entry; itself if it is kept
    distance: Float64_1D  # the EMD to it
    members: Int32_1D  # the entries that are dropped, in rising order
    overlays: Column  # per member, the measures of its overlay on its representative
    mirror_images: int  # members that are
    undecided: int  # entries that are kept because a match could not be decided


class _Grouper:
    def __init__(self, search: Search, priority: Int32_1D, guard: Guard) -> None:
        self._guard = guard
        self._search, self._priority, self._by_priority = search, priority, inverse_of(priority)
        self._recipe = search.recipe()
        self._most_links = search.task_bytes // _BYTES_PER_LINK
        self._is_open = np.zeros(len(priority), bool)
        self.representative = np.arange(len(priority), dtype=np.int32)
        self.distance = np.zeros(len(priority))
        self.is_undecided = np.zeros(len(priority), bool)

    def _keys(self, first: Array, second: Array) -> Int64_1D:
        """Links as numbers that sort by member and then by leader."""
        own, other = self._priority[first], self._priority[second]
        return np.maximum(own, other).astype(np.int64) << 32 | np.minimum(own, other)

    def _states(self, pairs: Array) -> Array:
        """Of pairs that a search with these or with wider criteria has listed."""
        criteria = self._search.criteria
        is_sure = has_proven_distance(pairs) | criteria.any_distance
        if criteria.needs_overlay:
            is_sure &= ~pairs["is_undecided"]
        return np.where(is_sure, MATCH, UNDECIDED)

    def _verify(self, links: Links, keys: Int64_1D, asked: Int64_1D, distances: Float64_1D) -> None:
        search, runner = self._search, self._search.workers.anywhere
        links.states[asked] = NO_MATCH
        leaders = links.leaders[asked]
        asked = asked[
            np.lexsort((leaders, (search.compositions if search.buckets is None else search.buckets)[leaders]))
        ]
        a, b = lower_rank_first(links.leaders[asked], links.members[asked], search.collection.rank)
        tasks = ((len(task.a), task) for task in make_tasks(search, a, b, Wanted(distances=False)))
        with search.workers.progress("Grouping", len(asked)) as advance:
            for count, future in runner.submit_ahead(verify, tasks):
                pairs = runner.result(future).pairs
                places = np.searchsorted(keys, self._keys(pairs["a"], pairs["b"]))
                links.states[places], distances[places] = self._states(pairs), pairs["emd"]
                advance(count)

    def _settle(self, keys: Int64_1D, states: Array, distances: Float64_1D) -> None:
        """Each round may ask for more links per member, so that few rounds are needed."""
        links = Links(self._by_priority[keys & 0xFFFFFFFF], self._by_priority[keys >> 32], states.astype(np.uint8))
        links.states[self._guard.is_reviewed(links.members)] = NO_MATCH  # a third entry may be like its partner
        asked, most_asked = np.empty(len(keys), np.int64), 1
        while count := settle(links, self.representative, self._is_open, most_asked, asked):
            self._verify(links, keys, asked[:count], distances)
            most_asked *= 4
        is_chosen = self.representative[links.members] == links.leaders
        self.distance[links.members[is_chosen]] = distances[is_chosen]
        is_doubt = (links.states == UNDECIDED) & self._is_kept(links.leaders)
        self.is_undecided[links.members[is_doubt]] = True

    def _is_kept(self, entries: Array) -> Bool_1D:
        return self.representative[entries] == entries

    def use_listed(self, listed: Pairs) -> bool:
        """Settle by pairs that are solved already. False if they are too many to hold."""
        keys, states, distances = [np.empty(0, np.int64)], [np.empty(0, np.uint8)], [np.empty(0)]
        for pairs in listed:
            pairs = pairs[self._guard.allows(pairs["a"], pairs["b"])]
            if self._search.criteria.match == "sites":
                pairs = pairs[pairs["same_sites"] | pairs["is_undecided"]]
            keys.append(self._keys(pairs["a"], pairs["b"]))
            states.append(self._states(pairs))
            distances.append(pairs["emd"].copy())
            if sum(map(len, keys)) > self._most_links:
                return False
        order = np.argsort(np.concatenate(keys))
        self._settle(*(np.concatenate(column)[order] for column in (keys, states, distances)))
        return True

    def _try(self, own: Vectors, rows: Int32_1D, leaders: tuple[Vectors, Int32_1D] | None = None) -> bool:
        """Settle the rows among themselves, or against leaders. False if there are too many candidates."""
        search, keys = self._search, [np.empty(0, np.int64)]
        most = min(self._most_links, _SPARE_LINKS + _LINKS_PER_ENTRY * len(rows))
        targets = search.slabs(*leaders) if leaders else None
        for found in find_candidates(search, self._recipe, search.slabs(own, rows), targets, only_fresh=False):
            keys.append(self._keys(*self._guard.sift(found.first, found.second)))
            if sum(map(len, keys)) > most:
                return False
        joined = np.sort(np.concatenate(keys))
        distinct = joined[np.diff(joined, prepend=-1) > 0]
        self._settle(distinct, np.full(len(distinct), UNVERIFIED), np.zeros(len(distinct)))
        return True

    def _halves(self, vectors: Vectors, rows: Int32_1D) -> tuple[Int32_1D, Int32_1D]:
        """The rows of one entry stay together."""
        priorities = self._priority[vectors.entries[rows]]
        is_early = priorities < max(np.median(priorities), priorities.min() + 1)
        return rows[is_early], rows[~is_early]

    def _kept_rows(self, vectors: Vectors, rows: Int32_1D) -> Int32_1D:
        return rows[self._is_kept(vectors.entries[rows])]

    def join_leaders(self, own: Vectors, rows: Int32_1D, leading: Vectors, leading_rows: Int32_1D) -> None:
        rows = self._kept_rows(own, rows)
        if not len(rows) or not len(leading_rows) or self._try(own, rows, (leading, leading_rows)):
            return
        early, late = self._halves(leading, leading_rows)
        if len(late) and 4 * len(rows) < self._most_links:
            for half in (early, late):
                self.join_leaders(own, rows, leading, half)
        else:
            for half in self._halves(own, rows):
                self.join_leaders(own, half, leading, leading_rows)

    def group(self, own: Vectors, rows: Int32_1D) -> None:
        rows = self._kept_rows(own, rows)
        if len(rows) < 2 or self._try(own, rows):
            return
        early, late = self._halves(own, rows)
        self.group(own, early)
        self.join_leaders(own, late, own, self._kept_rows(own, early))
        self.group(own, late)


def _all_rows(vectors: Vectors) -> Int32_1D:
    return np.arange(len(vectors), dtype=np.int32)


def _measure_members(search: Search, grouper: _Grouper, members: Int32_1D, needs_emd: Bool_1D) -> tuple[Column, int]:
    """The overlay of each member on its representative, and the number of mirror images. Fills in missing EMDs."""
    overlays, mirror_images, runner = Column(measured_type(search.criteria)), 0, search.workers.anywhere
    with search.workers.progress("Measuring", len(members)) as advance:
        for some, needs in zip(
            chunks_of(members, _MEMBERS_AT_ONCE), chunks_of(needs_emd, _MEMBERS_AT_ONCE), strict=True
        ):
            measured = np.empty(len(some), measured_type(search.criteria))
            for with_emd in np.unique(needs).tolist():
                places = np.flatnonzero(needs == with_emd)
                places = places[np.argsort(grouper.representative[some[places]], kind="stable")]
                a, b = lower_rank_first(grouper.representative[some[places]], some[places], search.collection.rank)
                pairs = join_pairs(list(runner.map(measure, make_tasks(search, a, b, Wanted(with_emd, overlay=True)))))
                measured[places] = pairs["overlay"]
                if with_emd:
                    grouper.distance[some[places]] = pairs["emd"]
            overlays.append(measured)
            mirror_images += int(measured["mirror"].sum())
            advance(len(some))
    return overlays, mirror_images


def _group(search: Search, priority: Int32_1D, listed: Pairs | None, guard: Guard) -> tuple[_Grouper, Bool_1D]:
    """With it, for each entry whether a listed pair has given its EMD."""
    collection, recipe = search.collection, search.recipe()
    grouper = _Grouper(search, priority, guard)
    is_listed = listed is not None and grouper.use_listed(listed)
    has_emd = is_listed & (grouper.representative != np.arange(len(collection), dtype=np.int32))
    if collection.reference or not is_listed:
        own = search.vectors(collection.own, recipe)
        if collection.reference and not is_listed:
            reference = search.vectors(collection.reference, recipe)
            grouper.join_leaders(own, _all_rows(own), reference, _all_rows(reference))
        grouper.group(own, _all_rows(own))
    return grouper, has_emd


def find_groups(
    search: Search, priority: Int32_1D, listed: Pairs | None, with_distances: bool, guard: Guard = NO_GUARD
) -> Groups:
    """Reference entries must come first in priority. They are never members, and are not compared with each other.

    `listed` are all pairs of a search with the same criteria, or with `geometry` in place of `sites`.
    A search by structure finds the members' EMDs only `with_distances`.
    """
    collection = search.collection
    grouper, has_emd = _group(search, priority, listed, guard)
    is_dropped = grouper.representative != np.arange(len(collection), dtype=np.int32)
    members = np.flatnonzero(is_dropped).astype(np.int32)
    needs_emd = ~has_emd[members] & (with_distances and search.criteria.any_distance)
    overlays, mirror_images = _measure_members(search, grouper, members, needs_emd)
    undecided = int(np.count_nonzero(grouper.is_undecided & ~is_dropped))
    return Groups(grouper.representative, grouper.distance, members, overlays, mirror_images, undecided)
