"""A loaded collection, and the order that results follow."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pdd_cli.errors import InputError
from pdd_cli.reading.sources import nothing_readable
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D, inverse_of
from pdd_cli.runtime.scratch.sorting import text_order
from pdd_cli.search.collection.geometry import Geometry
from pdd_cli.search.collection.tables import Entries, Files, Skips
from pdd_cli.settings import Settings

if TYPE_CHECKING:
    from pdd_cli.store.snapshot import Snapshot


class Side(NamedTuple):
    """The entries to check, or those of the reference."""

    start: int
    stop: int
    skips: Skips
    sole_store: "Snapshot | None"  # if the side is one store and nothing else, its index can serve

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)


@dataclass(frozen=True)
class Collection:
    settings: Settings
    source_names: list[str]
    entries: Entries
    files: Files
    skips: Skips
    geometry: Geometry
    own: Side
    reference: Side | None
    is_active: Bool_1D  # False for a second sight of the same structure in the same file
    ignored_files: int

    def __len__(self) -> int:
        return len(self.entries)

    def active(self, side: Side) -> Int32_1D:
        return (side.start + np.flatnonzero(self.is_active[side.span])).astype(np.int32)

    def count(self, side: Side | None) -> int:
        return int(np.count_nonzero(self.is_active[side.span])) if side else 0

    @cached_property
    def rank(self) -> Int32_1D:
        """Each entry's place by side, then by source in the order given, then by id."""
        by_id = text_order(self.entries.ids)
        by_source = np.lexsort((self.entries.sources[by_id], by_id >= self.own.stop))
        return inverse_of(by_id[by_source])

    def in_rank_order(self, side: Side) -> Int32_1D:
        """The side's active entries."""
        ordered = inverse_of(self.rank)[side.span]
        return ordered[self.is_active[ordered]]

    def narrowed_to(self, entries: Array) -> "Collection":
        """The same tables, with only these entries to be compared. If none is of the reference, it has none."""
        is_active = np.zeros(len(self), bool)
        is_active[entries] = True
        reference = self.reference if is_active[self.own.stop :].any() else None
        narrowed = replace(self, is_active=is_active, reference=reference)
        vars(narrowed)["rank"] = self.rank
        return narrowed

    def source_name(self, entry: int) -> str:
        return self.source_names[self.entries.sources[entry]]

    def require_structures(self) -> None:
        if not self.count(self.own):
            raise nothing_readable(self.own.skips, self.source_names)
        if self.reference and not self.count(self.reference):
            was_all_seen_before = self.reference.stop > self.reference.start
            if self.reference.skips and not was_all_seen_before:
                raise nothing_readable(self.reference.skips, self.source_names)
            raise InputError(
                "nothing to compare with: the reference has no structures that are not also among the sources"
            )
