"""Vectors and 3 by 3 matrices as values, which kernels keep in registers. Vectors are rows: `apply(v, m)` is v m.

Whole numbers are held as floats too. They stay far below 2**53, so they are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Float64_2D, Float64_3D
from pdd_cli.runtime.kernels.jit import helper


class Vector(NamedTuple):
    x: float
    y: float
    z: float


class Matrix(NamedTuple):
    a: Vector
    b: Vector
    c: Vector


ZERO = Vector(0.0, 0.0, 0.0)
IDENTITY = Matrix(Vector(1.0, 0.0, 0.0), Vector(0.0, 1.0, 0.0), Vector(0.0, 0.0, 1.0))


@helper
def row(array: Float64_2D, i: int) -> Vector:
    at = np.uint64(i)  # an unsigned index needs no test for counting from the end
    return Vector(array[at, 0], array[at, 1], array[at, 2])


@helper
def set_row(array: Float64_2D, i: int, v: Vector) -> None:
    at = np.uint64(i)
    array[at, 0] = v.x
    array[at, 1] = v.y
    array[at, 2] = v.z


@helper
def matrix_at(array: Float64_3D, i: int) -> Matrix:
    rows = array[i]
    return Matrix(row(rows, 0), row(rows, 1), row(rows, 2))


@helper
def set_matrix(array: Float64_3D, i: int, m: Matrix) -> None:
    rows = array[i]
    set_row(rows, 0, m.a)
    set_row(rows, 1, m.b)
    set_row(rows, 2, m.c)


@helper
def plus(u: Vector, v: Vector) -> Vector:
    return Vector(u.x + v.x, u.y + v.y, u.z + v.z)


@helper
def minus(u: Vector, v: Vector) -> Vector:
    return Vector(u.x - v.x, u.y - v.y, u.z - v.z)


@helper
def times(v: Vector, factor: float) -> Vector:
    return Vector(v.x * factor, v.y * factor, v.z * factor)


@helper
def rounded(v: Vector) -> Vector:
    return Vector(np.rint(v.x), np.rint(v.y), np.rint(v.z))


@helper
def dot(u: Vector, v: Vector) -> float:
    return u.x * v.x + u.y * v.y + u.z * v.z


@helper
def distance(u: Vector, v: Vector) -> float:
    return math.sqrt((u.x - v.x) * (u.x - v.x) + (u.y - v.y) * (u.y - v.y) + (u.z - v.z) * (u.z - v.z))


@helper
def cross(u: Vector, v: Vector) -> Vector:
    return Vector(u.y * v.z - u.z * v.y, u.z * v.x - u.x * v.z, u.x * v.y - u.y * v.x)


@helper
def apply(v: Vector, m: Matrix) -> Vector:
    a, b, c = m
    return Vector(
        v.x * a.x + v.y * b.x + v.z * c.x,
        v.x * a.y + v.y * b.y + v.z * c.y,
        v.x * a.z + v.y * b.z + v.z * c.z,
    )


@helper
def product(m: Matrix, n: Matrix) -> Matrix:
    return Matrix(apply(m.a, n), apply(m.b, n), apply(m.c, n))


@helper
def scaled(m: Matrix, factor: float) -> Matrix:
    return Matrix(times(m.a, factor), times(m.b, factor), times(m.c, factor))


@helper
def transposed(m: Matrix) -> Matrix:
    a, b, c = m
    return Matrix(Vector(a.x, b.x, c.x), Vector(a.y, b.y, c.y), Vector(a.z, b.z, c.z))


@helper
def determinant(m: Matrix) -> float:
    return dot(m.a, cross(m.b, m.c))


@helper
def inverse(m: Matrix) -> Matrix:
    cofactors = Matrix(cross(m.b, m.c), cross(m.c, m.a), cross(m.a, m.b))
    return scaled(transposed(cofactors), 1 / dot(m.a, cofactors.a))


@helper
def metric(basis: Matrix) -> Matrix:
    """The dot products of the rows."""
    return product(basis, transposed(basis))
