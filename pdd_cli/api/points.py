"""Point sets, and taking them from arrays, ASE and pymatgen without importing either."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdd_cli.errors import ArgumentError

Floats = NDArray[np.float64]


def finite_array(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """A copy of the values. Where a matrix is wanted, a flat list is a column: points on a line."""
    try:
        array = np.array(values, np.float64, order="C")
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be an array of numbers, not {type(values).__name__}") from None
    if dimensions == 2 and array.ndim < 2:
        array = array.reshape(-1, 1)
    if array.ndim != dimensions or not (abs(array) < 1e100).all():
        raise ArgumentError(f"{name} must be a {dimensions}-dimensional array of finite numbers")
    return array


class PointSet:
    """A finite cloud, or a motif that a lattice repeats.

    `points` holds m rows of n Cartesian coordinates. `lattice` holds l rows of n, for 1 <= l <= n, and is left
    out for a cloud. `elements` has a symbol per point, and matters only to searches.
    """

    def __init__(self, points: ArrayLike, lattice: ArrayLike | None = None, elements: Any = ()) -> None:
        self.points: Floats = finite_array("points", points, 2)
        count, dimension = self.points.shape
        given = np.empty(0) if lattice is None else finite_array("the lattice", lattice, 2)
        self.lattice: Floats = given if given.size else np.empty((0, dimension))
        self.elements: tuple[str, ...] = tuple(elements)
        if not self.points.size:
            raise ArgumentError("a point set needs at least one point")
        if self.lattice.shape[1] != dimension:
            raise ArgumentError(f"each lattice vector must be a row of {dimension} coordinates, like each point")
        if given.size and np.linalg.matrix_rank(given, 1e-12 * abs(given).max()) < len(given):
            raise ArgumentError("the lattice vectors must be linearly independent")
        if len(self.elements) not in (0, count):
            raise ArgumentError(f"there are {count} points but {len(self.elements)} elements")

    def __repr__(self) -> str:
        kind = f"{len(self.lattice)}-periodic" if len(self.lattice) else "finite"
        return f"<{type(self).__name__}: {len(self.points)} points in {self.points.shape[1]}D, {kind}>"


class Structure(PointSet):
    """A crystal that was read from a file or a store. A mixed site has its main element in `elements`.

    Searches use its occupancies too, unless it came from a store of format 1, which has none.
    """

    id: str
    source: str
    formula: str
    notes: tuple[str, ...]
    _codes: NDArray[np.int32]  # as in `Crystals.elements`: they tell mixtures apart
    _shares: NDArray[np.int32] | None  # as in `Occupancies.shares`, or None if they are unknown

    def __repr__(self) -> str:
        return f"<Structure {self.id!r}: {self.formula}, {len(self.points)} atoms>"


@dataclass(frozen=True, eq=False)
class Distribution:
    """Weighted rows: a PDD, PDA or PND. The weights are positive and add up to 1."""

    weights: Floats
    rows: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", finite_array("weights", self.weights, 1))
        object.__setattr__(self, "rows", finite_array("rows", self.rows, 2))
        if not self.rows.size or len(self.weights) != len(self.rows):
            raise ArgumentError("a distribution needs at least one row, and one weight for each")
        if self.weights.min() <= 0 or abs(self.weights.sum() - 1) > 1e-6:
            raise ArgumentError("the weights must be positive and add up to 1")


def is_foreign(thing: Any) -> bool:
    return hasattr(thing, "get_chemical_symbols") or hasattr(thing, "cart_coords")


def as_point_set(thing: Any) -> PointSet:
    """From a PointSet, ASE `Atoms`, a pymatgen `Structure` or `Molecule`, or the coordinates of a cloud."""
    if isinstance(thing, PointSet):
        return thing
    if hasattr(thing, "get_chemical_symbols"):
        return PointSet(thing.get_positions(), np.array(thing.cell)[np.array(thing.pbc)], thing.get_chemical_symbols())
    if hasattr(thing, "cart_coords"):
        lattice = getattr(thing, "lattice", None)
        periodic = np.array(getattr(lattice, "pbc", [True] * 3))
        return PointSet(thing.cart_coords, None if lattice is None else np.array(lattice.matrix)[periodic])
    return PointSet(thing)
