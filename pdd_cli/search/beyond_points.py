"""Whether some entries are crystals of which an overlay of points sees too little: slabs, and organic crystals."""

import numpy as np

from pdd_cli.overlays.material.materials import Materials, Specimens
from pdd_cli.runtime.arrays import Array, batches
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.geometry import Parcel

_ATOMS_AT_ONCE = 20_000


def _holds_one(parcel: Parcel) -> bool:
    crystals = parcel.crystals()
    lacks_hydrogens = np.zeros(len(crystals.cells), bool)
    materials = Materials(Specimens(crystals, *parcel.occupancies(), lacks_hydrogens), ())
    return bool(materials.is_organic.any() or materials.is_slab.any())


def has_slab_or_organic(collection: Collection, entries: Array, runner: Runner) -> bool:
    spans = batches(collection.entries.atoms[entries], _ATOMS_AT_ONCE)
    return any(runner.map(_holds_one, (collection.geometry.parcel(entries[span]) for span in spans)))
