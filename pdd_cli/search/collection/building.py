"""Collecting rows, batch by batch, until each table can be made whole."""

import os
from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Float64_2D, Int64_1D, chunks_of, starts_of
from pdd_cli.runtime.kernels.texts import Texts, pack
from pdd_cli.runtime.scratch.columns import Column, TextColumn
from pdd_cli.runtime.scratch.sorting import text_order
from pdd_cli.search.collection.tables import FILE_ROW, ROWS_AT_ONCE, Entries, Files, Origin, Skips


class _Numbers:
    """An array that grows in place, so that it is never held twice."""

    def __init__(self, dtype: type) -> None:
        self._dtype = dtype
        self._bytes = bytearray()

    def extend(self, values: Array) -> None:
        self._bytes += np.asarray(values, self._dtype).tobytes()

    def finish(self) -> Array:
        return np.frombuffer(self._bytes, self._dtype)


def pack_strings(strings: Sequence[str], encode: Callable[[str], bytes] = str.encode) -> Texts:
    """ASCII has a byte for each character, so it is encoded in one piece."""
    joined = "".join(strings)
    if not joined.isascii():
        return pack(list(map(encode, strings)))
    sizes = np.fromiter(map(len, strings), np.int64, len(strings))
    return Texts(np.frombuffer(bytearray(joined, "ascii"), np.uint8), starts_of(sizes))


def pack_names(names: Sequence[str]) -> Texts:
    return pack_strings(names, os.fsencode)


class EntryBatch(NamedTuple):
    ids: Texts
    formulas: Texts
    notes: list[str]
    sources: Array
    atoms: Array
    compositions: Int64_1D
    ppc: Float64_1D
    fields: Float64_2D
    is_fresh: Bool_1D


class EntriesBuilder:
    def __init__(self, fields: int) -> None:
        self._ids, self._formulas = TextColumn(), TextColumn()
        self._ppc, self._fields = Column(np.float64), Column(np.float64, fields)
        self._sources, self._files, self._atoms, self._note_numbers = (_Numbers(np.int32) for _ in range(4))
        self._compositions = _Numbers(np.int64)
        self._is_fresh = _Numbers(bool)
        self._note_texts: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._ids)

    def add(self, batch: EntryBatch) -> None:
        known = self._note_texts
        for text in dict.fromkeys(batch.notes):
            known.setdefault(text, len(known))
        self._note_numbers.extend(np.fromiter(map(known.__getitem__, batch.notes), np.int32))
        self._ids.append_packed(batch.ids)
        self._formulas.append_packed(batch.formulas)
        self._sources.extend(batch.sources)
        self._atoms.extend(batch.atoms)
        self._compositions.extend(batch.compositions)
        self._ppc.append(batch.ppc)
        self._fields.append(batch.fields)
        self._is_fresh.extend(batch.is_fresh)

    def add_files(self, files: Array) -> None:
        """The file rows of the entries that have none yet. A file's record can come after its structures."""
        self._files.extend(files)

    def finish(self) -> Entries:
        return Entries(
            ids=self._ids,
            formulas=self._formulas,
            ppc=self._ppc,
            fields=self._fields,
            sources=self._sources.finish(),
            files=self._files.finish(),
            atoms=self._atoms.finish(),
            compositions=self._compositions.finish(),
            note_numbers=self._note_numbers.finish(),
            note_texts=list(self._note_texts),
            is_fresh=self._is_fresh.finish(),
        )


class FilesBuilder:
    def __init__(self) -> None:
        self._files = Files([], TextColumn(), Column(FILE_ROW))

    def __len__(self) -> int:
        return len(self._files)

    def add_origin(self, origin: Origin) -> int:
        self._files.origins.append(origin)
        return len(self._files.origins) - 1

    def add(self, names: Texts, **columns: int | Sequence[int] | Array) -> None:
        """Takes columns of FILE_ROW by name. The others are zero."""
        rows = np.zeros(len(names.starts) - 1, FILE_ROW)
        for name, values in columns.items():
            rows[name] = values
        self._files.names.append_packed(names)
        self._files.rows.append(rows)

    def finish(self) -> Files:
        return self._files


class SkipRow(NamedTuple):
    id: str
    source: int
    reason: str
    message: str


class SkipsBuilder:
    def __init__(self) -> None:
        self._ids, self._reasons, self._messages = TextColumn(), TextColumn(), TextColumn()
        self._sources = array("i")

    def __len__(self) -> int:
        return len(self._sources)

    def add(self, skips: Sequence[SkipRow]) -> None:
        if skips:
            self._ids.append([skip.id for skip in skips])
            self._reasons.append([skip.reason for skip in skips])
            self._messages.append([skip.message for skip in skips])
            self._sources.extend(skip.source for skip in skips)

    def _without_repeats(self, ordered: Array) -> Array:
        """A skip that comes from a store and from its folder, or from several shards, is shown once."""
        is_new, previous = [], None
        for rows in chunks_of(ordered, ROWS_AT_ONCE):
            sources = [self._sources[row] for row in rows.tolist()]
            for skip in zip(sources, self._ids.take_bytes(rows), self._messages.take_bytes(rows), strict=True):
                is_new.append(skip != previous)
                previous = skip
        return ordered[np.array(is_new, bool)]

    def finish(self, source_names: list[str], own_count: int) -> tuple[Skips, Skips, Skips]:
        """All skips, the first `own_count` that were added, and the rest: each by source and then by id."""
        sources = np.array(self._sources, np.int32)
        by_id = text_order(self._ids)
        ordered = by_id[np.argsort(sources[by_id], kind="stable")]
        own = self._without_repeats(ordered[ordered < own_count])
        reference = self._without_repeats(ordered[ordered >= own_count])

        def table(order: Array) -> Skips:
            return Skips(self._ids, self._reasons, self._messages, sources, source_names, order)

        return table(np.concatenate([own, reference])), table(own), table(reference)
