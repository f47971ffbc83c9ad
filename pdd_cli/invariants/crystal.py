"""The invariants of a batch of 3D crystals."""

import numpy as np

from pdd_cli.crystals.packing import crystal_ppc
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.invariants.collapse import collapse
from pdd_cli.invariants.distributions import Distributions, convert
from pdd_cli.invariants.moments import means
from pdd_cli.invariants.nearest_lanes import NEIGHBOURS
from pdd_cli.invariants.neighbours import neighbour_rows
from pdd_cli.invariants.quick_amd import quick_amds
from pdd_cli.runtime.arrays import Float64_2D, batches, starts_of

_DISTANCES_AT_ONCE = 300_000


def site_rows(crystals: Crystals, k: int) -> Distributions:
    """PDDs before collapsing: a row for each symmetry-distinct site."""
    rows, starts = neighbour_rows(crystals, k)
    weights = crystals.multiplicities[crystals.multiplicities > 0]
    return Distributions(rows, weights.astype(np.float64), starts)


def quick_site_rows(crystals: Crystals) -> Distributions:
    """The first NEIGHBOURS columns of `site_rows`, within `tolerances.QUICK_AMD`."""
    rows, is_distinct = np.empty((len(crystals.sites), NEIGHBOURS)), crystals.multiplicities > 0
    _, is_done = quick_amds(crystals, rows)
    if not is_done.all():
        rows[is_distinct & np.repeat(~is_done, crystals.sizes)] = site_rows(crystals.take(~is_done), NEIGHBOURS).rows
    weights = crystals.multiplicities[is_distinct].astype(np.float64)
    return Distributions(rows if is_distinct.all() else rows[is_distinct], weights, starts_of(crystals.distinct))


def as_invariant(pdds: Distributions, crystals: Crystals, invariant: str) -> Distributions:
    ppc = np.repeat(crystal_ppc(crystals), np.diff(pdds.starts))
    return pdds._replace(rows=convert(pdds.rows, ppc, "pdd", invariant))


def crystal_pdds(crystals: Crystals, k: int) -> Distributions:
    """A few crystals at a time, so that their rows are collapsed while they are in the processor's cache."""
    distinct = crystals.distinct
    spans = batches(distinct * k, _DISTANCES_AT_ONCE)
    if len(spans) < 2:
        return collapse(site_rows(crystals, k))
    rows, weights, sizes, end = np.empty((distinct.sum(), k)), [], [], 0
    for span in spans:
        some = collapse(site_rows(crystals.take(span), k))
        start, end = end, end + len(some.rows)
        rows[start:end] = some.rows
        weights.append(some.weights)
        sizes.append(np.diff(some.starts))
    return Distributions(rows[:end], np.concatenate(weights), starts_of(np.concatenate(sizes)))


def crystal_amds(crystals: Crystals, k: int) -> Float64_2D:
    """The mean row of each crystal, within `tolerances.QUICK_AMD`."""
    if k > NEIGHBOURS:
        return means(site_rows(crystals, k))
    amds, is_done = quick_amds(crystals)
    if not is_done.all():
        amds[~is_done] = means(site_rows(crystals.take(~is_done), NEIGHBOURS))
    return np.ascontiguousarray(amds[:, :k])
