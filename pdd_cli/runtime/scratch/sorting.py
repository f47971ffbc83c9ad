"""External merge sorts: sorted runs that each fit in memory, merged as they are read back."""

import heapq
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pdd_cli.runtime.arrays import Array, Int32_1D, Int64_1D, chunks_of
from pdd_cli.runtime.scratch.columns import Column, TextColumn

_TEXTS_IN_RUN = 200_000
_RECORDS_IN_RUN = 400_000
_BLOCK = 1024  # the rows of a run that are read together
_BLOCKS_AT_ONCE = 64


def text_order(texts: TextColumn) -> Int32_1D:
    """The rows in the order of their texts. Equal texts keep their order."""

    def sorted_run(rows: Array) -> Array:
        own = texts.take_bytes(rows)
        return rows[sorted(range(len(rows)), key=own.__getitem__)]

    def read_back(run: Array) -> Iterator[tuple[bytes, int]]:
        for rows in chunks_of(run, _BLOCK):
            yield from zip(texts.take_bytes(rows), rows.tolist(), strict=True)

    runs = [sorted_run(rows) for rows in chunks_of(np.arange(len(texts), dtype=np.int32), _TEXTS_IN_RUN)]
    if len(runs) == 1:
        return runs[0]
    merged = heapq.merge(*map(read_back, runs))
    return np.fromiter((row for _, row in merged), np.int32, len(texts))


class SortedRecords:
    """Records go in as they come. Iterating gives arrays of them in the order of their keys, each key once."""

    def __init__(self, dtype: Any, key: Callable[[Array], Int64_1D]) -> None:
        self._dtype, self._key = dtype, key
        self._column = Column(dtype)
        self._waiting: list[Array] = []
        self._blocks = [np.empty((0, 3), np.int64)]  # of each block its least key, its first row and its size
        self.added = 0

    def add(self, records: Array) -> None:
        self._waiting.append(records)
        self.added += len(records)
        if self.added - len(self._column) > _RECORDS_IN_RUN:
            self._write_run()

    def _sorted(self, parts: list[Array]) -> tuple[Array, Int64_1D]:
        as_bytes = f"V{self._dtype.itemsize}"  # NumPy would copy records field by field
        records = np.concatenate([part.view(as_bytes) for part in (np.empty(0, self._dtype), *parts)])
        keys = self._key(records.view(self._dtype))
        order = np.argsort(keys)
        return records.take(order).view(self._dtype), keys[order]

    def _write_run(self) -> None:
        records, keys = self._sorted(self._waiting)
        firsts = np.arange(0, len(records), _BLOCK)
        sizes = np.minimum(_BLOCK, len(records) - firsts)
        self._blocks.append(np.column_stack([keys[firsts], len(self._column) + firsts, sizes]))
        self._column.append(records)
        self._waiting = []

    def __iter__(self) -> Iterator[Array]:
        """Blocks are read by their least keys. All that lies below the next block's is then complete."""
        self._write_run()
        blocks = np.concatenate(self._blocks)
        blocks = blocks[np.argsort(blocks[:, 0])]
        early = np.empty(0, self._dtype)
        while len(blocks):
            count = max(_BLOCKS_AT_ONCE, len(early) // _BLOCK)
            now, blocks = blocks[:count], blocks[count:]
            records, keys = self._sorted([early, self._column.take_runs(now[:, 1], now[:, 2])])
            complete = np.searchsorted(keys, blocks[0, 0]) if len(blocks) else len(keys)
            early = records[complete:]
            is_first = np.diff(keys[:complete], prepend=keys[0] - 1) > 0
            if complete:
                yield records[:complete] if is_first.all() else records[:complete][is_first]
