"""Fractional coordinates for blocks that give Cartesian ones only."""

import re
from typing import NamedTuple

import numpy as np

from pdd_cli import tolerances
from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif import tags
from pdd_cli.reading.cif.draft import Draft
from pdd_cli.reading.cif.masks import joined
from pdd_cli.reading.cif.scanner import scan
from pdd_cli.runtime.arrays import Array


class _Spelling(NamedTuple):
    matrix: list[str]  # row by row, or one tag that holds a list
    vector: list[str]


def _spellings(stem: str) -> list[_Spelling]:
    """The dictionary's current names, its names in CIF 1.1, and those of mmCIF."""
    forms = (
        ("transform_mat_{}{}", "transform_vec_{}"),
        ("tran_matrix_{}{}", "tran_vector_{}"),
        ("transf_matrix[{}][{}]", "transf_vector[{}]"),
    )
    prefix = f"_atom_sites_{stem}_"
    by_entry = [
        _Spelling(
            [prefix + matrix.format(i, j) for i in "123" for j in "123"], [prefix + vector.format(i) for i in "123"]
        )
        for matrix, vector in forms
    ]
    return [*by_entry, _Spelling([prefix + "transform_matrix"], [prefix + "transform_vector"])]


_TO_CARTESIAN, _TO_FRACTIONAL = _spellings("cartn"), _spellings("fract")
_NAMES = tuple(name for spelling in _TO_CARTESIAN + _TO_FRACTIONAL for name in spelling.matrix + spelling.vector)


def _written(text: bytes) -> dict[str, str]:
    """The value of each of the names that the block has."""
    items = scan(joined([text]), _NAMES)
    present = np.flatnonzero(items.table[0, tags.COUNT :].any(axis=1)).tolist()
    return {_NAMES[place]: value for place in present for value in items.column(0, tags.COUNT + place)[:1]}


def _numbers(values: list[str]) -> Array:
    """Without their uncertainties, and without the brackets of a list. Raises ValueError."""
    return np.array([float(word) for word in re.sub(r"\(\d*\)|[\[\]]", " ", " ".join(values)).split()])


def _transformation(written: dict[str, str], spellings: list[_Spelling]) -> tuple[Array, Array] | None:
    for matrix, vector in spellings:
        if all(name in written for name in matrix):
            zero = "0" if len(vector) == 3 else "0 0 0"
            entries = _numbers([written[name] for name in matrix])
            shift = _numbers([written.get(name, zero) for name in vector])
            return entries.reshape(3, 3), shift.reshape(3)
    return None


def _stated_axes(text: bytes) -> tuple[Array, Array] | None:
    """The cell vectors as rows and the cell's origin, in the file's Cartesian frame."""
    written = _written(text)
    if found := _transformation(written, _TO_CARTESIAN):
        return found[0].T, found[1]
    if found := _transformation(written, _TO_FRACTIONAL):
        axes = np.linalg.inv(found[0]).T
        return axes, -found[1] @ axes
    return None


def make_fractional(draft: Draft) -> None:
    """Without a stated matrix, a lies along x and b in the xy plane."""
    cell, lengths = draft.cell, np.linalg.norm(draft.cell, axis=1)
    try:
        with np.errstate(all="ignore"):
            stated = _stated_axes(draft.text)
            axes, origin = stated or (cell, np.zeros(3))
            misfit = abs(axes @ axes.T - cell @ cell.T) / np.outer(lengths, lengths)
        if not (misfit.max() <= tolerances.METRIC_WRONG and abs(origin).max() < 1e6):
            raise ValueError
        draft.atoms["xyz"] = (draft.atoms["xyz"] - origin) @ np.linalg.inv(axes)
    except ValueError:
        message = "the matrix for the Cartesian coordinates is not numbers, or does not fit the cell"
        raise Unreadable("coordinates", message) from None
    if not stated:
        draft.flags |= notes.AXES_ASSUMED
