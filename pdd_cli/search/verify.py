"""Verifying candidates: recompute the PDDs of a batch from its geometry, and solve its transport problems."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Array, Int64_1D
from pdd_cli.compute.entries import MOMENTS
from pdd_cli.geometry.crystals import Crystals, cell_lengths
from pdd_cli.invariants.crystal import as_invariant, crystal_pdds
from pdd_cli.invariants.emd import LOWER_BOUND, emds, row_distances
from pdd_cli.invariants.moments import means, moments
from pdd_cli.search.collection import Collection
from pdd_cli.search.sites import same_sites
from pdd_cli.settings import Criteria

PAIR = np.dtype(
    [
        ("a", "i8"),
        ("b", "i8"),
        ("emd", "f8"),
        ("ada_distance", "f8"),
        ("cell_distance", "f8"),
        ("same_composition", "?"),
        ("same_sites", "?"),
        ("kind", "u1"),
    ],
    align=True,
)

_PAIRS_IN_TASK = 50_000
_DISTANCES_IN_TASK = 6_000_000  # atoms times k, over the task's crystals
_COSTS_IN_TASK = 200_000_000  # atoms times atoms, over its pairs: keeps tasks short enough to share out


class Task(NamedTuple):
    """Needs nothing but itself, so it can run on any machine."""

    entries: Int64_1D
    crystals: Crystals
    compositions: Int64_1D
    a: Int64_1D  # places in `entries`
    b: Int64_1D
    k: int
    criteria: Criteria
    reach: float  # pairs farther apart than this are dropped


def make_tasks(
    collection: Collection, a: Int64_1D, b: Int64_1D, criteria: Criteria, reach: float | None = None
) -> Iterator[Task]:
    """Halve the candidates until each batch is small. Neighbouring candidates should share crystals."""
    if not len(a):
        return
    if len(a) <= _PAIRS_IN_TASK:
        entries, places = np.unique(np.concatenate([a, b]), return_inverse=True)
        sizes, first, second, k = (
            collection.shelf.sizes(entries),
            places[: len(a)],
            places[len(a) :],
            collection.settings.k,
        )
        if len(a) == 1 or (
            sizes.sum() * k <= _DISTANCES_IN_TASK and (sizes[first] * sizes[second]).sum() <= _COSTS_IN_TASK
        ):
            crystals, compositions = collection.shelf.fetch(entries), collection.compositions[entries]
            yield Task(
                entries, crystals, compositions, first, second, k, criteria, criteria.cutoff if reach is None else reach
            )
            return
    for half in (slice(len(a) // 2), slice(len(a) // 2, None)):
        yield from make_tasks(collection, a[half], b[half], criteria, reach)


def verify(task: Task) -> Array:
    """The pairs that are within reach and meet `criteria.match`, as PAIR records."""
    crystals, a, b, criteria = task.crystals, task.a, task.b, task.criteria
    pdds = crystal_pdds(crystals, task.k)
    if criteria.exact:
        equal = row_distances(moments(pdds, MOMENTS).reshape(len(task.entries), -1), a, b) <= criteria.cutoff
        a, b = a[equal], b[equal]
    rows = as_invariant(pdds, crystals, criteria.invariant)
    distances, kinds = emds(rows, a, b, criteria.q, task.reach)
    near = (distances <= task.reach) & (distances < math.inf)
    a, b = a[near], b[near]
    pairs = np.zeros(len(a), PAIR)
    pairs["a"], pairs["b"], pairs["emd"], pairs["kind"] = task.entries[a], task.entries[b], distances[near], kinds[near]
    pairs["ada_distance"] = row_distances(means(rows), a, b, criteria.q)
    pairs["cell_distance"] = row_distances(cell_lengths(crystals.cells), a, b)
    pairs["same_composition"] = task.compositions[a] == task.compositions[b]
    alike = np.flatnonzero(pairs["same_composition"] & (pairs["emd"] <= criteria.cutoff) & is_proven(pairs))
    if len(alike):
        pairs["same_sites"][alike] = same_sites(crystals, a[alike], b[alike], task.k, criteria)
    return pairs if criteria.match == "geometry" else pairs[pairs[f"same_{criteria.match}"]]


def is_proven(pairs: Array) -> Array:
    """False where `emd` is only a lower bound."""
    return pairs["kind"] != LOWER_BOUND


def join_pairs(parts: list[Array]) -> Array:
    return np.concatenate([np.empty(0, PAIR), *parts], dtype=PAIR)
