"""Which listed atoms remain under `--disorder major` and `--no-hydrogens`."""

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import HYDROGEN
from pdd_cli.crystals.rivals import minor_atoms
from pdd_cli.crystals.sites import Sites
from pdd_cli.runtime.arrays import Float64_3D, starts_of
from pdd_cli.settings import Settings
from pdd_cli.tolerances import OCCUPANCY_PARTS


def select_sites(sites: Sites, groups: dict[int, Float64_3D], settings: Settings) -> Sites:
    """The sites that the settings keep, for the blocks in `groups`. Under `major`, they become fully occupied."""
    count = sites.starts[-1]
    keep = (sites.elements[:count] != HYDROGEN) | settings.hydrogens
    occupancies = sites.occupancies
    if settings.disorder == "major":
        for block, operators in groups.items():
            if sites.flags[block] & notes.DISORDER:
                keep[minor_atoms(sites, block, operators, keep)] = False
        occupancies = np.full_like(occupancies, OCCUPANCY_PARTS)
    kept = np.flatnonzero(keep)
    return sites._replace(
        starts=starts_of(keep)[sites.starts],
        xyz=sites.xyz[kept],
        elements=sites.elements[kept],
        occupancies=occupancies[kept],
        assemblies=sites.assemblies[kept],
        groups=sites.groups[kept],
    )
