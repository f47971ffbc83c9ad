"""The forms in which models are overlaid: with or without their hydrogens, and as bulk crystals or cut out as slabs."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals, join_crystals
from pdd_cli.overlays.material.empty_layers import Layers, find_empty_layers
from pdd_cli.overlays.material.models import Models, sums_of, told_apart, with_points
from pdd_cli.overlays.material.reduced_bases import reducing_multiples
from pdd_cli.overlays.reduction import LEVELS, reduce_crystals
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D, runs, starts_of

_SPARE_HEIGHT = 32.0  # Å: over four times the widest shift, so no atom finds a partner across the vacuum


class Views(NamedTuple):
    """A bulk crystal has one for each request, and a slab one for each of its empty layers."""

    crystals: Crystals
    points: Int64_1D  # for each of their points, its place among those of the models
    requests: Int64_1D  # the one that each view answers, in rising order
    thicknesses: Float64_1D  # of a slab; NaN for a bulk crystal

    def take(self, chosen: Int64_1D) -> "Views":
        points = self.points[runs(self.crystals.starts[chosen], self.crystals.sizes[chosen])]
        return Views(self.crystals.take(chosen), points, self.requests[chosen], self.thicknesses[chosen])


def find_slabs(crystals: Crystals) -> Layers:
    """A cell may hold a slab several times over, so those with vacuum are looked at again in their smallest cell."""
    slabs = np.unique(find_empty_layers(crystals, reducing_multiples(crystals.cells)).owners)
    if not len(slabs):
        return Layers(slabs, np.empty((0, 3)), np.empty(0))
    crystals = crystals.take(slabs)
    reductions = reduce_crystals(crystals)
    coarsest = LEVELS - 1 - (reductions["atoms"][:, ::-1] > 0).argmax(axis=1)
    layers = find_empty_layers(crystals, reductions["multiples"][np.arange(len(slabs)), coarsest].astype(np.float64))
    return layers._replace(owners=slabs[layers.owners])


def _cut_out(views: Views, normals: Array, cuts: Float64_1D) -> Views:
    """One repeat of each slab, in a cell whose longest vector is the third, and at right angles to its plane."""
    cells, owners = views.crystals.cells, np.repeat(np.arange(len(cuts)), views.crystals.sizes)
    upward = np.linalg.solve(cells, normals[:, :, None])[:, :, 0]
    spacings = 1 / np.linalg.norm(upward, axis=1)
    upward *= spacings[:, None]
    far = 2 * abs(normals).sum(axis=1) * np.linalg.norm(cells, axis=2).max(axis=1)
    stretched = cells + normals[:, :, None] * (far[:, None] * upward)[:, None]  # the plane now has the shortest vectors
    steps = np.rint(np.linalg.inv(reducing_multiples(stretched)))
    repeats = np.einsum("ij,ij->i", steps[:, 2], normals)  # in one step along the third vector

    phases = np.einsum("ij,ij->i", views.crystals.sites, normals[owners]) - cuts[owners]
    levels = np.floor(phases)
    is_kept = levels % repeats[owners] == 0
    sites = views.crystals.sites - (levels / repeats[owners])[:, None] * steps[owners, 2]
    slabs = with_points(views.crystals._replace(sites=sites), is_kept)
    heights, firsts = ((phases - levels) * spacings[owners])[is_kept], slabs.starts[:-1]
    thicknesses = np.maximum.reduceat(heights, firsts) - np.minimum.reduceat(heights, firsts)

    bases = steps @ cells
    length = 2 * thicknesses + np.linalg.norm(bases[:, :2], axis=2).sum(axis=1) + _SPARE_HEIGHT
    bases[:, 2] = length[:, None] * upward
    sites = np.einsum("ij,ijk->ik", slabs.sites, (cells @ np.linalg.inv(bases))[owners[is_kept]])
    return Views(slabs._replace(cells=bases, sites=sites), views.points[is_kept], views.requests, thicknesses)


def make_views(models: Models, layers: Layers, owners: Int64_1D, is_stripped: Bool_1D) -> Views:
    """Each request names a crystal, and says whether its hydrogens leave."""
    crystals = models.crystals
    sizes = crystals.sizes[owners]
    points = runs(crystals.starts[owners], sizes)
    is_kept = np.where(np.repeat(is_stripped, sizes), models.is_heavy[points], models.is_compared[points])
    points, starts = points[is_kept], starts_of(sums_of(is_kept, starts_of(sizes)))
    columns = (column.take(points, axis=0) for column in (crystals.sites, crystals.elements, crystals.multiplicities))
    requests = np.arange(len(owners))
    whole = Views(Crystals(crystals.cells[owners], starts, *columns), points, requests, np.full(len(owners), np.nan))

    firsts = np.searchsorted(layers.owners, owners)
    counts = np.searchsorted(layers.owners, owners, "right") - firsts
    if not counts.any():
        return whole
    own = runs(firsts, counts)
    parts = [
        whole.take(requests[counts == 0]),
        _cut_out(whole.take(np.repeat(requests, counts)), layers.normals[own], layers.cuts[own]),
    ]
    joined = Views(
        join_crystals([part.crystals for part in parts]),
        *map(np.concatenate, zip(*(part[1:] for part in parts), strict=True)),
    )
    return joined.take(np.argsort(joined.requests, kind="stable"))


def reduce_views(views: Views, held: Int64_1D) -> tuple[Views, Array]:
    """With one REDUCTION each. `held` has the number of hydrogens on each point of the models.

    Where hydrogens break a translation of the other atoms, the view is repeated with the cells that keep them apart.
    """
    crystals = views.crystals
    reductions, held = reduce_crystals(crystals), held[views.points]
    is_folded = ((reductions["atoms"] > 0) & (reductions["atoms"] < crystals.sizes[:, None])).any(axis=1)
    doubtful = np.flatnonzero(is_folded & (sums_of(held, crystals.starts) > 0))
    if not len(doubtful):
        return views, reductions
    again = reduce_crystals(told_apart(crystals, held).take(doubtful))
    differs = (again["atoms"] != reductions["atoms"][doubtful]).any(axis=1)
    if not differs.any():
        return views, reductions
    chosen = np.concatenate([np.arange(len(reductions)), doubtful[differs]])
    order = np.argsort(chosen, kind="stable")
    return views.take(chosen[order]), np.concatenate([reductions, again[differs]])[order]
