"""The paper's invariants of one point set, and the distance between two distributions.

`points` is always a PointSet, ASE `Atoms`, a pymatgen `Structure`, or the coordinates of a finite cloud.
`k` is the number of neighbours: by default 100, or all the others in a smaller cloud.
"""

import math
from typing import Any, Literal, overload

import numpy as np

from pdd_cli import limits
from pdd_cli.api.points import Distribution, Floats, PointSet, as_point_set
from pdd_cli.crystals.packing import packing_coefficient
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.errors import ArgumentError
from pdd_cli.invariants import collapse as collapsing
from pdd_cli.invariants import moments as summing
from pdd_cli.invariants.crystal import site_rows
from pdd_cli.invariants.distributions import Distributions, convert
from pdd_cli.invariants.emd import exact_emds
from pdd_cli.invariants.general import cell_volume, general_rows
from pdd_cli.runtime.arrays import starts_of
from pdd_cli.settings import Settings, require_count, require_minkowski


def _batch(*parts: tuple[Floats, Floats]) -> Distributions:
    weights, rows = map(np.concatenate, zip(*parts, strict=True))
    return Distributions(rows, weights, starts_of([len(own) for own, _ in parts]))


def _point_rows(given: PointSet, k: int | None) -> Distributions:
    count, finite = len(given.points), not len(given.lattice)
    if k is None:
        k = min(Settings.k, max(count - 1, 1)) if finite else Settings.k
    require_count("k", k)
    if finite and k >= count:
        raise ArgumentError(f"k = {k} is too large: in a cloud of {count} points each has {count - 1} neighbours")
    if given.lattice.shape != (3, 3):
        return _batch((np.ones(count), general_rows(given.points, given.lattice, k)))
    sites, ones = np.ascontiguousarray(np.linalg.solve(given.lattice.T, given.points.T).T), np.ones(count, np.int32)
    return site_rows(Crystals(given.lattice[None].copy(), starts_of([count]), sites, ones, ones), int(k))


def _converted(values: Floats, given: PointSet, invariant: str) -> Floats:
    return values if invariant == "pdd" else convert(values, np.array(ppc(given)), "pdd", invariant, len(given.lattice))


def _distribution(points: Any, k: int | None, collapse: bool, invariant: str) -> Distribution:
    given = as_point_set(points)
    found = _point_rows(given, k)
    order = np.arange(len(found.rows))
    if collapse:
        found = collapsing.collapse(found)
        order = np.lexsort(found.rows.round(9).T[::-1])
    return Distribution(found.weights[order] / found.weights.sum(), _converted(found.rows[order], given, invariant))


def _mean(points: Any, k: int | None, invariant: str) -> Floats:
    given = as_point_set(points)
    return _converted(summing.means(_point_rows(given, k))[0], given, invariant)


def pdd(points: Any, k: int | None = None, *, collapse: bool = True) -> Distribution:
    """The Pointwise Distance Distribution, with its rows in lexicographic order.

    Rows within 1e-4 of each other become their mean. With `collapse=False` there is a row per point, in their order.
    """
    return _distribution(points, k, collapse, "pdd")


def pda(points: Any, k: int | None = None, *, collapse: bool = True) -> Distribution:
    """The Pointwise Deviation from Asymptotic: the PDD less PPC · j^(1/l) in column j."""
    return _distribution(points, k, collapse, "pda")


def pnd(points: Any, k: int | None = None, *, collapse: bool = True) -> Distribution:
    """The Pointwise Normalized Deviation: the PDA divided by PPC · j^(1/l). It ignores uniform scaling."""
    return _distribution(points, k, collapse, "pnd")


def amd(points: Any, k: int | None = None) -> Floats:
    """The Average Minimum Distances: the weighted mean of the PDD's rows."""
    return _mean(points, k, "pdd")


def ada(points: Any, k: int | None = None) -> Floats:
    """The Average Deviation from Asymptotic: the weighted mean of the PDA's rows."""
    return _mean(points, k, "pda")


def and_(points: Any, k: int | None = None) -> Floats:
    """The Average Normalized Deviation: the weighted mean of the PND's rows."""
    return _mean(points, k, "pnd")


def ppc(points: Any) -> float:
    """The Point Packing Coefficient of a periodic set."""
    given = as_point_set(points)
    if not len(given.lattice):
        raise ArgumentError("a finite cloud has no PPC, and so no PDA, ADA, PND or AND; give a lattice")
    return float(
        packing_coefficient(np.array(cell_volume(given.lattice)), np.array(len(given.points)), len(given.lattice))
    )


def sorted_distances(points: Any) -> Floats:
    """All m(m-1)/2 distances between the points of a finite cloud, in increasing order."""
    from scipy.spatial.distance import pdist

    given = as_point_set(points)
    if len(given.lattice):
        raise ArgumentError("a periodic set has infinitely many pairwise distances; use its PDD")
    return np.sort(pdist(given.points))


def require_distribution(*given: Any) -> None:
    for each in given:
        if not isinstance(each, Distribution):
            raise ArgumentError(f"expected a Distribution, such as pdd() returns, not {type(each).__name__}")


def moments(distribution: Distribution, t: int = 10) -> Floats:
    """The t by k matrix of each column's moments. The odd root of a negative sum is the negative real one."""
    require_distribution(distribution)
    require_count("t", t, 200)
    scales = abs(distribution.rows).max(axis=0)  # keeps high powers in range
    scales = 2.0 ** np.frexp(scales)[1]
    return summing.moments(_batch((distribution.weights, distribution.rows / scales)), t)[0] * scales


@overload
def emd(a: Distribution, b: Distribution, q: float = ..., *, return_plan: Literal[False] = ...) -> float: ...
@overload
def emd(a: Distribution, b: Distribution, q: float = ..., *, return_plan: Literal[True]) -> tuple[float, Floats]: ...
def emd(
    a: Distribution, b: Distribution, q: float = math.inf, *, return_plan: bool = False
) -> float | tuple[float, Floats]:
    """The exact Earth Mover's Distance, with the Minkowski distance L_q between rows.

    With `return_plan`, also the matrix of the weight that moves from each row of `a` to each row of `b`.
    """
    require_distribution(a, b)
    require_minkowski(q)
    if a.rows.shape[1] != b.rows.shape[1]:
        raise ArgumentError(f"the distributions have different k: {a.rows.shape[1]} and {b.rows.shape[1]}")
    if len(a.rows) * len(b.rows) > 10 * limits.MAX_TRANSPORT:
        raise ArgumentError(f"an EMD of {len(a.rows):,} by {len(b.rows):,} rows needs too much memory")
    both = _batch((a.weights, a.rows), (b.weights, b.rows))
    if len(a.rows) * len(b.rows) > limits.MAX_TRANSPORT and not return_plan:  # POT would hold all the costs
        return float(exact_emds(both, np.array([0]), np.array([1]), float(q))[0])
    from pdd_cli.invariants.plans import transport

    found = transport(both, float(q))
    if not return_plan:
        return found.distance
    plan = np.zeros((len(a.rows), len(b.rows)))
    plan[found.sources, found.sinks] = found.shares
    return found.distance, plan
