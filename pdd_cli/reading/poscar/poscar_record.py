"""VASP's POSCAR and CONTCAR: one structure a file."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile

import numpy as np

from pdd_cli import limits
from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, quote
from pdd_cli.reading.listing import NUMBERS, Listing, element_of, number_of
from pdd_cli.reading.records import Piece, broken
from pdd_cli.reading.text.cutting import cut
from pdd_cli.reading.text.normalising import normalise
from pdd_cli.runtime.arrays import Array

_COMMENT = re.compile(r"[!#].*")
_LATER_HEADING = re.compile(r"cartesian|direct|lattice velocities.*|[cdk]", re.IGNORECASE)
_MOST_IN_A_LATER_ROW = 4  # velocities have three numbers, and the thermostat has four


def split(chunks: Iterable[bytes]) -> Iterator[Piece]:
    return cut(chunks, lambda text: [], lambda text: "")


def _leading_numbers(line: str) -> list[float]:
    numbers = []
    for word in _COMMENT.sub("", line).split():
        try:
            numbers.append(number_of(word))
        except ValueError:
            break
    return numbers


def _vectors(lines: Sequence[str], reason: str, what: str) -> Array:
    try:
        return np.array([line.split()[:3] for line in lines], np.float64).reshape(len(lines), 3)
    except ValueError:
        rows = [_leading_numbers(line)[:3] for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) < 3:
            raise Unreadable(reason, f"{what} is {quote(line.strip())}, not three numbers")
    return np.array(rows)


def _scale(line: str, cell: Array) -> Array:
    """The factor for each Cartesian axis. One negative number is the cell's volume."""
    factors = _leading_numbers(line)
    if len(factors) >= 3 and min(factors[:3]) > 0:
        return np.array(factors[:3])
    if len(factors) != 1 or not factors[0]:
        raise Unreadable("cell", f"bad unit cell: the scale is {quote(line.strip())}, not one or three factors")
    (factor,) = factors
    return np.full(3, factor if factor > 0 else np.cbrt(-factor / abs(np.linalg.det(cell))))


def _take_words(lines: list[str], fits: Callable[[str], bool]) -> list[str]:
    """Remove the first lines while they start with words that fit. VASP wraps long lists of species."""
    words: list[str] = []
    while lines and (found := list(takewhile(fits, _COMMENT.sub("", lines[0]).split()))):
        words += found
        del lines[0]
    return words


def _unnamed_elements(title: str, counts: list[int], rows: list[str]) -> tuple[list[int], int]:
    """VASP 4 has no line of species. Writers put them after each position, or in the title."""
    labels = [row.split()[-1].lstrip("!#") for row in rows]
    if all(label[:1].isalpha() and label not in ("T", "F") and element_of(label) for label in labels):
        return [element_of(label) for label in labels], 0
    named = [NUMBERS.get(word.rstrip("0123456789").partition("_")[0]) for word in title.split()[: len(counts)]]
    if len(named) < len(counts) or not all(named):
        raise broken("the POSCAR does not name its elements; add a line of them above the counts")
    return np.repeat(np.array(named), counts).tolist(), notes.ELEMENT_GUESSED


def _check_rest(lines: list[str]) -> None:
    """Only velocities and the state of a molecular dynamics run may follow the positions."""
    if lines and len(_leading_numbers(lines[0])) >= 3:
        raise broken("the POSCAR has more positions than its counts add up to")
    for line in lines:
        bare = _COMMENT.sub("", line).strip()
        is_state = len(bare.split()) == len(_leading_numbers(bare)) <= _MOST_IN_A_LATER_ROW
        if not (is_state or _LATER_HEADING.fullmatch(bare)):
            raise broken(f"the POSCAR goes on after its positions, with {quote(bare)}; for a trajectory, see --format")


def _lines(data: bytes) -> list[str]:
    """The title may be empty, so blank lines before it count only if the scale is not in its place."""
    lines = normalise(data).decode().rstrip(" \t\n\x1a").split("\n")
    while len(lines) > 2 and not lines[0].strip() and not _starts_with_title(lines):
        del lines[0]
    return lines


def _starts_with_title(lines: list[str]) -> bool:
    return bool(_leading_numbers(lines[1])) and len(_leading_numbers(lines[2])) >= 3


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    lines = _lines(data)
    if len(lines) < 8:
        raise broken("not a POSCAR, or cut short: it has fewer than eight lines")
    title, rest = lines[0], lines[5:]
    cell = _vectors(lines[2:5], "cell", "bad unit cell: a lattice vector")
    scale = _scale(lines[1], cell)
    species = _take_words(rest, lambda word: word[0].isalpha())
    counts = [int(word) for word in _take_words(rest, lambda word: word.isdecimal() and len(word) < 10)]
    if not counts or len(species) not in (0, len(counts)):
        raise broken(f"the POSCAR names {len(species)} species, and has {len(counts)} counts of atoms")
    if (total := sum(counts)) > limits.MAX_ATOMS:
        raise Unreadable("too-large", f"the record lists more than the limit of {limits.MAX_ATOMS:,} atoms")
    if rest and rest[0].lstrip().lower().startswith("s"):  # selective dynamics
        del rest[0]
    if len(rest) <= total:
        raise broken(f"the POSCAR is cut short: it has {max(len(rest) - 1, 0)} of {total} positions")
    mode, rows = rest[0].lstrip().lower(), rest[1 : total + 1]
    if _leading_numbers(mode):
        raise broken("the POSCAR does not say whether its positions are Direct or Cartesian")
    xyz = _vectors(rows, "coordinates", "bad coordinates: a position")
    _check_rest(rest[total + 1 :])
    if species:
        elements, flags = np.repeat([element_of(name) for name in species], counts).tolist(), 0
    else:
        elements, flags = _unnamed_elements(title, counts, rows)
    cartesian = mode.startswith(("c", "k"))
    return Listing(cell * scale, xyz * scale if cartesian else xyz, cartesian, elements, flags=flags)
