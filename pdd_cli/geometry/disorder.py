"""Which listed atoms remain under `--disorder major` and `--no-hydrogens`."""

from collections import defaultdict

import numpy as np

from pdd_cli import notes, tolerances
from pdd_cli.arrays import Array, Float64_3D, starts_of
from pdd_cli.cif.listing import Sites
from pdd_cli.cif.periodic_table import HYDROGEN
from pdd_cli.settings import Settings
from pdd_cli.tolerances import OCCUPANCY_PARTS

_SLACK = OCCUPANCY_PARTS // 50  # how far rounded occupancies of alternatives may add up past one


def _minor_by_group(assemblies: list[int], groups: list[int], parts: Array) -> Array:
    """In each assembly the most occupied group wins, and on a tie the first by name.

    Files that name no assemblies reuse groups 1 and 2 for unrelated disorders. So a site above one half always
    stays, and one below goes if another group has the complementary occupancy.
    """
    members: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for atom, (assembly, group) in enumerate(zip(assemblies, groups, strict=True)):
        if group:
            members[assembly][group].append(atom)
    minor = np.zeros(len(parts), bool)
    for rivals in members.values():
        best = min(rivals, key=lambda group: (-parts[rivals[group]].mean(), group))
        outweighing = {int(part) for group in rivals if group != best for part in parts[rivals[group]]}
        for group, atoms in rivals.items():
            for atom in atoms:
                if group != best:
                    minor[atom] = 2 * parts[atom] <= OCCUPANCY_PARTS
                elif 2 * parts[atom] < OCCUPANCY_PARTS:
                    minor[atom] = OCCUPANCY_PARTS - parts[atom] in outweighing
    return minor


def _drop_close_rivals(sites: Sites, block: int, group: Float64_3D, atoms: Array, keep: Array) -> None:
    """From the most occupied site down, drop the partly occupied ones that are too close to be there with it."""
    from scipy.spatial import KDTree

    cell, xyz, parts = sites.cells[block], sites.xyz[atoms], sites.occupancies[atoms]
    images = (np.einsum("oij,aj->aoi", group[:, :, :3], xyz) + group[:, :, 3]).reshape(-1, 3) % 1
    shifts = np.mgrid[-1:2, -1:2, -1:2].reshape(3, -1).T
    tree = KDTree(images @ cell)
    beaten = np.zeros(len(atoms), bool)
    for atom in np.lexsort((*(xyz % 1).T, -sites.elements[atoms], -parts)).tolist():
        if not beaten[atom]:
            found = tree.query_ball_point((xyz[atom] % 1 + shifts) @ cell, tolerances.ALTERNATIVE)
            near = np.concatenate(found).astype(np.int64) // len(group)
            near = near[(parts[near] + parts[atom] <= OCCUPANCY_PARTS + _SLACK) & (parts[near] <= parts[atom])]
            # A hydrogen that close to a heavier atom is bonded to it.
            bonded = (sites.elements[atoms[near]] == HYDROGEN) != (sites.elements[atoms[atom]] == HYDROGEN)
            beaten[near[~bonded & (near != atom)]] = True
    keep[atoms[beaten]] = False


def _keep_major(sites: Sites, block: int, group: Float64_3D, keep: Array) -> None:
    atoms = np.arange(sites.starts[block], sites.starts[block + 1])
    assemblies, groups = sites.assemblies[atoms].tolist(), sites.groups[atoms].tolist()
    keep[atoms[_minor_by_group(assemblies, groups, sites.occupancies[atoms])]] = False
    ungrouped = np.array([not name for name in groups]) & (sites.occupancies[atoms] < OCCUPANCY_PARTS)
    loose = atoms[ungrouped & keep[atoms]]
    if len(loose) > 1:
        _drop_close_rivals(sites, block, group, loose, keep)


def select_sites(sites: Sites, groups: dict[int, Float64_3D], settings: Settings) -> Sites:
    """The sites that the settings keep, for the blocks in `groups`. Under `major`, they become fully occupied."""
    count = sites.starts[-1]
    keep = (sites.elements[:count] != HYDROGEN) | settings.hydrogens
    occupancies = sites.occupancies
    if settings.disorder == "major":
        for block, group in groups.items():
            if sites.flags[block] & notes.DISORDER:
                _keep_major(sites, block, group, keep)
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
