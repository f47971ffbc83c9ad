"""Exact neighbours in the sets that the 3D kernel cannot serve: finite clouds, and l-periodic sets in any dimension."""

import numpy as np
from scipy.spatial import KDTree

from pdd_cli.crystals.packing import packing_coefficient
from pdd_cli.errors import ArgumentError
from pdd_cli.runtime.arrays import Array, Float64_2D

_MOST_COORDINATES = 200_000_000


def cell_volume(lattice: Float64_2D) -> float:
    """In the directions that the lattice spans."""
    return float(abs(np.diag(np.linalg.qr(lattice.T).R).prod()))


def reduced_basis(lattice: Float64_2D) -> Float64_2D:
    """Lenstra-Lenstra-Lovász reduction. It only keeps the search small: any basis gives the same distances."""
    basis, at = lattice.copy(), 1
    while at < len(basis):
        triangle = np.linalg.qr(basis.T).R
        for earlier in reversed(range(at)):
            whole = np.rint(triangle[earlier, at] / triangle[earlier, earlier])
            basis[at] -= whole * basis[earlier]
            triangle[:, at] -= whole * triangle[:, earlier]
        if triangle[at, at] ** 2 + triangle[at - 1, at] ** 2 < 0.99 * triangle[at - 1, at - 1] ** 2:
            basis[[at - 1, at]] = basis[[at, at - 1]]
            at = max(at - 1, 1)
        else:
            at += 1
    return basis


def translations(basis: Float64_2D, radius: float, spread: Array | float = 0.0, copies: int = 1) -> Float64_2D:
    """Every lattice vector that can bring two points within the radius, if their coordinates differ by `spread`.

    A vector of that length has a coefficient of at most the radius times the length of the dual vector.
    """
    reach = np.floor(radius * np.linalg.norm(np.linalg.pinv(basis), axis=0) + spread + 1e-9)
    if np.prod(2 * reach + 1) * copies * basis.shape[1] > _MOST_COORDINATES:
        raise ArgumentError("the neighbour search needs too many lattice points; use a smaller k or fewer dimensions")
    counts = reach.astype(np.int64)
    return (np.indices(2 * counts + 1).reshape(len(basis), -1).T - counts) @ basis


def general_rows(points: Float64_2D, lattice: Float64_2D, k: int) -> Float64_2D:
    """Each point's k nearest distances. The radius grows until all of them lie within it, which proves them."""
    if not len(lattice):
        return KDTree(points).query(points, k + 1)[0][:, 1:].copy()
    basis = reduced_basis(lattice)
    dual = np.linalg.pinv(basis)
    points = points - np.floor(points @ dual) @ basis
    spread, periodic = np.ptp(points @ dual, axis=0), len(basis)
    radius = float(packing_coefficient(np.array(cell_volume(basis)), np.array(len(points)), periodic)) * k ** (
        1 / periodic
    )
    radius = min(radius, (k // 2 + 1) * float(np.linalg.norm(basis, axis=1).min()))
    while True:
        images = translations(basis, radius, spread, len(points))[:, None] + points
        rows = KDTree(images.reshape(-1, points.shape[1])).query(points, k + 1)[0][:, 1:]
        if rows.max() <= radius:
            return rows.copy()
        radius = min(rows.max(), 1.5 * radius)
