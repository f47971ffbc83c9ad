"""A store's two indexes: building them, and taking them up in a search."""

import logging
from typing import TYPE_CHECKING

import numpy as np

from pdd_cli.runtime.arrays import Int64_1D
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Side
from pdd_cli.search.collection.geometry import Geometry
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.filter_vectors import MEANS, MOMENT_VECTORS, Recipe, describe, short_keys
from pdd_cli.search.slabs import Slab, build_trees, make_slab
from pdd_cli.search.tree import VectorTree

if TYPE_CHECKING:
    from pdd_cli.store.snapshot import Snapshot

_log = logging.getLogger("pdd_cli")


def index_store(store: "Snapshot", workers: Workers) -> None:
    """Call under the writer lock."""
    from pdd_cli.search.collection.stored import StoredCrystals
    from pdd_cli.store.index_files import write_index

    size, k = len(store), store.manifest.settings.k
    geometry = Geometry([StoredCrystals(store)], [size])
    rows = np.arange(size, dtype=np.int32)
    one_each = np.broadcast_to(np.int32(1), size)  # stored vectors cost the same for any number of atoms
    for kind, recipe in (("moments", Recipe(MOMENT_VECTORS, k)), ("ada", Recipe(MEANS, k))):
        vectors = describe(geometry, rows, one_each, recipe, None, workers)
        write_index(store, kind, build_trees(vectors, rows, workers.threads, workers.budget.task_bytes(size)))


def stored_slabs(side: Side, criteria: Criteria, buckets: Int64_1D | None) -> list[Slab] | None:
    """The index of the side's store, if it has one that serves this search."""
    store = side.sole_store
    if store is None or criteria.any_distance or (criteria.invariant != "pda" and not criteria.exact):
        return None
    from pdd_cli.store.index_files import read_index

    state, stored = read_index(store, "moments" if criteria.exact else "ada")
    if state != "current":
        _log.warning("The index of %s is %s, so one is built for this run; `pdd index` stores it.", store.folder, state)
        return None
    slabs = []
    for tree, rows in stored:
        entries = rows + np.int32(side.start)
        keys = None if buckets is None else short_keys(buckets[entries])
        boxes, largest = (tree.array(VectorTree._fields.index(name)) for name in ("boxes", "largest"))
        slabs.append(make_slab(tree, entries, keys, boxes[1], float(largest[0])))
    return slabs
