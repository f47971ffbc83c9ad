"""One crystal in memory, as overlays take it. People call them in loops, so small things are done without NumPy."""

import math
from typing import Any, NamedTuple

import numpy as np

from pdd_cli import limits
from pdd_cli.api.points import Floats, as_point_set
from pdd_cli.api.site_contents import Contents, contents_of, pymatgen_contents
from pdd_cli.errors import ArgumentError

_THINNEST_CELL = 1e-3  # Å between opposite faces
_FARTHEST_ATOM = 1e6  # Å from the origin: beyond it, too few digits are left


class LoneCrystal(NamedTuple):
    cell: Floats
    sites: Floats  # fractional
    contents: Contents


def _cross(u: list[float], v: list[float]) -> tuple[float, float, float]:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


def _require_sizes(name: str, cell: Floats, points: Floats) -> None:
    """Each test fails for NaN too."""
    if not 0 < len(points) <= limits.MAX_ATOMS:
        raise ArgumentError(f"{name} has {len(points):,} atoms, and the limit is from 1 to {limits.MAX_ATOMS:,}")
    a, b, c = cell.tolist()
    faces = _cross(a, b), _cross(b, c), _cross(c, a)
    volume = abs(faces[0][0] * c[0] + faces[0][1] * c[1] + faces[0][2] * c[2])
    is_thick = volume > _THINNEST_CELL * max(math.hypot(*face) for face in faces)
    if not (is_thick and max(math.hypot(*a), math.hypot(*b), math.hypot(*c)) <= limits.MAX_CELL_LENGTH):
        span = f"{_THINNEST_CELL:g} to {limits.MAX_CELL_LENGTH:g} Å"
        raise ArgumentError(f"the cell of {name} must measure from {span} in each direction")
    if not abs(points).max() <= _FARTHEST_ATOM:
        raise ArgumentError(
            f"{name} must have finite coordinates, with no atom more than {_FARTHEST_ATOM:g} Å from the origin"
        )


def lone_crystal(name: str, thing: Any, labels: dict[str, int]) -> LoneCrystal:
    """From a PointSet, ASE `Atoms` or a pymatgen `Structure`. `labels` is as for `contents_of`."""
    if hasattr(type(thing), "species_and_occu") and all(getattr(getattr(thing, "lattice", None), "pbc", [False])):
        cell, listed = np.asarray(thing.lattice.matrix, np.float64), thing.sites
        sites = np.array([site.frac_coords for site in listed], np.float64).reshape(-1, 3)
        _require_sizes(name, cell, sites @ cell)
        return LoneCrystal(cell, sites, pymatgen_contents([site.species for site in listed]))
    given = as_point_set(thing)
    if given.lattice.shape != (3, 3):
        raise ArgumentError(f"{name} must be a crystal that is periodic in all of three dimensions, not {given!r}")
    _require_sizes(name, given.lattice, given.points)
    return LoneCrystal(given.lattice, given.points @ np.linalg.inv(given.lattice), contents_of(thing, given, labels))
