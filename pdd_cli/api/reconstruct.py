"""Generic point sets from their PDDs. A result is returned only if its own PDD matches."""

import numpy as np
from numpy.typing import ArrayLike

from pdd_cli.api.descriptors import emd, pdd, require_distribution
from pdd_cli.api.points import Distribution, Floats, PointSet, finite_array
from pdd_cli.errors import ArgumentError, ReconstructionError
from pdd_cli.invariants.reconstruction import cloud_from_rows, motifs_from_rows, not_generic
from pdd_cli.settings import require_count


def _row_per_point(distribution: Distribution, count: int) -> Floats | None:
    """None if the weights are not multiples of 1/count."""
    copies = distribution.weights * count
    return (
        np.repeat(distribution.rows, copies.round().astype(int), axis=0)
        if np.allclose(copies, copies.round())
        else None
    )


def _matches(found: PointSet, distribution: Distribution, tolerance: float) -> bool:
    return emd(pdd(found, distribution.rows.shape[1], collapse=False), distribution) <= 10 * tolerance


def reconstruct_cloud(distribution: Distribution, dimension: int | None = None, *, tolerance: float = 1e-9) -> PointSet:
    """The cloud of m points with this PDD at k = m - 1, up to isometry. All its distances must differ.

    `dimension` defaults to the least that fits.
    `tolerance` is the error of the given distances, relative to the largest.
    """
    require_distribution(distribution)
    if dimension is not None:
        require_count("the dimension", dimension)
    k, tolerance = distribution.rows.shape[1], tolerance * distribution.rows.max()
    rows = _row_per_point(distribution, k + 1)
    if rows is None:
        raise ReconstructionError(f"k = {k} is too small, or the weights are not a cloud's: m points need k = m - 1")
    found = PointSet(cloud_from_rows(rows, dimension, tolerance))
    if not _matches(found, distribution, tolerance):
        raise not_generic(f"no cloud{f' in {dimension}D' if dimension else ''} has these distances")
    return found


def reconstruct_periodic(
    distribution: Distribution, lattice: ArrayLike, motif_size: int, *, tolerance: float = 1e-9
) -> PointSet:
    """The generic periodic set in 2D or 3D with this PDD, lattice and number of points per cell, up to isometry.

    Every row must reach past twice the lattice's covering radius. `tolerance` is as for `reconstruct_cloud`.
    """
    require_distribution(distribution)
    require_count("the motif size", motif_size)
    basis = finite_array("the lattice", lattice, 2)
    if basis.shape not in ((2, 2), (3, 3)):
        raise ArgumentError("reconstruction needs a 2 by 2 or 3 by 3 lattice")
    basis, tolerance = PointSet(np.zeros((1, len(basis))), basis).lattice, tolerance * distribution.rows.max()
    rows = _row_per_point(distribution, motif_size)
    if rows is None:
        raise ReconstructionError(f"the weights are not those of a motif of {motif_size} points")
    if motif_size > 2 and len(distribution.rows) < motif_size:
        raise not_generic("two points have the same distances")
    for motif in motifs_from_rows(rows, basis, tolerance):
        if _matches(found := PointSet(motif, basis), distribution, tolerance):
            return found
    raise not_generic(f"no motif of {motif_size} points in this lattice could be traced from it")
