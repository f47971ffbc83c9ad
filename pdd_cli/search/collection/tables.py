"""The three tables of a collection: entries, files and skips. Texts are on scratch, and small numbers at hand."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.reading.sources import Skip, Source
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D, Int64_1D, chunks_of
from pdd_cli.runtime.scratch.columns import Column, TextColumn

ROWS_AT_ONCE = 16_384  # where rows become Python objects


@dataclass(frozen=True)
class Entries:
    """One row per structure, in the order of loading."""

    ids: TextColumn
    formulas: TextColumn
    ppc: Column
    fields: Column  # the values of the fields that were asked for, NaN where absent
    sources: Int32_1D  # the source that reports name it by
    files: Int32_1D  # its row in the table of files
    atoms: Int32_1D
    compositions: Int64_1D  # a hash of its element proportions
    note_numbers: Int32_1D  # its place in `note_texts`
    note_texts: list[str]
    is_fresh: Bool_1D  # new or changed under --since; without that option every entry is

    def __len__(self) -> int:
        return len(self.atoms)

    def notes(self, entry: int) -> str:
        return self.note_texts[self.note_numbers[entry]]

    def have_flag(self, flag: str, entries: Array | slice = slice(None)) -> Bool_1D:
        flagged = np.array([flag in text.split(";") for text in self.note_texts], bool)
        return flagged[self.note_numbers[entries]]


class Origin(NamedTuple):
    """Where files were found: an input as it was named in this run, or a source that a store recorded."""

    source: Source
    is_stored: bool
    is_reference: bool
    is_current_reading: bool = True  # False in a store that an earlier revision of the reader filled

    def path(self, name: str) -> str:
        return self.source.path(name)

    def shown_path(self, name: str) -> str:
        """A store's own names mean nothing from another directory, so its paths are absolute."""
        return self.path(name) if self.is_stored else self.source.named_path(name)


# A file that was read in this run has all of its `FileRecord`. Of a stored file at most the stamp is known.
FILE_ROW = np.dtype(
    [("origin", "i4"), ("kind", "u1"), ("whole", "?"), ("has_stamp", "?"), ("stamp", "i8"), ("inode", "u8")]
)


@dataclass(frozen=True)
class Files:
    """One row per file that was read in this run, and one for each structure that a store has from a file."""

    origins: list[Origin]
    names: TextColumn  # the path under its origin
    rows: Column  # of FILE_ROW

    def __len__(self) -> int:
        return len(self.rows)

    def locate(self, files: Array) -> list[tuple[Origin, str]]:
        origins = [self.origins[number] for number in self.rows.take(files)["origin"].tolist()]
        return list(zip(origins, map(os.fsdecode, self.names.take_bytes(files)), strict=True))

    def paths(self, files: Array) -> list[str]:
        return [origin.path(name) for origin, name in self.locate(files)]


@dataclass(frozen=True)
class Skips(Sequence[Skip]):
    """What could not be read, in the order of the report."""

    ids: TextColumn
    reasons: TextColumn
    messages: TextColumn
    sources: Int32_1D
    source_names: list[str]
    order: Int32_1D  # the rows that are shown

    def __len__(self) -> int:
        return len(self.order)

    def _take(self, rows: Array) -> list[Skip]:
        sources = [self.source_names[source] for source in self.sources[rows].tolist()]
        return list(map(Skip, self.ids.take(rows), sources, self.reasons.take(rows), self.messages.take(rows)))

    def __getitem__(self, place: Any) -> Any:
        return self._take(self.order[place]) if isinstance(place, slice) else self._take(self.order[[place]])[0]

    def __iter__(self) -> Iterator[Skip]:
        for rows in chunks_of(self.order, ROWS_AT_ONCE):
            yield from self._take(rows)
