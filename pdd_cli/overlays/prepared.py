"""The tried cells of the crystals in a batch of pairs. Each crystal is folded once, however many pairs name it."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.cells import Cells, Kinds, fold, make_cells, make_kinds, sort_kinds
from pdd_cli.overlays.frames import Found, make_found
from pdd_cli.overlays.grid import NEAREST_ROOM
from pdd_cli.overlays.reused_room import room_for
from pdd_cli.overlays.vectors import matrix_at
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Float64_3D, Int64_1D
from pdd_cli.runtime.kernels.jit import kernel
from pdd_cli.tolerances import TRANSLATIONS


class Prepared(NamedTuple):
    starts: Int64_1D  # crystal i has the cells from starts[i] to starts[i + 1], the smallest first
    multiples: Float64_3D  # for each cell, its crystal's own cell in terms of it
    keys: Float64_2D  # for each cell, the coordinates that `lattice_keys` gives
    cells: Cells


@kernel
def _fold_all(
    crystals: Crystals, prepared: Prepared, tolerances: Float64_1D, kinds: Kinds, found: Found, work: Int64_1D
) -> None:
    for crystal in range(len(crystals.cells)):
        for cell in range(prepared.starts[crystal], prepared.starts[crystal + 1]):
            if cell == prepared.starts[crystal]:
                sort_kinds(crystals.elements[crystals.starts[crystal] : crystals.starts[crystal + 1]], kinds)
            multiple = matrix_at(prepared.multiples, cell)
            fold(crystals, crystal, kinds, multiple, tolerances[cell], prepared.cells, cell, found, work)


def _make_room(atoms: int) -> tuple[Kinds, Found, Int64_1D]:
    return make_kinds(atoms), make_found(NEAREST_ROOM), np.zeros(1, np.int64)


def fold_crystals(crystals: Crystals, reductions: Array, wanted: Array, spare_rows: int = 0) -> Prepared:
    """Fold the crystals that a mask marks into their tried cells. A cell that they do not fold into has no sites.

    With spare rows, an empty cell with room for so many atoms follows.
    """
    is_tried = (reductions["atoms"][:, ::-1] > 0) & wanted[:, None]
    owners, places = is_tried.nonzero()
    levels = len(TRANSLATIONS) - 1 - places
    sizes = crystals.sizes[owners]
    multiples = reductions["multiples"][owners, levels].astype(np.float64)
    keys = reductions["keys"][owners, levels]
    rows = np.append(sizes, spare_rows) if spare_rows else sizes
    prepared = Prepared(owners.searchsorted(np.arange(len(wanted) + 1)), multiples, keys, make_cells(rows))
    _fold_all(crystals, prepared, np.array(TRANSLATIONS)[levels], *room_for(_make_room, int(sizes.max(initial=0))))
    return prepared


def prepare(crystals: Crystals, reductions: Array, wanted: Array) -> Prepared:
    prepared = fold_crystals(crystals, reductions, wanted)
    assert prepared.cells.sizes.all(), "the reductions belong to other crystals"
    return prepared
