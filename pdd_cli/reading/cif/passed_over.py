"""The flags of blocks that say more about their atoms than the one list that is read."""

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.reading.cif import tags
from pdd_cli.reading.cif.items import ATOMS_IN_FRAME, ATOMS_IN_TEXT, CLASH, LAST, ROWS, STRIDE, Items
from pdd_cli.runtime.arrays import Bool_1D, Int64_1D

_BESIDE_COORDINATES = [tags.FRACTIONAL, tags.CARTESIAN, tags.LABEL, tags.TYPE, tags.OCCUPANCY]


def _has_two_lists(items: Items) -> Bool_1D:
    """What is said of the atoms stands in two loops, whose rows may be other atoms or in another order."""
    columns = items.table[:, _BESIDE_COORDINATES]
    is_looped = (columns[..., STRIDE] > 1) & (columns[..., ROWS] > 0)
    ends = columns[..., LAST]
    last_end = np.where(is_looped, ends, 0).max(axis=1, keepdims=True)
    return (is_looped & (ends != last_end)).any(axis=1) | (items.table[:, tags.LABEL, CLASH] > 0)


def passed_over_flags(items: Items) -> Int64_1D:
    has_more = (items.states & (tags.MORE_GEOMETRY | tags.SUPERSPACE_GROUP) > 0) | _has_two_lists(items)
    has_second = items.states & (ATOMS_IN_TEXT | ATOMS_IN_FRAME) > 0
    is_masked = items.states & tags.SOLVENT_MASK > 0
    return has_more * notes.DATA_PASSED_OVER | has_second * notes.SECOND_STRUCTURE | is_masked * notes.SOLVENT_MASKED
