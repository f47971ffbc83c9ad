"""Fractional coordinates for blocks that give Cartesian ones only."""

import numpy as np

from pdd_cli import notes, tolerances
from pdd_cli.arrays import Array, Float64_2D
from pdd_cli.cif import tags
from pdd_cli.cif.scanner import Items
from pdd_cli.errors import Unreadable


def _stated(items: Items, block: int, spellings: tuple[range, ...]) -> tuple[Array, Array] | None:
    for entries in spellings:
        columns = [items.column(block, tag) for tag in entries]
        if all(columns[:9]):
            numbers = np.array([float(column[0].split("(")[0]) if column else 0.0 for column in columns])
            return numbers[:9].reshape(3, 3), numbers[9:]
    return None


def _stated_axes(items: Items, block: int) -> tuple[Array, Array] | None:
    """The cell vectors as rows and the cell's origin, in the file's Cartesian frame."""
    if found := _stated(items, block, tags.TO_CARTESIAN):
        return found[0].T, found[1]
    if found := _stated(items, block, tags.TO_FRACTIONAL):
        axes = np.linalg.inv(found[0]).T
        return axes, -found[1] @ axes
    return None


def make_fractional(items: Items, block: int, cell: Float64_2D, xyz: Float64_2D) -> int:
    """Convert in place, and return flags. Without a stated matrix, a lies along x and b in the xy plane."""
    try:
        stated = _stated_axes(items, block)
        axes, origin = stated or (cell, np.zeros(3))
        lengths = np.linalg.norm(cell, axis=1)
        if not (abs(axes @ axes.T - cell @ cell.T) / np.outer(lengths, lengths)).max() <= tolerances.METRIC_WRONG:
            raise ValueError
        xyz[:] = (xyz - origin) @ np.linalg.inv(axes)
    except ValueError:
        message = "the matrix for the Cartesian coordinates is not numbers, or does not fit the cell"
        raise Unreadable("coordinates", message) from None
    return 0 if stated else notes.AXES_ASSUMED
