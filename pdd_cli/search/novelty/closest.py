"""The closest relative of each candidate so far. The outcome does not depend on the order in which they are offered."""

import numpy as np

from pdd_cli.overlays.relations.kinds import UNRELATED, unrelated
from pdd_cli.runtime.arrays import Array, Bool_1D, Int32_1D

NO_ENTRY = -1
DECIMALS = 6  # of the measures: those that agree to here are equally close


class Closest:
    """Its arrays are by entry number. Candidates have the first numbers of a collection."""

    def __init__(self, count: int, rank: Int32_1D) -> None:
        self.relations = unrelated(count)
        self.entries = np.full(count, NO_ENTRY, np.int32)
        self.doubts = np.zeros(count, np.uint8)  # those of all its pairs
        self._gaps = np.zeros(count, np.float32)
        self._shares = np.zeros(count, np.float32)
        self._rank = rank

    @property
    def is_unrelated(self) -> Bool_1D:
        return self.entries == NO_ENTRY

    def offer(
        self, candidates: Array, entries: Array, relations: Array, gaps: Array, shares: Array | None = None
    ) -> None:
        """`gaps` are the differences in composition. `shares` of the limits, if given, count before the measures."""
        np.bitwise_or.at(self.doubts, candidates, relations["doubts"])
        related = np.flatnonzero(relations["kind"] != UNRELATED)
        held = np.unique(candidates[related])
        candidates = np.concatenate([held, candidates[related]])
        entries = np.concatenate([self.entries[held], entries[related]])
        relations = np.concatenate([self.relations[held], relations[related]])
        gaps = np.concatenate([self._gaps[held], gaps[related]], dtype=np.float32)
        shares = np.zeros(len(related)) if shares is None else shares[related].round(DECIMALS)
        shares = np.concatenate([self._shares[held], shares], dtype=np.float32)
        shift, strain, volume = (relations[name].round(DECIMALS) for name in ("max_shift", "strain", "volume_change"))
        order = np.lexsort(
            (self._rank[entries], volume, gaps, strain, shift, relations["notes"], shares, relations["kind"])
        )
        best = order[np.unique(candidates[order], return_index=True)[1]]
        self.entries[held], self.relations[held], self._gaps[held] = entries[best], relations[best], gaps[best]
        self._shares[held] = shares[best]
