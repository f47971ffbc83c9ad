"""Groups as rows: each checked structure, and the reference entries that represent one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array, Bool_1D, chunks_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.groups import Groups


class GroupRows(NamedTuple):
    entries: Array
    representatives: Array
    numbers: Array  # of their groups, from 1
    is_kept: Bool_1D
    overlays: Array  # on the representative, which lies on itself exactly
    is_turned: Bool_1D  # the entry was the second of the pair that was overlaid


def group_rows(collection: Collection, groups: Groups, at_once: int) -> Iterator[GroupRows]:
    """A group starts with its representative."""
    is_listed = collection.is_active.copy()
    is_listed[collection.own.stop :] = False
    is_listed[groups.representative[groups.members]] = True
    listed, rank = np.flatnonzero(is_listed).astype(np.int32), collection.rank
    place_in_group = np.where(groups.representative[listed] == listed, -1, rank[listed]).astype(np.int32)
    listed = listed[np.lexsort((place_in_group, rank[groups.representative[listed]]))]
    groups_so_far = 0
    for entries in chunks_of(listed, at_once):
        representatives = groups.representative[entries]
        is_kept = representatives == entries
        numbers = groups_so_far + np.cumsum(is_kept)
        groups_so_far = numbers[-1]
        of_members = groups.overlays.take(np.searchsorted(groups.members, entries[~is_kept]))
        overlays = np.zeros(len(entries), of_members.dtype)
        overlays[~is_kept] = of_members
        yield GroupRows(entries, representatives, numbers, is_kept, overlays, rank[entries] > rank[representatives])
