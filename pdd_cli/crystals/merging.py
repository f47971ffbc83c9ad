"""From clusters of images to the points of a crystal: their means, element codes and occupancies."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.clusters import Clusters
from pdd_cli.crystals.lattice import to_fractional
from pdd_cli.crystals.notes import DISORDER, MERGED_ATOMS, OCCUPANCIES_ADDED
from pdd_cli.crystals.occupancies import Occupancies, join_occupancies
from pdd_cli.crystals.periodic_table import ELEMENTS
from pdd_cli.crystals.point_sets import Crystals, join_crystals
from pdd_cli.crystals.sites import Sites
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int64_1D, Int64_2D
from pdd_cli.runtime.kernels.jit import helper, inner_helper
from pdd_cli.runtime.kernels.ordering import mix
from pdd_cli.tolerances import COINCIDENT, OCCUPANCY_PARTS

_HALF = OCCUPANCY_PARTS // 2 + OCCUPANCY_PARTS // 100  # two rows can add up if neither is above this
_LARGEST_SEARCHED = 2000  # members of a cluster; looking for repeats among them takes all pairs


class Expansion(NamedTuple):
    """One crystal for each trial of a block with a group. A failed trial has no points."""

    crystals: Crystals
    occupancies: Occupancies
    amounts: Int64_2D  # per trial and element, the sum of occupancies in OCCUPANCY_PARTS
    flags: Int64_1D
    faults: Int64_1D
    repeats: Int64_1D  # per trial, 1 if partly occupied rows are images of each other, and might add up

    def take(self, chosen: Int64_1D) -> "Expansion":
        crystals, occupancies, *columns = self
        return Expansion(crystals.take(chosen), occupancies.take(chosen), *(column[chosen] for column in columns))

    def followed_by(self, other: "Expansion") -> "Expansion":
        crystals = join_crystals([self.crystals, other.crystals])
        occupancies = join_occupancies([self.occupancies, other.occupancies])
        columns = (np.concatenate([own, more]) for own, more in zip(self[2:], other[2:], strict=True))
        return Expansion(crystals, occupancies, *columns)


class Cloud(NamedTuple):
    """The images of one block's atoms before merging, and room to work."""

    xyz: Float64_2D
    atoms: Int64_1D  # the listed atom that each is an image of
    parts: Int64_1D  # per element, the occupancy of the cluster in hand
    twins: Int64_1D  # per member of that cluster, the first member that it repeats
    copies: Int64_1D  # per first member, how many stand for it
    leaders: Int64_1D  # per listed atom, the point that stands for its orbit, or -1


@inner_helper
def _repeats(sites: Sites, cloud: Cloud, clusters: Clusters, a: int, b: int, trial: int, out: Expansion) -> bool:
    """Whether two members are one atom written twice. Rows with the very same coordinates share a site instead.

    Partly occupied rows that are images of each other can be either. They add up in a trial that is flagged so.
    """
    first, second = cloud.atoms[clusters.members[a]], cloud.atoms[clusters.members[b]]
    if sites.elements[first] != sites.elements[second] or sites.occupancies[first] != sites.occupancies[second]:
        return False
    square, listed_apart = 0.0, False
    for d in range(3):
        step = clusters.offsets[a, d] - clusters.offsets[b, d]
        square += step * step
        listed_apart |= sites.xyz[first, d] != sites.xyz[second, d]
    if square > COINCIDENT * COINCIDENT:
        return False
    if listed_apart and sites.occupancies[first] <= _HALF:
        out.repeats[trial] = 1
        return not out.flags[trial] & OCCUPANCIES_ADDED
    return listed_apart or first == second or sites.occupancies[first] == OCCUPANCY_PARTS


@inner_helper
def _add_share(out: Expansion, trial: int, point: int, element: int, parts: int) -> None:
    share = out.occupancies.shares[out.occupancies.starts[trial + 1]]
    share[0], share[1], share[2] = point - out.crystals.starts[trial], element, parts
    out.occupancies.starts[trial + 1] += 1


@helper
def _write_element(parts: Int64_1D, low: int, high: int, out: Expansion, trial: int, point: int) -> None:
    """Empty `parts`, which has elements from low to high, into a merged point's code, shares and the amounts."""
    main, total, kinds, mixture = low, 0, 0, 0
    for element in range(low, high + 1):
        total += parts[element]
        kinds += parts[element] > 0
        main = element if parts[element] > parts[main] else main
    for element in range(low, high + 1):
        if parts[element]:
            out.amounts[trial, element] += min(parts[element], OCCUPANCY_PARTS)
            if kinds > 1 or total < OCCUPANCY_PARTS:
                _add_share(out, trial, point, element, min(parts[element], OCCUPANCY_PARTS))
            mixture = mix(mix(mixture, element), (100 * parts[element] + total // 2) // total)
            parts[element] = 0
    out.flags[trial] |= (MERGED_ATOMS if total > 1.5 * OCCUPANCY_PARTS else 0) | (DISORDER if kinds > 1 else 0)
    out.crystals.elements[point] = main + (256 * (1 + (mixture & 0x3FFFFF)) if kinds > 1 else 0)


@inner_helper
def _merge(
    sites: Sites, cloud: Cloud, clusters: Clusters, first: int, end: int, mean: Float64_1D, trial: int, out: Expansion
) -> tuple[int, int, int]:
    """Find the mean of a cluster's distinct positions and add up its parts.

    Returns its first listed atom, and its lowest and highest atomic number.
    """
    atom, distinct, low, high = len(sites.elements), 0, ELEMENTS, 0
    for at in range(first, end):
        twin = at if end - first > _LARGEST_SEARCHED else first
        while twin < at and not (cloud.twins[twin] == twin and _repeats(sites, cloud, clusters, twin, at, trial, out)):
            twin += 1
        cloud.twins[at], cloud.copies[at] = twin, 0
        cloud.copies[twin] += 1
        listed = cloud.atoms[clusters.members[at]]
        atom = min(atom, listed)
        if twin == at:
            element = sites.elements[listed]
            cloud.parts[element] += sites.occupancies[listed]
            distinct, low, high = distinct + 1, min(low, element), max(high, element)
    for d in range(3):
        mean[d] = 0.0
        for at in range(first, end):
            mean[d] += clusters.offsets[at, d] / (cloud.copies[cloud.twins[at]] * distinct)
    return atom, low, high


@helper
def write_points(
    sites: Sites, cloud: Cloud, clusters: Clusters, cell: Float64_2D, trial: int, symmetric: bool, out: Expansion
) -> int:
    """One point per cluster; an endless chain has no mean, and keeps its points. Returns where they end.

    Clusters that hold images of one listed atom are images of each other, so the first stands for them all.
    """
    crystals, at, loose_until = out.crystals, 0, 0
    point = crystals.starts[trial]
    while at < len(clusters.members):
        if at >= loose_until and clusters.sizes[at] < 0:
            loose_until = at - clusters.sizes[at]
            out.flags[trial] |= DISORDER
        size, member = 1 if at < loose_until else clusters.sizes[at], clusters.members[at]
        site, atom = crystals.sites[point], cloud.atoms[member]
        if size == 1:
            element, parts = sites.elements[atom], sites.occupancies[atom]
            crystals.elements[point] = element
            out.amounts[trial, element] += parts
            if parts < OCCUPANCY_PARTS:
                _add_share(out, trial, point, element, parts)
            for d in range(3):
                site[d] = cloud.xyz[member, d]
        else:
            atom, low, high = _merge(sites, cloud, clusters, at, at + size, site, trial, out)
            _write_element(cloud.parts, low, high, out, trial, point)
            x, y, z = site[0], site[1], site[2]
            for d in range(3):
                site[d] = cloud.xyz[member, d] + to_fractional(cell, x, y, z, d)
        if not symmetric or cloud.leaders[atom] < crystals.starts[trial]:
            cloud.leaders[atom] = point
        crystals.multiplicities[point] = 0
        crystals.multiplicities[cloud.leaders[atom]] += 1
        point, at = point + 1, at + size
    return point
