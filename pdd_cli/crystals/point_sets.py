"""Many periodic sets in flat arrays: the form in which geometry is passed, stored and given to kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array, Float64_2D, Float64_3D, Int32_1D, Int64_1D, runs, starts_of

ELEMENT_BITS = 0xFF  # the part of an element code that is an atomic number


class Crystals(NamedTuple):
    cells: Float64_3D  # per crystal, the vectors a, b and c as rows
    starts: Int64_1D  # crystal i has the points from starts[i] to starts[i + 1]
    sites: Float64_2D  # per point, its fractional coordinates
    elements: Int32_1D  # the atomic number; on a mixed site the main one, plus 256 times a hash of the mixture
    multiplicities: Int32_1D  # for one point of each symmetry orbit the orbit's size, and 0 for the others

    @property
    def sizes(self) -> Int64_1D:
        return np.diff(self.starts)

    @property
    def distinct(self) -> Int64_1D:
        """The number of symmetry-distinct points of each crystal."""
        if self.multiplicities.all():
            return self.sizes
        return np.diff(starts_of(self.multiplicities > 0)[self.starts])

    def take(self, chosen: Array | slice) -> "Crystals":
        sizes = self.sizes[chosen]
        points = runs(self.starts[:-1][chosen], sizes)
        columns = (column.take(points, axis=0) for column in (self.sites, self.elements, self.multiplicities))
        return Crystals(self.cells[chosen], starts_of(sizes), *columns)


def no_crystals() -> Crystals:
    return Crystals(np.empty((0, 3, 3)), starts_of([]), np.empty((0, 3)), np.empty(0, np.int32), np.empty(0, np.int32))


def join_crystals(parts: Sequence[Crystals]) -> Crystals:
    if len(parts) == 1:
        return parts[0]
    cells, _, sites, elements, multiplicities = map(np.concatenate, zip(no_crystals(), *parts, strict=True))
    sizes = np.concatenate([part.sizes for part in (no_crystals(), *parts)])
    return Crystals(cells, starts_of(sizes), sites, elements, multiplicities)


def cell_lengths(cells: Float64_3D) -> Float64_2D:
    """The lengths of a, b, c, b+c, a+c and a+b, by which the paper compares cells."""
    vectors = np.concatenate([cells, cells[:, [1, 0, 0]] + cells[:, [2, 2, 1]]], axis=1)
    return np.sqrt((vectors * vectors).sum(axis=2))


def cell_parameters(cell: Float64_2D) -> list[float]:
    """The lengths a, b, c and the angles alpha, beta, gamma in degrees."""
    lengths = np.linalg.norm(cell, axis=1)
    unit = cell / lengths[:, None]
    cosines = (unit[[1, 0, 0]] * unit[[2, 2, 1]]).sum(axis=1)
    return [*lengths.tolist(), *np.degrees(np.arccos(cosines)).tolist()]
