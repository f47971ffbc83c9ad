"""Which partly occupied atoms lose to an alternative under `--disorder major`.

An atom goes only if a rival of it stays, so nothing that is merely partly present, such as a guest, is lost.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pdd_cli import tolerances
from pdd_cli.crystals.periodic_table import HYDROGEN
from pdd_cli.crystals.sites import Sites
from pdd_cli.runtime.arrays import Bool_1D, Float64_2D, Float64_3D, Int64_1D
from pdd_cli.tolerances import OCCUPANCY_PARTS

_FULL = OCCUPANCY_PARTS + OCCUPANCY_PARTS // 50  # what the rounded occupancies of alternatives may add up to
_NEIGHBOURING_CELLS = np.mgrid[-1:2, -1:2, -1:2].reshape(3, -1).T


class _Component(NamedTuple):
    """Atoms that are present together. Files reuse a group's number for unrelated disorders, which the occupancy
    tells apart."""

    occupancy: int
    group: int
    assembly: int


def _clashes(cell: Float64_2D, operators: Float64_3D, xyz: Float64_2D, elements: Int64_1D) -> list[Int64_1D]:
    """For each atom, the others that have an image too close for both to be present."""
    from scipy.spatial import KDTree

    images = (np.einsum("oij,aj->aoi", operators[:, :, :3], xyz) + operators[:, :, 3]).reshape(-1, 3) % 1
    places = (xyz[:, None] % 1 + _NEIGHBOURING_CELLS) @ cell
    found = KDTree(images @ cell).query_ball_point(places, tolerances.ALTERNATIVE)
    is_hydrogen = elements == HYDROGEN
    clashes = []
    for atom, by_cell in enumerate(found):
        near = np.array([image for listed in by_cell for image in listed], np.int64) // len(operators)
        is_bonded = is_hydrogen[near] != is_hydrogen[atom]  # a hydrogen that close to a heavier atom
        clashes.append(near[~is_bonded & (near != atom)])
    return clashes


class _Contest:
    """Components that stay, each with the occupancy that it has displaced in other groups."""

    def __init__(self) -> None:
        self.displaced: dict[_Component, dict[int, int]] = {}

    def room(self, winner: _Component, loser: _Component) -> int:
        """What is left of a full site if the loser is one more alternative to the winner; negative if it cannot be."""
        are_rival_groups = loser.group != winner.group and (loser.group < 0) == (winner.group < 0)
        if not are_rival_groups or 2 * loser.occupancy > OCCUPANCY_PARTS:
            return -1
        others = sum(parts for group, parts in self.displaced[winner].items() if group != loser.group)
        return _FULL - winner.occupancy - others - loser.occupancy

    def enter(self, component: _Component, rivals: list[_Component]) -> None:
        """It loses to the rival whose site it fills best. If it fits with none, it stays."""
        possible = [rival for rival in rivals if rival in self.displaced and self.room(rival, component) >= 0]
        if possible:
            winner = min(possible, key=lambda rival: self.room(rival, component))
            self.displaced[winner].setdefault(component.group, component.occupancy)
            self.displaced.pop(component, None)
        else:
            self.displaced.setdefault(component, {})


def _minor_components(clashing: dict[_Component, set[_Component]]) -> set[_Component]:
    """From the most occupied down, and on a tie by group: first among those that overlap, then within assemblies.

    In an assembly, pairs that fill a site exactly go first, so that 52:48 is not mixed up with 50:50.
    A negative group is disordered with its own image. Its only rivals are other negative groups, if they overlap it
    or share a named assembly with it.
    """

    def rank(component: _Component) -> tuple[int, int, int]:
        return -component.occupancy, abs(component.group), component.assembly

    ranked, contest = sorted(clashing, key=rank), _Contest()
    for component in ranked:
        contest.enter(component, sorted(clashing[component], key=rank))
    for pairs_only in (True, False):
        for place, component in enumerate(ranked):
            has_met_no_rival = contest.displaced.get(component) == {}
            if has_met_no_rival and (component.group > 0 or component.assembly):
                beside = [other for other in ranked[:place] if other.assembly == component.assembly]
                pairs = [other for other in beside if other.occupancy + component.occupancy == OCCUPANCY_PARTS]
                contest.enter(component, pairs if pairs_only else beside)
    return set(ranked) - set(contest.displaced)


def _minor_by_group(sites: Sites, atoms: Int64_1D, clashes: list[Int64_1D]) -> Bool_1D:
    columns = (column[atoms].tolist() for column in (sites.occupancies, sites.groups, sites.assemblies))
    components = list(map(_Component, *columns))
    clashing: dict[_Component, set[_Component]] = defaultdict(set)
    for component, near in zip(components, clashes, strict=True):
        if component.group:
            clashing[component].update(components[other] for other in near.tolist() if components[other].group)
    minor = _minor_components(clashing)
    return np.array([component in minor for component in components])


def _minor_by_distance(sites: Sites, atoms: Int64_1D, clashes: list[Int64_1D], by_group: Bool_1D) -> Bool_1D:
    """From the most occupied down, each atom that stays displaces those in no group that are too close to it."""
    parts, is_loose = sites.occupancies[atoms], sites.groups[atoms] == 0
    minor = by_group.copy()
    for atom in np.lexsort((*(sites.xyz[atoms] % 1).T, -sites.elements[atoms], is_loose, -parts)).tolist():
        if not minor[atom]:
            near = clashes[atom]
            minor[near[is_loose[near] & (parts[near] <= min(parts[atom], _FULL - parts[atom]))]] = True
    return minor


def minor_atoms(sites: Sites, block: int, operators: Float64_3D, considered: Bool_1D) -> Int64_1D:
    """The places in `sites` of the block's atoms that go, among those that are considered."""
    atoms = np.arange(sites.starts[block], sites.starts[block + 1])
    atoms = atoms[considered[atoms] & (sites.occupancies[atoms] < OCCUPANCY_PARTS)]
    if len(atoms) < 2:
        return atoms[:0]
    clashes = _clashes(sites.cells[block], operators, sites.xyz[atoms], sites.elements[atoms])
    by_group = _minor_by_group(sites, atoms, clashes)
    return atoms[_minor_by_distance(sites, atoms, clashes, by_group)]
