"""A record that is not periodic along an axis gets a cell in which it never meets its own image there."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.runtime.arrays import Array

VACUUM = 10.0  # Å

# A reader puts these among a record's flags, one for each open axis. They never reach its notes.
OPEN_A, OPEN_B, OPEN_C = OPEN_AXES = (1 << 48, 1 << 49, 1 << 50)
ANY_OPEN = OPEN_A | OPEN_B | OPEN_C

_SHORTEST = 1e-6  # Å, for the part of a vector that leaves the span of the others
_WORD = re.compile(r"[^\s\"'{}[\](),]+")
_TRUE, _FALSE = ("t", "true", "1"), ("f", "false", "0")
_LONGEST_TEXT = 100


@lru_cache(maxsize=64)
def _truth_values(text: str) -> list[bool]:
    """A word that is no truth value leaves it unknown which axes are open."""
    words = [word.strip(".") for word in _WORD.findall(text.lower())]
    if len(words) == 1 and not words[0].strip("tf"):
        words = list(words[0])
    is_known = all(word in _TRUE + _FALSE for word in words)
    return [word in _TRUE for word in words] if is_known else [False, False]


def periodicity_flag(periodic: Iterable[Any] | None) -> int:
    """From a truth value for each axis or one for all, also as text, or None where the record does not say."""
    if isinstance(periodic, list) and any(isinstance(each, str) for each in periodic):
        periodic = str(periodic)
    if isinstance(periodic, str):
        periodic = _truth_values(periodic[:_LONGEST_TEXT])
    stated = [] if periodic is None else list(periodic)
    if all(stated):
        return 0
    if len(stated) not in (1, 3):
        return notes.NOT_PERIODIC | notes.DATA_PASSED_OVER
    return notes.NOT_PERIODIC | sum(bit for bit, each in zip(OPEN_AXES, stated * 3, strict=False) if not each)


def _across(vector: Array, others: Array) -> Array:
    """The part of a vector that is perpendicular to the others."""
    return vector - vector @ np.linalg.pinv(others) @ others if others.any() else vector


def _completed(cell: Array, is_open: Array) -> Array:
    """An open axis without a vector of its own gets a unit vector, perpendicular to the others."""
    whole = np.where(is_open[:, None], 0.0, cell)
    missing = []
    for axis in np.flatnonzero(is_open):
        if np.isfinite(cell[axis]).all() and np.linalg.norm(_across(cell[axis], whole)) > _SHORTEST:
            whole[axis] = cell[axis]
        else:
            missing.append(axis)
    for axis in missing:
        normal = max((_across(unit, whole) for unit in np.eye(3)), key=np.linalg.norm)
        whole[axis] = normal / np.linalg.norm(normal)
    return whole


def widened(cell: Array, positions: Array, flags: int) -> Array:
    """The cell with at least VACUUM beyond the atoms along each open axis. Positions are Cartesian, and not wrapped.

    A cell that is unusable along a periodic axis comes back as it is, for the checks that all cells get.
    """
    is_open = np.array([flags & bit > 0 for bit in OPEN_AXES])
    if not (len(positions) and np.isfinite(positions).all() and np.isfinite(cell[~is_open]).all()):
        return cell
    try:
        whole = cell if abs(np.linalg.det(cell)) > _SHORTEST else _completed(cell, is_open)
        inverse = np.linalg.inv(whole)
    except np.linalg.LinAlgError:
        return cell
    heights = 1 / np.linalg.norm(inverse, axis=0)
    stretches = np.ptp(positions @ inverse, axis=0) + VACUUM / heights
    return whole * np.where(is_open, np.maximum(stretches, 1), 1)[:, None]
