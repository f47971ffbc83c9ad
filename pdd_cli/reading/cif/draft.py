"""One block's sites, taken out of their batch so that plain Python can repair them."""

from dataclasses import dataclass

import numpy as np

from pdd_cli.crystals.periodic_table import ELEMENTS
from pdd_cli.crystals.symmetry import Symmetry
from pdd_cli.reading.cif.items import Items
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Float64_3D
from pdd_cli.tolerances import OCCUPANCY_PARTS

# The columns of `Sites` that have a value per atom, and two from `Findings`.
SITE_COLUMNS = ("xyz", "elements", "occupancies", "assemblies", "groups")
ATOM = np.dtype([("xyz", np.float64, 3), *((name, np.int64) for name in (*SITE_COLUMNS[1:], "doubts", "rows"))])

_SAME_PLACE = 0.1  # Å; the images of a special position that is written with two decimals stay this close


@dataclass
class Draft:
    text: bytes
    items: Items
    block: int
    cell: Float64_2D
    formula: Float64_1D
    units: float
    symmetry: Symmetry
    atoms: Array  # of ATOM
    flags: int

    def written(self, tag: int) -> list[str]:
        """Each atom's value of a tag, as it is written, or an empty string."""
        values = self.items.rows(self.block, tag)
        return [values[row].strip() if row < len(values) else "" for row in self.atoms["rows"].tolist()]

    def doubted(self, doubt: int) -> list[int]:
        return np.flatnonzero(self.atoms["doubts"] & doubt).tolist()

    def multiplicities(self, group: Float64_3D) -> Float64_1D:
        """The number of each atom's images in the cell: the order of the group over that of the site's symmetry."""
        xyz, fixing = self.atoms["xyz"], np.zeros(len(self.atoms))
        for operator in group:
            steps = xyz @ operator[:, :3].T + operator[:, 3] - xyz
            fixing += np.linalg.norm((steps - np.rint(steps)) @ self.cell, axis=1) <= _SAME_PLACE
        return len(group) / fixing

    def counts(self, group: Float64_3D) -> Float64_1D:
        """How many atoms each row puts into the cell."""
        return self.multiplicities(group) * self.atoms["occupancies"] / OCCUPANCY_PARTS

    def by_element(self, counts: Float64_1D) -> Float64_1D:
        return np.bincount(self.atoms["elements"], counts, ELEMENTS)
