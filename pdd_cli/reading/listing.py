"""What one record lists, as the parsers that are written in Python give it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.crystals.periodic_table import HYDROGEN, SYMBOLS
from pdd_cli.errors import Unreadable
from pdd_cli.reading.open_directions import ANY_OPEN
from pdd_cli.runtime.arrays import Array

NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS)} | {"D": HYDROGEN, "T": HYDROGEN}

_LETTERS = re.compile(r"\s*([A-Za-z]*)")
_FORTRAN_EXPONENT = str.maketrans("dD", "ee")


class Listing(NamedTuple):
    """A mixed site is listed once for each of its elements."""

    cell: Array  # a, b and c as rows
    xyz: Array
    cartesian: bool
    elements: Sequence[int] | Array
    occupancies: Sequence[float] | Array | None = None  # None if every site is full
    flags: int = 0
    operators: tuple[str, ...] = ()
    disorder: Sequence[tuple[int, int]] | None = None  # each atom's assembly and group
    fields: Sequence[float] = ()


@lru_cache(maxsize=4096)
def element_of(name: str) -> int:
    """The atomic number in `Fe`, `FE`, `Fe2+`, `Fe1`, `Fe_pv/4a1c` or `26`. It is 0 for any other name."""
    if name.isdecimal():
        return int(name) if len(name) < 4 and int(name) < len(SYMBOLS) else 0
    letters = _LETTERS.match(name)
    return NUMBERS.get(letters[1].capitalize(), 0) if letters else 0


def number_of(word: str) -> float:
    """A number as C or Fortran writes it, or a fraction. Raises ValueError."""
    try:
        return float(word)
    except ValueError:
        above, slash, below = word.translate(_FORTRAN_EXPONENT).partition("/")
        if slash and not float(below):
            raise
        return float(above) / float(below) if slash else float(above)


def as_cell(vectors: Any, flags: int = 0) -> Array:
    """A record whose flags say that it is open in every direction needs no vectors."""
    if vectors is None and flags & ANY_OPEN == ANY_OPEN:
        return np.zeros((3, 3))
    if vectors is None:
        raise Unreadable("cell", "no unit cell: the record has no lattice vectors")
    try:
        return np.array(vectors, np.float64).reshape(3, 3)
    except (TypeError, ValueError, OverflowError):
        raise Unreadable("cell", "bad unit cell: it is not three vectors of three numbers") from None


def as_positions(rows: Any) -> Array:
    if rows is None:
        raise Unreadable("no-atoms", "no atoms: the record has no positions")
    try:
        return np.array(rows, np.float64).reshape(len(rows), 3)
    except (TypeError, ValueError, OverflowError):
        raise Unreadable("coordinates", "bad coordinates: a position is not three numbers") from None


def cell_from_parameters(parameters: Sequence[float]) -> Array:
    """From three lengths and three angles in degrees, with a along x and b in the xy plane."""
    lengths, angles = np.reshape(np.array(parameters, np.float64), (2, 3))
    if not ((lengths > 0) & (lengths < np.inf) & (angles > 0) & (angles < 180)).all():
        raise Unreadable("cell", "bad unit cell: a length or an angle is impossible")
    alpha, beta, gamma = np.sin(np.radians(90 - angles))  # cosines that are exactly 0 at 90 degrees
    squared_volume = 1 - alpha**2 - beta**2 - gamma**2 + 2 * alpha * beta * gamma
    if not squared_volume > 1e-14:
        raise Unreadable("cell", "bad unit cell: its three angles enclose no volume")
    sine = np.sqrt(1 - gamma**2)
    third = beta, (alpha - beta * gamma) / sine, np.sqrt(squared_volume) / sine
    return lengths[:, None] * np.array([(1, 0, 0), (gamma, sine, 0), third])


def with_mixtures(listing: Listing, contents: Sequence[Sequence[tuple[str, float]]]) -> Listing:
    """Fill each position of a listing with its symbols and their occupancies."""
    sizes = [len(content) for content in contents]
    return listing._replace(
        xyz=np.repeat(listing.xyz, sizes, axis=0),
        elements=[element_of(symbol) for content in contents for symbol, _ in content],
        occupancies=[as_occupancy(share) for content in contents for _, share in content],
    )


def as_occupancy(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise Unreadable("occupancy", "an occupancy is not a number") from None
