"""Greedy (Minkowski) reduction of a lattice basis, and the frame in which the reduced basis is triangular."""

import math

import numpy as np

from pdd_cli.runtime.arrays import Float64_2D
from pdd_cli.runtime.kernels.jit import allocating_helper, helper


@helper
def _dot(a: Float64_2D, i: int, b: Float64_2D, j: int) -> float:
    return a[i, 0] * b[j, 0] + a[i, 1] * b[j, 1] + a[i, 2] * b[j, 2]


@helper
def _shorten(basis: Float64_2D, i: int, first: float, second: float) -> bool:
    """Subtract whole multiples of vectors 0 and 1 from vector i, if that makes it clearly shorter."""
    x = basis[i, 0] - first * basis[0, 0] - second * basis[1, 0]
    y = basis[i, 1] - first * basis[0, 1] - second * basis[1, 1]
    z = basis[i, 2] - first * basis[0, 2] - second * basis[1, 2]
    if not x * x + y * y + z * z < _dot(basis, i, basis, i) * (1 - 1e-9):
        return False
    basis[i, 0], basis[i, 1], basis[i, 2] = x, y, z
    return True


@helper
def _reduce(basis: Float64_2D) -> None:
    """Every step keeps the lattice, so results never depend on how far the reduction gets; only speed does."""
    for _ in range(1000):
        for step in range(3):
            i = step % 2
            if _dot(basis, i, basis, i) > _dot(basis, i + 1, basis, i + 1):
                for d in range(3):
                    basis[i, d], basis[i + 1, d] = basis[i + 1, d], basis[i, d]
        aa, ab, bb = _dot(basis, 0, basis, 0), _dot(basis, 0, basis, 1), _dot(basis, 1, basis, 1)
        if _shorten(basis, 1, np.rint(ab / aa), 0.0):
            continue
        ac, bc = _dot(basis, 0, basis, 2), _dot(basis, 1, basis, 2)
        below = np.floor((bc * aa - ac * ab) / (aa * bb - ab * ab))
        if not (
            _shorten(basis, 2, np.rint((ac - below * ab) / aa), below)
            or _shorten(basis, 2, np.rint((ac - (below + 1) * ab) / aa), below + 1)
        ):
            return


@allocating_helper
def triangular_frame(cell: Float64_2D) -> tuple[Float64_2D, Float64_2D]:
    """The reduced basis and the given cell, both turned so that the reduced basis is lower triangular.

    The shortest vector lies along x, the next in the xy plane, and the diagonal is positive.
    """
    reduced, axes = np.empty((3, 3)), np.empty((3, 3))
    for i in range(3):
        for d in range(3):
            reduced[i, d] = cell[i, d]
    _reduce(reduced)
    for i in range(3):
        for d in range(3):
            axes[i, d] = reduced[i, d]
        for j in range(i):
            along = _dot(axes, i, axes, j)
            for d in range(3):
                axes[i, d] -= along * axes[j, d]
        length = math.sqrt(_dot(axes, i, axes, i))
        for d in range(3):
            axes[i, d] /= length
    basis, turned = np.empty((3, 3)), np.empty((3, 3))
    for i in range(3):
        for d in range(3):
            basis[i, d] = _dot(reduced, i, axes, d) if d <= i else 0.0
            turned[i, d] = _dot(cell, i, axes, d)
    return basis, turned


@helper
def _cofactor(matrix: Float64_2D, i: int, j: int) -> float:
    a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
    return matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]


@helper
def planes_per_length(cell: Float64_2D, axis: int) -> float:
    """The length of a reciprocal vector: the most that one fractional coordinate changes over a unit length."""
    u, v, w = _cofactor(cell, axis, 0), _cofactor(cell, axis, 1), _cofactor(cell, axis, 2)
    return math.sqrt(u * u + v * v + w * w) / abs(cell[axis, 0] * u + cell[axis, 1] * v + cell[axis, 2] * w)


@helper
def to_fractional(cell: Float64_2D, x: float, y: float, z: float, axis: int) -> float:
    """One fractional coordinate of a Cartesian vector, by Cramer's rule."""
    u, v, w = _cofactor(cell, axis, 0), _cofactor(cell, axis, 1), _cofactor(cell, axis, 2)
    return (x * u + y * v + z * w) / (cell[axis, 0] * u + cell[axis, 1] * v + cell[axis, 2] * w)
