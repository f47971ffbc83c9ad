"""Point sets from their PDDs, by the proofs in section 5 of the paper. The caller verifies the result.

Both functions take one row per point.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.spatial import Voronoi

from pdd_cli.errors import ReconstructionError
from pdd_cli.invariants.general import reduced_basis, translations
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D

_TIE = 1e-13  # relative: closer distances are the same distance, computed twice
_MOST_TRIALS = 100_000


def not_generic(why: str) -> ReconstructionError:
    return ReconstructionError(f"the PDD is not that of a generic set: {why}")


def cloud_from_rows(rows: Float64_2D, dimension: int | None, tolerance: float) -> Float64_2D:
    """Each distance stands in the rows of its two ends. That gives the distance matrix, and scaling gives points."""
    order = np.argsort(rows, axis=None)
    values, owners = rows.ravel()[order].reshape(-1, 2), (order // rows.shape[1]).reshape(-1, 2)
    if (values[1:, 0] - values[:-1, 1] <= _TIE * rows.max()).any():
        raise not_generic("two pairs of points are at the same distance")
    squares = np.zeros((len(rows), len(rows)))
    squares[owners[:, 0], owners[:, 1]] = squares[owners[:, 1], owners[:, 0]] = values.mean(axis=1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    sizes, axes = (each[..., ::-1] for each in np.linalg.eigh(-centred / 2))
    dimension = dimension or max(1, int((sizes > max(1e-12 * sizes[0], 0.1 * tolerance * rows.max())).sum()))
    points = axes[:, :dimension] * np.sqrt(np.maximum(sizes[:dimension], 0))
    return np.pad(points, ((0, 0), (0, dimension - points.shape[1])))


def covering_radius(basis: Float64_2D) -> float:
    """The distance to the farthest vertex of the Voronoi domain, for a reduced basis in 2D or 3D."""
    points = (np.indices([5] * len(basis)).reshape(len(basis), -1).T - 2) @ basis
    diagram = Voronoi(points)
    return float(
        np.linalg.norm(diagram.vertices[diagram.regions[diagram.point_region[len(points) // 2]]], axis=1).max()
    )


def _nearest(values: Array, listed: Float64_1D) -> Array:
    """For each value, the closest in a sorted list."""
    return listed[np.searchsorted((listed[1:] + listed[:-1]) / 2, values)]


class _Motif:
    """The search for a motif with its first point at the origin. Only distances up to `reach` are used."""

    def __init__(self, rows: Float64_2D, basis: Float64_2D, tolerance: float) -> None:
        self._tolerance, self._radius = tolerance, covering_radius(basis)
        if rows[:, -1].min() <= 2 * self._radius:
            raise ReconstructionError(
                f"k = {rows.shape[1]} is too small: every row must reach past twice the covering radius of the "
                f"lattice, {2 * self._radius:.6g}, and one ends at {rows[:, -1].min():.6g}"
            )
        self._reach = min(rows[:, -1].min() - 2 * tolerance, 2.5 * self._radius)
        vectors = translations(basis, self._reach + 2 * self._radius)
        lengths = np.linalg.norm(vectors, axis=1)
        self._vectors = vectors[np.argsort(lengths)][: (lengths <= self._reach + 2.001 * self._radius).sum()]
        own = np.sort(lengths[lengths < self._reach - tolerance])[1:]
        self._rows = [self._without(row[row <= self._reach + tolerance], own) for row in rows]
        self._trials = 0

    def _without(self, row: Float64_1D, lattice_distances: Float64_1D) -> Float64_1D:
        for distance in lattice_distances:
            if not len(row) or abs(row[at := abs(row - distance).argmin()] - distance) > self._tolerance:
                raise ReconstructionError(f"the PDD does not fit the lattice: a row lacks its distance {distance:.6g}")
            row = np.delete(row, at)
        if (np.diff(row[row <= 2 * self._radius]) <= 100 * _TIE * self._reach).any():
            raise not_generic("a point is equally far from two others that the lattice does not relate")
        return row

    def _distances(self, points: Float64_2D) -> Float64_2D:
        return np.linalg.norm(points[:, None] - self._vectors, axis=2)

    def _fit(self, points: Float64_2D, row: Float64_1D, tolerance: float) -> Array:
        """Whether each point's distances to the lattice all stand in the row."""
        distances = self._distances(points)
        listed = abs(_nearest(distances, row) - distances) <= tolerance
        return np.asarray((listed | (distances > self._reach - tolerance)).all(axis=1))

    def _polish(self, point: Float64_1D, shared: Float64_1D) -> Float64_1D:
        """Intersecting spheres loses digits, and least squares on all the distances gets them back."""
        distances = self._distances(point[None])[0]
        near = distances < self._reach * 0.999
        centres, radii = self._vectors[near], _nearest(distances[near], shared)
        targets = ((centres**2).sum(axis=1) - radii**2 + radii[0] ** 2) / 2
        return (
            np.linalg.lstsq(centres, targets, rcond=None)[0] if np.linalg.matrix_rank(centres) == len(point) else point
        )

    def places(self, row: int) -> list[Float64_1D]:
        """Where a row's point can be in the Voronoi domain. Its distances to the lattice stand in row 0 too."""
        own, dimension = self._rows[row], self._vectors.shape[1]
        shared = own[abs(_nearest(own, self._rows[0]) - own) <= self._tolerance] if len(self._rows[0]) else own[:0]
        found: list[Float64_1D] = []
        for centres in map(np.array, itertools.combinations(self._vectors[1:15], dimension - 1)):
            if found or not len(shared):
                break
            if np.linalg.matrix_rank(centres) < dimension - 1:
                continue
            normal = np.linalg.svd(centres)[2][-1]
            radii = np.array(list(itertools.product(shared, repeat=dimension - 1)))
            feet = ((centres**2).sum(axis=1) + shared[0] ** 2 - radii**2) / 2 @ np.linalg.pinv(centres).T
            squares = shared[0] ** 2 - (feet**2).sum(axis=1)
            feet, heights = (
                feet[squares > -1e-6 * self._radius**2],
                np.sqrt(np.maximum(squares[squares > -1e-6 * self._radius**2], 0)),
            )
            points = np.concatenate([feet + sign * heights[:, None] * normal for sign in (1, -1)])
            for point in points[self._fit(points, shared, max(1e-5 * self._radius, 100 * self._tolerance))]:
                point = self._polish(point, shared)
                if self._fit(point[None], shared, 10 * self._tolerance)[0]:
                    found += [each for each in (point, -point) if not any(np.allclose(each, seen) for seen in found)]
        return found

    def complete(self, placed: list[Float64_1D], places: list[list[Float64_1D]]) -> Iterator[Float64_2D]:
        """The distances to the points already placed decide between a place and its opposite."""
        if len(placed) == len(places):
            yield np.array(placed)
            return
        for point in places[len(placed)]:
            self._trials += 1
            if self._trials < _MOST_TRIALS and (
                len(placed) < 2
                or self._fit(point - np.array(placed[1:]), self._rows[len(placed)], 10 * self._tolerance).all()
            ):
                yield from self.complete([*placed, point], places)


def motifs_from_rows(rows: Float64_2D, lattice: Float64_2D, tolerance: float) -> Iterator[Float64_2D]:
    """Motifs that fit the distances up to twice the covering radius. A generic set has one, and its inversion."""
    search = _Motif(rows, reduced_basis(lattice), tolerance)
    return search.complete([np.zeros(len(lattice))], [[], *map(search.places, range(1, len(rows)))])
