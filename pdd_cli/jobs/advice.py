"""Whether another match would suit a run better."""

from pdd_cli.runtime.arrays import Array
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection


def wants_material(collection: Collection, match: str, dropped: Array, workers: Workers) -> bool:
    """Whether a match by structure drops slabs or organic crystals."""
    if match != "structure" or not len(dropped):
        return False
    from pdd_cli.search.beyond_points import has_slab_or_organic  # no other run needs its kernels

    return has_slab_or_organic(collection, dropped, workers.anywhere)
