"""Whether some entries are crystals of which an overlay of points sees too little: slabs, and organic crystals."""

import numpy as np

from pdd_cli.overlays.material.materials import Materials, Specimens
from pdd_cli.runtime.arrays import Array, batches
from pdd_cli.search.collection.collection import Collection

_ATOMS_AT_ONCE = 20_000


def has_slab_or_organic(collection: Collection, entries: Array) -> bool:
    for span in batches(collection.entries.atoms[entries], _ATOMS_AT_ONCE):
        parcel = collection.geometry.parcel(entries[span])
        lacks_hydrogens = np.zeros(len(entries[span]), bool)
        materials = Materials(Specimens(parcel.crystals(), *parcel.occupancies(), lacks_hydrogens), ())
        if materials.is_organic.any() or materials.is_slab.any():
            return True
    return False
