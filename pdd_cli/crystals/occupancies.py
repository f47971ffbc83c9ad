"""What sits on the points of disordered crystals, kept beside their `Crystals`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array, Int32_2D, Int64_1D, Int64_2D, runs, starts_of

POINT, ELEMENT, PARTS = range(3)  # the columns of a share


class Occupancies(NamedTuple):
    """A point that is mixed or partly occupied has one share for each of its elements. Other points have none."""

    starts: Int64_1D  # crystal i has the shares from starts[i] to starts[i + 1], by point and then by element
    shares: Int32_2D  # the point's place in its crystal, an atomic number, and its occupancy in OCCUPANCY_PARTS

    @property
    def sizes(self) -> Int64_1D:
        return np.diff(self.starts)

    def numbered_through(self, point_starts: Int64_1D) -> Int64_2D:
        """A copy of the shares whose points are counted through all crystals, given where each one's points start."""
        shares = self.shares.astype(np.int64)
        shares[:, POINT] += np.repeat(point_starts[:-1], self.sizes)
        return shares

    def take(self, chosen: Array | slice) -> "Occupancies":
        sizes = self.sizes[chosen]
        return Occupancies(starts_of(sizes), self.shares[runs(self.starts[:-1][chosen], sizes)])


def fully_occupied(crystals: int) -> Occupancies:
    return Occupancies(np.zeros(crystals + 1, np.int64), np.empty((0, 3), np.int32))


def join_occupancies(parts: Sequence[Occupancies]) -> Occupancies:
    parts = [fully_occupied(0), *parts]
    sizes = np.concatenate([part.sizes for part in parts])
    return Occupancies(starts_of(sizes), np.concatenate([part.shares for part in parts]))
