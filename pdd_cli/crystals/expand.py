"""From listed atoms and a group to the points of the cell: apply the operators, then merge what is close."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.apart import LANES, MOST_POINTS, all_apart
from pdd_cli.crystals.clusters import find_clusters, single_points
from pdd_cli.crystals.lattice import triangular_frame
from pdd_cli.crystals.merging import Cloud, Expansion, write_points
from pdd_cli.crystals.notes import OCCUPANCIES_ADDED, SYMMETRY_CONFLICT
from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.orbits import metric_misfit, write_orbit
from pdd_cli.crystals.periodic_table import ELEMENTS
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.crystals.sites import Sites
from pdd_cli.limits import MAX_ATOMS, MIN_CELL_LENGTH
from pdd_cli.runtime.arrays import Float32_2D, Float64_2D, Float64_3D, Int64_1D
from pdd_cli.runtime.kernels.jit import allocating_helper, inner_helper, kernel
from pdd_cli.tolerances import COINCIDENT, METRIC_EXACT, METRIC_ROUNDED, METRIC_WRONG

MISFIT, THIN_CELL, TOO_MANY_ATOMS, CROWDED = range(1, 5)


class Trials(NamedTuple):
    """Blocks, each with a group to expand it by. A block may be tried with several."""

    matrices: Float64_3D  # the operators of all the groups
    blocks: Int64_1D
    firsts: Int64_1D  # per trial, the place of its first operator
    orders: Int64_1D
    flags: Int64_1D  # those of the group, and OCCUPANCIES_ADDED, which changes how points merge

    def take(self, chosen: Int64_1D) -> "Trials":
        return Trials(self.matrices, *(column[chosen] for column in self[1:]))

    def operators(self, trial: int) -> Float64_3D:
        return self.matrices[self.firsts[trial] : self.firsts[trial] + self.orders[trial]]


@inner_helper
def _write_images(sites: Sites, block: int, cell: Float64_2D, group: Float64_3D, tolerance: float, cloud: Cloud) -> int:
    """Fill the cloud. Returns the number of images, or -1 if there is no room."""
    count = 0
    for atom in range(sites.starts[block], sites.starts[block + 1]):
        x, y, z = sites.xyz[atom, 0], sites.xyz[atom, 1], sites.xyz[atom, 2]
        end = write_orbit(cell, group, x, y, z, tolerance, cloud.xyz, count)
        if end < 0:
            return -1
        for image in range(count, end):
            cloud.atoms[image] = atom
        count, cloud.leaders[atom] = end, -1
    return count


@allocating_helper
def _expand_one(
    sites: Sites,
    block: int,
    group: Float64_3D,
    distance: float,
    cloud: Cloud,
    scratch: Float32_2D,
    trial: int,
    out: Expansion,
) -> int:
    """Returns a fault, or 0."""
    misfit = metric_misfit(sites.cells[block], group)
    if misfit > METRIC_WRONG:
        return MISFIT
    out.flags[trial] |= SYMMETRY_CONFLICT if misfit > METRIC_ROUNDED else 0
    basis, cell = triangular_frame(sites.cells[block])
    if not basis[0, 0] >= MIN_CELL_LENGTH * (1 - 1e-9):
        return THIN_CELL
    count = _write_images(sites, block, cell, group, min(distance, COINCIDENT), cloud)
    if count < 0:
        return TOO_MANY_ATOMS
    images = cloud.xyz[:count]
    if all_apart(cell, images, distance, scratch):
        clusters = single_points(basis, cell, images)
    else:
        clusters, sparse = find_clusters(basis, cell, images, distance)
        if not sparse:
            return CROWDED
    end = write_points(sites, cloud, clusters, cell, trial, misfit <= METRIC_EXACT, out)
    if end - out.crystals.starts[trial] > MAX_ATOMS:
        return TOO_MANY_ATOMS
    out.crystals.starts[trial + 1] = end
    return 0


@kernel
def _expand(sites: Sites, trials: Trials, distance: float, cloud: Cloud, scratch: Float32_2D, out: Expansion) -> None:
    for trial in range(len(trials.blocks)):
        out.crystals.starts[trial + 1] = out.crystals.starts[trial]
        out.occupancies.starts[trial + 1] = out.occupancies.starts[trial]
        first = trials.firsts[trial]
        group = trials.matrices[first : first + trials.orders[trial]]
        out.faults[trial] = _expand_one(sites, trials.blocks[trial], group, distance, cloud, scratch, trial, out)


def _empty_expansion(cells: Float64_3D, flags: Int64_1D, room: int) -> Expansion:
    count = len(cells)
    elements, multiplicities = np.empty((2, room), np.int32)
    return Expansion(
        crystals=Crystals(cells, np.zeros(count + 1, np.int64), np.empty((room, 3)), elements, multiplicities),
        occupancies=Occupancies(np.zeros(count + 1, np.int64), np.empty((room, 3), np.int32)),
        amounts=np.zeros((count, ELEMENTS), np.int64),
        flags=flags & OCCUPANCIES_ADDED,
        faults=np.zeros(count, np.int64),
        repeats=np.zeros(count, np.int64),
    )


def _without_spare_room(out: Expansion) -> Expansion:
    cells, starts, *by_point = out.crystals
    share_starts, shares = out.occupancies
    return out._replace(
        crystals=Crystals(cells, starts, *(column[: starts[-1]] for column in by_point)),
        occupancies=Occupancies(share_starts, shares[: share_starts[-1]]),
    )


def expand(sites: Sites, trials: Trials, merge_distance: float) -> Expansion:
    # Repeated atoms shrink when they merge, so there is room for more images than the limit on points.
    most_images = np.minimum(np.diff(sites.starts)[trials.blocks] * trials.orders, 4 * MAX_ATOMS)
    largest = int(most_images.max(initial=0))
    atoms, twins, copies = np.empty((3, largest), np.int64)
    leaders = np.empty(len(sites.elements), np.int64)
    cloud = Cloud(np.empty((largest, 3)), atoms, np.zeros(ELEMENTS, np.int64), twins, copies, leaders)
    scratch = np.zeros((3, MOST_POINTS + LANES), np.float32)
    out = _empty_expansion(sites.cells[trials.blocks], trials.flags, int(most_images.sum()))
    _expand(sites, trials, max(merge_distance, 1e-6), cloud, scratch, out)
    return _without_spare_room(out)
