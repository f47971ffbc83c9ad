"""The geometry of a collection, kept out of memory and fetched for candidates only."""

import bisect
import threading
from array import array
from collections.abc import Callable

import numpy as np

from pdd_cli.arrays import Int64_1D, runs, starts_of
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.search.spool import Spool

# A crystal is three of these records for its cell vectors, then one for each point.
_RECORD = np.dtype([("xyz", "f8", 3), ("element", "i4"), ("multiplicity", "i4")])


class Shelf:
    def __init__(self) -> None:
        self._spool = Spool()
        self._sizes, self._offsets = array("q"), array("q")  # an offset of -1: not yet loaded
        self._firsts: list[int] = []
        self._loaders: list[tuple[Callable[[], Crystals], threading.Lock]] = []
        self._appending = threading.Lock()

    def sizes(self, entries: Int64_1D) -> Int64_1D:
        return np.frombuffer(self._sizes, np.int64)[entries]

    def _write(self, crystals: Crystals) -> "array[int]":
        starts = starts_of(crystals.sizes + 3)
        words = np.zeros((starts[-1], 4))
        words[(starts[:-1, None] + np.arange(3)).ravel(), :3] = crystals.cells.reshape(-1, 3)
        points = np.empty(len(crystals.sites), _RECORD)
        points["xyz"], points["element"], points["multiplicity"] = crystals[2:]
        words.view("V32")[runs(starts[:-1] + 3, crystals.sizes), 0] = points.view("V32")
        with self._appending:
            offset = self._spool.append(words)
        return array("q", (offset + starts[:-1] * _RECORD.itemsize).tobytes())

    def add(self, crystals: Crystals) -> None:
        self._sizes.frombytes(crystals.sizes.tobytes())
        self._offsets += self._write(crystals)

    def add_later(self, sizes: Int64_1D, load: Callable[[], Crystals]) -> None:
        """Add crystals that are loaded together when one of them is first needed."""
        self._firsts.append(len(self._sizes))
        self._loaders.append((load, threading.Lock()))
        self._sizes.frombytes(sizes.astype(np.int64).tobytes())
        self._offsets += array("q", [-1]) * len(sizes)

    def _load(self, entry: int) -> None:
        which = bisect.bisect_right(self._firsts, entry) - 1
        load, loading = self._loaders[which]
        with loading:
            if self._offsets[entry] < 0:
                offsets = self._write(load())
                self._offsets[self._firsts[which] : self._firsts[which] + len(offsets)] = offsets

    def fetch(self, entries: Int64_1D) -> Crystals:
        offsets, sizes = np.frombuffer(self._offsets, np.int64), self.sizes(entries)
        for entry in entries[offsets[entries] < 0].tolist():
            self._load(entry)
        lengths = ((sizes + 3) * _RECORD.itemsize).tolist()
        raw = np.frombuffer(b"".join(map(self._spool.read, offsets[entries].tolist(), lengths)), "V32")
        starts = starts_of(sizes + 3)[:-1]
        cells, points = raw[starts[:, None] + np.arange(3)].view(_RECORD), raw[runs(starts + 3, sizes)].view(_RECORD)
        return Crystals(cells["xyz"].copy(), starts_of(sizes), *(points[name].copy() for name in _RECORD.names or ()))
