"""From the results of a search to what it would remove."""

import numpy as np

from pdd_cli.jobs.removal.decision import Links, Proposal
from pdd_cli.overlays.pair_notes import HYDROGENS_DIFFER
from pdd_cli.runtime.arrays import Array, Int32_1D
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.groups import Groups, find_groups
from pdd_cli.search.guards import Guard
from pdd_cli.search.search import Search


def links_of(groups: Groups) -> Links:
    differ = groups.overlays.whole()["notes"] & HYDROGENS_DIFFER != 0 if len(groups.members) else np.empty(0, bool)
    return Links(groups.members, groups.representative[groups.members], differ)


def group_among(collection: Collection, entries: Array, search: Search, priority: Int32_1D, guard: Guard) -> Links:
    """Group some checked entries among themselves, by the criteria of this search."""
    if len(entries) < 2:
        return Links(entries[:0], entries[:0], np.empty(0, bool))
    narrowed = Search(collection.narrowed_to(entries), search.criteria, search.workers)
    return links_of(find_groups(narrowed, priority, None, False, guard))


def proposal_of(collection: Collection, links: Links, search: Search, priority: Int32_1D, guard: Guard) -> Proposal:
    def regroup(entries: Array) -> Links:
        return group_among(collection, entries, search, priority, guard)

    return Proposal(collection, links, priority, search.criteria.by_overlay, regroup)
