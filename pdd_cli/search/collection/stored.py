"""Reading chosen rows of a store. Import it only where there is one: pyarrow is slow to load."""

import os
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from pdd_cli.crystals.occupancies import Occupancies, fully_occupied, join_occupancies
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.errors import StoreError
from pdd_cli.runtime.arrays import Array, Bool_1D, inverse_of, starts_of
from pdd_cli.runtime.kernels.texts import Texts
from pdd_cli.search.collection.geometry import Piece, ScratchCrystals
from pdd_cli.store.parts import ROW_GROUP
from pdd_cli.store.schema import GEOMETRY, numbers, to_crystals
from pdd_cli.store.snapshot import Snapshot

_NOT_COPIED = -1


def packed_texts(column: Any) -> Texts:
    """An Arrow column of strings or bytes, without making a Python object of each."""
    sizes, data = [np.empty(0, np.int32)], [np.empty(0, np.uint8)]
    for chunk in filter(len, column.chunks):
        _, offsets, characters = chunk.buffers()
        starts = np.frombuffer(offsets, np.int32)[chunk.offset :][: len(chunk) + 1]
        sizes.append(np.diff(starts))
        data.append(np.frombuffer(characters or b"", np.uint8)[starts[0] : starts[-1]])
    return Texts(np.concatenate(data), starts_of(np.concatenate(sizes)))


class StoredCrystals:
    """Parquet gives whole row groups, so each group's geometry is copied to scratch when it is first needed."""

    has_invariants = True

    def __init__(self, store: Snapshot) -> None:
        self._store = store
        self._groups = [(part, group) for part in store.parts for group in range(-(-len(part) // ROW_GROUP))]
        self._group_starts = starts_of([min(ROW_GROUP, len(part) - group * ROW_GROUP) for part, group in self._groups])
        self._copies = ScratchCrystals()
        self._copy_starts = np.full(len(self._groups), _NOT_COPIED)
        self._group_locks = [threading.Lock() for _ in self._groups]
        self._appending = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return open_on_worker, (os.path.abspath(self._store.folder), self._store.version)

    def portable(self, rows: Array) -> Piece:
        return Piece(self, rows)

    def _locate(self, rows: Array) -> tuple[Array, Array]:
        """Each row's group, and its place there."""
        groups = np.searchsorted(self._group_starts, rows, "right") - 1
        return groups, rows - self._group_starts[groups]

    def _copy(self, number: int) -> None:
        with self._group_locks[number]:
            if self._copy_starts[number] == _NOT_COPIED:
                part, group = self._groups[number]
                crystals = to_crystals(part.read(GEOMETRY, group))
                with self._appending:
                    start = len(self._copies)
                    self._copies.append(crystals, fully_occupied(len(crystals.cells)))
                self._copy_starts[number] = start

    def crystals(self, rows: Array) -> Crystals:
        groups, places = self._locate(rows)
        missing = np.unique(groups[self._copy_starts[groups] == _NOT_COPIED]).tolist()
        for number in missing:
            if not self._group_locks[number].locked():  # another thread is at it, so this one goes ahead
                self._copy(number)
        for number in missing:
            self._copy(number)
        return self._copies.crystals(self._copy_starts[groups] + places)

    def _by_group(self, sorted_rows: Array) -> Iterator[tuple[Any, int, Array]]:
        groups, places = self._locate(sorted_rows)
        touched, firsts = np.unique(groups, return_index=True)
        for number, own in zip(touched.tolist(), np.split(places, firsts[1:]), strict=True):
            part, group = self._groups[number]
            yield part, group, own

    def occupancies(self, rows: Array) -> tuple[Occupancies, Bool_1D]:
        order = np.argsort(rows)
        found, known = [], []
        for part, group, places in self._by_group(rows[order]):
            occupancies, is_known = part.occupancies(group)
            found.append(occupancies.take(places))
            known.append(is_known[places])
        as_asked = inverse_of(order)
        return join_occupancies(found).take(as_asked), np.concatenate(known)[as_asked]

    def columns(self, names: list[str], sorted_rows: Array) -> list[Array]:
        """Columns of numbers or of vectors."""
        parts: list[list[Array]] = [[] for _ in names]
        for part, group, places in self._by_group(sorted_rows):
            table = part.read(names, group)
            for name, own in zip(names, parts, strict=True):
                own.append(numbers(table[name])[places])
        return [np.concatenate(own) for own in parts]


@cache
def open_on_worker(folder: str, version: str) -> StoredCrystals:
    """A cluster's worker keeps the store open for the tasks that follow, until `close_on_worker`."""
    store = Snapshot(folder)
    if store.version != version:
        raise StoreError(f"the store {folder} changed while the cluster was searching it; run the search again")
    return StoredCrystals(store)


def close_on_worker() -> None:
    open_on_worker.cache_clear()
