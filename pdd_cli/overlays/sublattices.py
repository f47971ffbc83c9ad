"""Sublattices of the whole-number lattice in Hermite normal form, and their cosets.

In that form the basis is lower triangular with a positive diagonal, and the box that the diagonal spans holds
exactly one point of each coset.
"""

import numpy as np

from pdd_cli.overlays.vectors import IDENTITY, Matrix, Vector, determinant, dot, minus, scaled, times
from pdd_cli.runtime.kernels.jit import helper


@helper
def _into_box(lattice: Matrix, v: Vector) -> Vector:
    v = minus(v, times(lattice.c, np.floor(v.z / lattice.c.z)))
    v = minus(v, times(lattice.b, np.floor(v.y / lattice.b.y)))
    return minus(v, times(lattice.a, np.floor(v.x / lattice.a.x)))


@helper
def _eliminate(pivot: Vector, v: Vector, axis: Vector) -> tuple[Vector, Vector]:
    """Euclid's algorithm on one coordinate. The two results span the same lattice, and the second is 0 there."""
    while dot(v, axis) != 0:
        pivot, v = v, minus(pivot, times(v, np.floor(dot(pivot, axis) / dot(v, axis))))
    return pivot, v


@helper
def with_vector(lattice: Matrix, v: Vector) -> Matrix:
    """The lattice that a lattice and one more vector span. Taking vectors into the box keeps the numbers small."""
    c, v = _eliminate(lattice.c, _into_box(lattice, v), IDENTITY.c)
    b, v = _eliminate(lattice.b, _into_box(lattice, v), IDENTITY.b)
    a, v = _eliminate(lattice.a, _into_box(lattice, v), IDENTITY.a)
    b = minus(b, times(a, np.floor(b.x / a.x)))
    c = minus(c, times(b, np.floor(c.y / b.y)))
    return Matrix(a, b, minus(c, times(a, np.floor(c.x / a.x))))


@helper
def joined(lattice: Matrix, vectors: Matrix) -> Matrix:
    return with_vector(with_vector(with_vector(lattice, vectors.a), vectors.b), vectors.c)


@helper
def normal_form(basis: Matrix) -> Matrix:
    """A sublattice of index n holds n times every vector, which gives a triangular basis to start from."""
    return joined(scaled(IDENTITY, abs(determinant(basis))), basis)


@helper
def coset_count(lattice: Matrix) -> int:
    return int(lattice.a.x * lattice.b.y * lattice.c.z)


@helper
def coset_of(lattice: Matrix, v: Vector) -> int:
    """The number of a whole vector's coset."""
    inside = _into_box(lattice, v)
    return int((inside.z * lattice.b.y + inside.y) * lattice.a.x + inside.x)


@helper
def coset_point(lattice: Matrix, coset: int) -> Vector:
    """The point of a coset that lies in the box."""
    line = np.floor(coset / lattice.a.x)
    layer = np.floor(line / lattice.b.y)
    return Vector(coset - line * lattice.a.x, line - layer * lattice.b.y, layer)
