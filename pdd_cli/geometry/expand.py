"""From listed atoms and a group to the points of the cell: apply the operators, then merge what is close."""

from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Float64_1D, Float64_2D, Float64_3D, Int64_1D, Int64_2D, starts_of
from pdd_cli.cif.listing import Sites
from pdd_cli.cif.periodic_table import ELEMENTS
from pdd_cli.compiled.jit import allocating_helper, helper, kernel
from pdd_cli.compiled.ordering import mix
from pdd_cli.geometry.clusters import Clusters, find_clusters
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.geometry.lattice import to_fractional, triangular_frame
from pdd_cli.geometry.occupancies import Occupancies
from pdd_cli.geometry.orbits import metric_misfit, write_orbit
from pdd_cli.limits import MAX_ATOMS, MIN_CELL_LENGTH
from pdd_cli.notes import DISORDER, MERGED_ATOMS, SYMMETRY_CONFLICT
from pdd_cli.tolerances import COINCIDENT, METRIC_EXACT, METRIC_ROUNDED, METRIC_WRONG, OCCUPANCY_PARTS

MISFIT, THIN_CELL, TOO_MANY_ATOMS, CROWDED = range(1, 5)


class Expansion(NamedTuple):
    """One crystal for each trial of a block with a group. A failed trial has no points."""

    crystals: Crystals
    occupancies: Occupancies
    amounts: Int64_2D  # per trial and element, the sum of occupancies in OCCUPANCY_PARTS
    flags: Int64_1D
    faults: Int64_1D


class _Cloud(NamedTuple):
    """The images of one block's atoms before merging."""

    xyz: Float64_2D
    atoms: Int64_1D  # the listed atom that each is an image of
    parts: Int64_1D  # per element, the occupancy of the cluster in hand
    twins: Int64_1D  # per member of that cluster, the first member that it repeats
    copies: Int64_1D  # per first member, how many stand for it


@helper
def _repeats(sites: Sites, cloud: _Cloud, clusters: Clusters, a: int, b: int) -> bool:
    """Whether two members are one atom written twice. Rows with the very same coordinates share a site instead."""
    first, second = cloud.atoms[clusters.members[a]], cloud.atoms[clusters.members[b]]
    square, listed_apart = 0.0, False
    for d in range(3):
        step = clusters.offsets[a, d] - clusters.offsets[b, d]
        square += step * step
        listed_apart |= sites.xyz[first, d] != sites.xyz[second, d]
    alike = sites.elements[first] == sites.elements[second] and sites.occupancies[first] == sites.occupancies[second]
    whole = sites.occupancies[first] == OCCUPANCY_PARTS
    return alike and square <= COINCIDENT * COINCIDENT and (listed_apart or whole or first == second)


@helper
def _add_share(out: Expansion, trial: int, point: int, element: int, parts: int) -> None:
    share = out.occupancies.shares[out.occupancies.starts[trial + 1]]
    share[0], share[1], share[2] = point - out.crystals.starts[trial], element, parts
    out.occupancies.starts[trial + 1] += 1


@helper
def _site_code(parts: Int64_1D, out: Expansion, trial: int, point: int) -> tuple[int, int]:
    """Empty `parts` into the amounts and shares. Returns the element code of the merged point, and flags."""
    main = total = kinds = mixture = 0
    for element in range(ELEMENTS):
        total += parts[element]
        kinds += parts[element] > 0
        main = element if parts[element] > parts[main] else main
    flags = (MERGED_ATOMS if total > 1.5 * OCCUPANCY_PARTS else 0) | (DISORDER if kinds > 1 else 0)
    for element in range(ELEMENTS):
        if parts[element]:
            out.amounts[trial, element] += min(parts[element], OCCUPANCY_PARTS)
            if kinds > 1 or total < OCCUPANCY_PARTS:
                _add_share(out, trial, point, element, min(parts[element], OCCUPANCY_PARTS))
            mixture = mix(mix(mixture, element), (100 * parts[element] + total // 2) // total)
            parts[element] = 0
    return main + (256 * (1 + (mixture & 0x3FFFFF)) if kinds > 1 else 0), flags


@helper
def _merge(sites: Sites, cloud: _Cloud, clusters: Clusters, first: int, end: int, mean: Float64_1D) -> int:
    """Find the mean of a cluster's distinct positions and add up its parts. Returns its first listed atom."""
    atom, distinct = len(sites.elements), 0
    for at in range(first, end):
        twin = at if end - first > 2000 else first
        while twin < at and not (cloud.twins[twin] == twin and _repeats(sites, cloud, clusters, twin, at)):
            twin += 1
        cloud.twins[at], cloud.copies[at] = twin, 0
        cloud.copies[twin] += 1
        listed = cloud.atoms[clusters.members[at]]
        atom = min(atom, listed)
        if twin == at:
            distinct += 1
            cloud.parts[sites.elements[listed]] += sites.occupancies[listed]
    for d in range(3):
        mean[d] = 0.0
        for at in range(first, end):
            mean[d] += clusters.offsets[at, d] / (cloud.copies[cloud.twins[at]] * distinct)
    return atom


@helper
def _write_points(
    sites: Sites,
    cloud: _Cloud,
    clusters: Clusters,
    cell: Float64_2D,
    trial: int,
    symmetric: bool,
    leaders: Int64_1D,
    out: Expansion,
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
        site, atom, x, y, z = crystals.sites[point], cloud.atoms[member], 0.0, 0.0, 0.0
        if size == 1:
            crystals.elements[point] = sites.elements[atom]
            out.amounts[trial, sites.elements[atom]] += sites.occupancies[atom]
            if sites.occupancies[atom] < OCCUPANCY_PARTS:
                _add_share(out, trial, point, sites.elements[atom], sites.occupancies[atom])
        else:
            atom = _merge(sites, cloud, clusters, at, at + size, site)
            x, y, z = site[0], site[1], site[2]
            crystals.elements[point], flags = _site_code(cloud.parts, out, trial, point)
            out.flags[trial] |= flags
        for d in range(3):
            site[d] = cloud.xyz[member, d] + (to_fractional(cell, x, y, z, d) if size > 1 else 0.0)
        if not symmetric or leaders[atom] < crystals.starts[trial]:
            leaders[atom] = point
        crystals.multiplicities[point] = 0
        crystals.multiplicities[leaders[atom]] += 1
        point, at = point + 1, at + size
    return point


@allocating_helper
def _expand_one(
    sites: Sites,
    block: int,
    group: Float64_3D,
    distance: float,
    cloud: _Cloud,
    leaders: Int64_1D,
    trial: int,
    out: Expansion,
) -> int:
    """Returns a fault, or 0."""
    misfit = metric_misfit(sites.cells[block], group)
    if misfit > METRIC_WRONG:
        return MISFIT
    out.flags[trial] = SYMMETRY_CONFLICT if misfit > METRIC_ROUNDED else 0
    basis, cell = triangular_frame(sites.cells[block])
    if not basis[0, 0] >= MIN_CELL_LENGTH * (1 - 1e-9):
        return THIN_CELL
    count, site = 0, np.empty(3)
    for atom in range(sites.starts[block], sites.starts[block + 1]):
        site[0], site[1], site[2] = sites.xyz[atom, 0], sites.xyz[atom, 1], sites.xyz[atom, 2]
        added = write_orbit(cell, group, site, min(distance, COINCIDENT), cloud.xyz[count:])
        if added < 0:
            return TOO_MANY_ATOMS
        for image in range(count, count + added):
            cloud.atoms[image] = atom
        count, leaders[atom] = count + added, -1
    clusters, sparse = find_clusters(basis, cell, cloud.xyz[:count], distance)
    if not sparse:
        return CROWDED
    end = _write_points(sites, cloud, clusters, cell, trial, misfit <= METRIC_EXACT, leaders, out)
    if end - out.crystals.starts[trial] > MAX_ATOMS:
        return TOO_MANY_ATOMS
    out.crystals.starts[trial + 1] = end
    return 0


@kernel
def _expand(
    sites: Sites,
    blocks: Int64_1D,
    matrices: Float64_3D,
    groups: Int64_1D,
    distance: float,
    cloud: _Cloud,
    leaders: Int64_1D,
    out: Expansion,
) -> None:
    for trial in range(len(blocks)):
        out.crystals.starts[trial + 1] = out.crystals.starts[trial]
        out.occupancies.starts[trial + 1] = out.occupancies.starts[trial]
        group = matrices[groups[trial] : groups[trial + 1]]
        out.faults[trial] = _expand_one(sites, blocks[trial], group, distance, cloud, leaders, trial, out)


def expand(sites: Sites, blocks: Int64_1D, groups: list[Float64_3D], merge_distance: float) -> Expansion:
    """Expand each of the blocks with the group at the same place. A block may be tried with several."""
    count, orders = len(blocks), np.array([len(group) for group in groups], np.int64)
    # Repeated atoms shrink when they merge, so there is room for more images than the limit on points.
    most = np.minimum(np.diff(sites.starts)[blocks] * orders, 4 * MAX_ATOMS)
    room, largest = int(most.sum()), int(most.max(initial=0))
    crystals = Crystals(
        sites.cells[blocks], np.zeros(count + 1, np.int64), np.empty((room, 3)), *np.empty((2, room), np.int32)
    )
    occupancies = Occupancies(np.zeros(count + 1, np.int64), np.empty((room, 3), np.int32))
    out = Expansion(crystals, occupancies, np.zeros((count, ELEMENTS), np.int64), *np.zeros((2, count), np.int64))
    atoms, twins, copies = np.empty((3, largest), np.int64)
    cloud = _Cloud(np.empty((largest, 3)), atoms, np.zeros(ELEMENTS, np.int64), twins, copies)
    matrices, leaders = np.concatenate([np.empty((0, 3, 4)), *groups]), np.empty(len(sites.elements), np.int64)
    _expand(sites, blocks, matrices, starts_of(orders), max(merge_distance, 1e-6), cloud, leaders, out)
    return out._replace(crystals=Crystals(*crystals[:2], *(column[: crystals.starts[-1]] for column in crystals[2:])))
