"""Which atom each hydrogen belongs to, and whether a crystal has the carbon of an organic one."""

import math

import numpy as np

from pdd_cli.crystals.periodic_table import CARBON, HYDROGEN
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.frames import Found, frame_of, make_found
from pdd_cli.overlays.grid import NEAREST_ROOM, NO_SITE, Grid, find_near, insert, make_grid, start_kind
from pdd_cli.overlays.material.radii import NITROGEN, RADII
from pdd_cli.overlays.material.reduced_bases import reducing_multiples
from pdd_cli.overlays.vectors import ZERO, apply, distance, inverse, matrix_at, metric, product, row, set_row
from pdd_cli.runtime.arrays import Bool_1D, Float64_1D, Float64_3D, Int64_1D
from pdd_cli.runtime.kernels.jit import kernel
from pdd_cli.tolerances import BONDED, HYDROGEN_REACH


@kernel
def _survey(
    crystals: Crystals,
    multiples: Float64_3D,
    radii: Float64_1D,
    grid: Grid,
    found: Found,
    work: Int64_1D,
    held: Int64_1D,
    has_organic_carbon: Bool_1D,
) -> None:
    """The grid holds every atom but the hydrogens, and gives all that are within a distance."""
    for crystal in range(len(multiples)):
        first, multiple = crystals.starts[crystal], matrix_at(multiples, crystal)
        elements = crystals.elements[first : crystals.starts[crystal + 1]]
        frame = frame_of(metric(product(inverse(multiple), matrix_at(crystals.cells, crystal))))
        start_kind(grid, 0, len(elements), frame)
        for atom in range(len(elements)):
            set_row(grid.points, atom, apply(row(crystals.sites, first + atom), multiple))
            if elements[atom] != HYDROGEN:
                insert(grid, atom)
        for atom in range(len(elements)):
            element = elements[atom]
            if element != HYDROGEN and (element != CARBON or has_organic_carbon[crystal]):
                continue
            reach = HYDROGEN_REACH if element == HYDROGEN else 2 * radii[CARBON] + BONDED
            owner, least = NO_SITE, math.inf
            for at in range(find_near(grid, 0, frame, row(grid.points, atom), reach, found, 0, NEAREST_ROOM, work)):
                other, apart = elements[found.sites[at]], distance(row(found.vectors, at), ZERO)
                if apart < least:
                    owner, least = found.sites[at], apart
                if other == CARBON or (other == NITROGEN and element == CARBON):
                    has_organic_carbon[crystal] |= 1e-6 < apart <= radii[element] + radii[other] + BONDED
            if element == HYDROGEN and owner != NO_SITE:
                held[first + owner] += 1


def survey_hydrogens(crystals: Crystals) -> tuple[Int64_1D, Bool_1D]:
    """The number of hydrogens on each atom, and whether each crystal has a carbon that is bonded to H, C or N."""
    held, has_organic_carbon = np.zeros(len(crystals.sites), np.int64), np.zeros(len(crystals.cells), bool)
    grid, found = make_grid(int(crystals.sizes.max(initial=0))), make_found(NEAREST_ROOM)
    multiples = reducing_multiples(crystals.cells)
    _survey(crystals, multiples, RADII, grid, found, np.zeros(1, np.int64), held, has_organic_carbon)
    return held, has_organic_carbon
