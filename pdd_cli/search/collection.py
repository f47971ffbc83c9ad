"""The structures of a search, whether they come from stores or straight from files."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Array, Float64_1D, Float64_2D, Int64_1D
from pdd_cli.inputs.sources import Skip, Source, printable
from pdd_cli.search.filter import Index
from pdd_cli.search.shelf import Shelf
from pdd_cli.settings import Settings


class Side(NamedTuple):
    """A run of entries with an index of their vectors: those to check, or the reference."""

    start: int
    stop: int
    tree: Index


@dataclass
class Collection:
    """Entries are numbered in the order of loading. `rank` gives the order that results follow."""

    settings: Settings
    sources: list[Source] = field(default_factory=list)
    live: set[int] = field(default_factory=set)  # sources that were read in this run, and not from a store
    live_reference: set[int] = field(default_factory=set)  # those of them that were named as the reference
    sides: list[Side] = field(default_factory=list)
    shelf: Shelf = field(default_factory=Shelf)
    ids: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    formulas: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    source_of: Int64_1D = field(init=False)
    compositions: Int64_1D = field(init=False)
    ppc: Float64_1D = field(init=False)
    map: Float64_2D = field(init=False)  # the first three ADA values, if they were asked for
    stamps: Int64_1D = field(
        init=False
    )  # of each stored entry's file; 0 if not all of the file is here, -1 if just read
    fresh: Array = field(init=False)  # new or changed under --since; otherwise all True
    active: Array = field(init=False)  # False for a second sight of the same structure in the same file
    skips: list[Skip] = field(default_factory=list)
    checked_skips: int = 0  # those from here on are the reference's
    skipped_files: set[tuple[int, str]] = field(default_factory=set)
    ignored_files: int = 0

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def checked(self) -> int:
        """Entries from this number on are the reference."""
        return self.sides[0].stop

    @cached_property
    def source_names(self) -> list[str]:
        return [printable(source.name) for source in self.sources]

    @cached_property
    def ordered(self) -> Int64_1D:
        """The entries by side, then by source in the order given, then by id."""
        by_id = np.array(sorted(range(len(self)), key=self.ids.__getitem__), np.int64)
        return by_id[np.lexsort((self.source_of[by_id], by_id >= self.checked))]

    @cached_property
    def rank(self) -> Int64_1D:
        rank = np.empty(len(self), np.int64)
        rank[self.ordered] = np.arange(len(self))
        return rank

    def source_name(self, entry: int) -> str:
        return self.source_names[self.source_of[entry]]

    def path(self, entry: int) -> str:
        return self.sources[self.source_of[entry]].path(self.files[entry])
