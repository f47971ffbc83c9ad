"""The one decision on every removal. A record stays, unless all of this is shown:

1. Its representative stays: another record, which is kept or in the reference, and on disk as it was read.
2. Both were read whole, and what is removed holds nothing else.
3. The comparison saw what tells them apart, or their bytes are equal apart from their ids.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from pdd_cli.jobs.removal.doubts import HYDROGENS_DIFFER, Doubt, Waivers, doubt_of
from pdd_cli.jobs.removal.exact_copies import exact_copies
from pdd_cli.jobs.removal.holds import NO_HOLD, REFERENCE_MISSING, REPRESENTATIVE_CHANGED, hold_for
from pdd_cli.jobs.removal.on_disk import Evidence, examine
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection

_REGROUPINGS = 3  # each finds fewer, and what is left stays


class Links(NamedTuple):
    """Each member is proven to match its leader."""

    members: Array
    leaders: Array
    hydrogens_differ: Bool_1D


class Proposal(NamedTuple):
    """What a search would remove."""

    collection: Collection
    links: Links  # no leader is a member
    priority: Int32_1D  # per entry; the lowest is preferred as a representative
    allows_strain: bool  # the match does
    regroup: Callable[[Array], Links]  # groups some of the members among themselves


class Scope(Protocol):
    """What is removed: whole files, or the records of one file. Holds are arrays of their codes."""

    def holds_on_leaders(self, leaders: Array) -> Array:
        """For each, why it would not outlast the removal itself."""

    def holds_on_members(self, members: Array) -> Array:
        """For each, what else would be lost if just these were removed."""


class Decision(NamedTuple):
    removed: Array  # entries
    held: Array  # the other members
    holds: Array  # for each of those, why


def count_holds(holds: Array) -> dict[str, int]:
    return dict(Counter(holds.tolist()).most_common())


def _first_hold(*holds: Array) -> Array:
    return np.select([each != NO_HOLD for each in holds], holds, NO_HOLD)


class _Standing:
    """For each entry of a proposal, what speaks against its removal, and against its standing for others."""

    def __init__(self, proposal: Proposal, scope: Scope, waivers: Waivers, threads: Runner) -> None:
        collection, links = proposal.collection, proposal.links
        self._entries = np.union1d(links.members, links.leaders)
        evidence: Evidence = examine(collection, self._entries, waivers.trust_reference, threads)
        flags = [waivers.gravest(notes.split(";"), proposal.allows_strain) for notes in evidence.note_texts]
        is_outside = np.array([doubt_of(flag) is Doubt.OUTSIDE for flag in flags], bool)
        self._doubts = np.array(list(map(hold_for, flags)), object)[evidence.note_numbers]
        self._is_told_by_bytes = ~is_outside[evidence.note_numbers]
        missing = np.where(evidence.may_be_trusted, REFERENCE_MISSING, REPRESENTATIVE_CHANGED).astype(object)
        missing[evidence.is_there] = NO_HOLD
        self._absences = _first_hold(missing, scope.holds_on_leaders(self._entries))

    def _of(self, values: Array, entries: Array) -> Array:
        return values[np.searchsorted(self._entries, entries)]

    def doubts(self, entries: Array) -> Array:
        """Rules 2 and 3, for the record itself."""
        return self._of(self._doubts, entries)

    def absences(self, entries: Array) -> Array:
        """Rule 1, for a representative."""
        return self._of(self._absences, entries)

    def may_have_exact_copies(self, entries: Array) -> Bool_1D:
        return self._of(self._is_told_by_bytes, entries) & (self.absences(entries) == NO_HOLD)


def _holds_on_links(links: Links, standing: _Standing, waivers: Waivers) -> Array:
    differ = links.hydrogens_differ & (HYDROGENS_DIFFER not in waivers.despite)
    return _first_hold(
        standing.doubts(links.members),
        standing.doubts(links.leaders),
        standing.absences(links.leaders),
        np.where(differ, HYDROGENS_DIFFER, NO_HOLD).astype(object),
    )


def _proven_links(proposal: Proposal, standing: _Standing, waivers: Waivers, holds: Array) -> list[tuple[Array, Array]]:
    """Members with the leaders that may stand for them. `holds` are those on the proposal's own links."""
    members, leaders, _ = proposal.links
    is_safe = holds == NO_HOLD
    proven = [(members[is_safe], leaders[is_safe])]

    # Sound records that a doubtful one had led may still stand for each other.
    orphans = members[~is_safe]
    orphans = orphans[(standing.doubts(orphans) == NO_HOLD) & (standing.absences(orphans) == NO_HOLD)]
    for _ in range(_REGROUPINGS):
        if len(orphans) < 2:
            break
        links = proposal.regroup(orphans)
        is_safe = _holds_on_links(links, standing, waivers) == NO_HOLD
        proven.append((links.members[is_safe], links.leaders[is_safe]))
        orphans = links.members[~is_safe]

    # A doubtful record stands only for its exact copies. They match what it matches, so they are in its group.
    is_tried = standing.may_have_exact_copies(members)
    is_tried &= ~np.isin(members, np.concatenate([represented for represented, _ in proven]))
    their_leaders = np.unique(leaders[is_tried])
    their_leaders = their_leaders[standing.may_have_exact_copies(their_leaders)]
    by_priority = np.argsort(proposal.priority[members[is_tried]])
    entries = np.concatenate([their_leaders, members[is_tried][by_priority]])
    groups = np.concatenate([their_leaders, leaders[is_tried][by_priority]])
    return [*proven, exact_copies(proposal.collection, entries, groups)]


def decide(proposal: Proposal, scope: Scope, waivers: Waivers, threads: Runner) -> Decision:
    """Which of the proposal's members may be removed."""
    members, count = proposal.links.members, len(proposal.collection)
    if not len(members):
        return Decision(members, members, np.empty(0, object))
    standing = _Standing(proposal, scope, waivers, threads)
    holds = _holds_on_links(proposal.links, standing, waivers)

    goes, is_representative = np.zeros(count, bool), np.zeros(count, bool)
    for represented, representatives in _proven_links(proposal, standing, waivers, holds):
        goes[represented] = True
        is_representative[representatives] = True
    goes &= ~is_representative

    is_proven = goes[members]
    holds[is_proven] = scope.holds_on_members(members[is_proven])
    is_removed = is_proven & (holds == NO_HOLD)
    return Decision(members[is_removed], members[~is_removed], holds[~is_removed])
