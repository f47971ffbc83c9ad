"""Columns that grow at the end and are read by row number. One thread appends, or all do under one lock."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pdd_cli.runtime.arrays import Array, Int64_1D, starts_of
from pdd_cli.runtime.kernels.texts import Texts, pack
from pdd_cli.runtime.scratch.file import ScratchFile


class Column:
    """Rows of one size: numbers, vectors or records."""

    def __init__(self, dtype: Any, *shape: int) -> None:
        self._file = ScratchFile()
        self._dtype, self._shape = np.dtype(dtype), shape
        self.row_bytes = self._dtype.itemsize * int(np.prod(shape))
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def append(self, rows: Array) -> None:
        self._file.append(np.asarray(rows, self._dtype))
        self._length += len(rows)

    def take_runs(self, firsts: Array, sizes: Array) -> Array:
        """Runs of consecutive rows, one after another."""
        row_bytes = np.int64(self.row_bytes)
        data = self._file.read(firsts.astype(np.int64) * row_bytes, sizes.astype(np.int64) * row_bytes)
        return data.view(self._dtype).reshape(int(sizes.sum()), *self._shape)

    def take(self, rows: Array) -> Array:
        return self.take_runs(rows, np.ones(len(rows), np.int64))

    def whole(self) -> Array:
        return self.take_runs(np.array([0]), np.array([len(self)]))


class RaggedColumn:
    """Each row is a run of items."""

    def __init__(self, dtype: Any, *shape: int) -> None:
        self._items = Column(dtype, *shape)
        self._runs = Column(np.int64, 2)  # the first item and the number of items

    def __len__(self) -> int:
        return len(self._runs)

    def append(self, items: Array, starts: Int64_1D) -> None:
        self._runs.append(np.column_stack([len(self._items) + starts[:-1], np.diff(starts)]))
        self._items.append(items)

    def take(self, rows: Array) -> tuple[Array, Int64_1D]:
        """The items, and where each row starts among them."""
        firsts, sizes = self._runs.take(rows).T
        return self._items.take_runs(firsts, sizes), starts_of(sizes)


class TextColumn:
    """Strings in UTF-8. Those that are file names may hold any bytes."""

    def __init__(self) -> None:
        self._bytes = RaggedColumn(np.uint8)

    def __len__(self) -> int:
        return len(self._bytes)

    def __getitem__(self, row: int) -> str:
        return self.take(np.array([row]))[0]

    def append(self, texts: Sequence[str]) -> None:
        self.append_packed(pack([text.encode(errors="surrogateescape") for text in texts]))

    def append_packed(self, texts: Texts) -> None:
        self._bytes.append(*texts)

    def take_packed(self, rows: Array) -> Texts:
        return Texts(*self._bytes.take(rows))

    def take_bytes(self, rows: Array) -> list[bytes]:
        return unpack(self.take_packed(rows))

    def take(self, rows: Array) -> list[str]:
        return [text.decode(errors="surrogateescape") for text in self.take_bytes(rows)]


def unpack(texts: Texts) -> list[bytes]:
    data = texts.data.tobytes()
    return [data[start:stop] for start, stop in pairwise(texts.starts.tolist())]
