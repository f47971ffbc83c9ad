"""VASP's POSCAR and CONTCAR: reading one structure."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from itertools import takewhile

import numpy as np

from pdd_cli import limits
from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, quote
from pdd_cli.reading.listing import Listing, number_of
from pdd_cli.reading.poscar.poscar_elements import elements_of
from pdd_cli.reading.records import broken
from pdd_cli.reading.text.lines import lines_of, too_many_atoms
from pdd_cli.reading.text.normalising import normalise
from pdd_cli.runtime.arrays import Array

_COMMENT = re.compile(r"[!#].*")
_NEXT_FRAME = re.compile(r"direct\s++configuration", re.IGNORECASE)
_MAY_BE_ATOMS = re.compile(r"\Adirect\Z|occupanc|\[\[|(?<!\S)[-+]?[\d.][\d.e+-]*+\s++[-+]?[\d.]", re.IGNORECASE)
_FOURTH_DECIMAL = re.compile(r"\s*+(?:[^\s!#]++\s++){3}[^!#]*?(?<!\S)[-+]?\d*+\.\d")  # a moment, or an occupancy
_DECIMALS = re.compile(r"[\s\d+-]*+\.")
_LONGEST_BLANK = 1000
_MOST_IN_A_LATER_ROW = 4  # velocities have three numbers, and the thermostat has four


def _leading_numbers(line: str) -> list[float]:
    """Up to five."""
    numbers = []
    for word in _COMMENT.sub("", line).split(None, 5)[:5]:
        try:
            numbers.append(number_of(word))
        except ValueError:
            break
    return numbers


def _vectors(lines: Sequence[str], reason: str, what: str) -> Array:
    try:
        return np.array([line.split(None, 3)[:3] for line in lines], np.float64).reshape(len(lines), 3)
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


def _take_words(lines: deque[str], fits: Callable[[str], bool]) -> list[str]:
    """Remove the first lines while they start with words that fit. VASP wraps long lists of species."""
    words: list[str] = []
    while lines and (found := list(takewhile(fits, _COMMENT.sub("", lines[0]).split()))):
        words += found
        lines.popleft()
        if len(words) > limits.MAX_ATOMS:
            raise too_many_atoms()
    return words


def _rest_flag(lines: list[str], total: int) -> int:
    """Velocities, the state of a molecular dynamics run and plain words that follow say nothing of the atoms."""
    if lines and len(_leading_numbers(lines[0])) >= 3:
        raise broken("the POSCAR has more positions than its counts add up to")
    flags = vectors = 0
    for line in lines:
        bare = _COMMENT.sub("", line).strip()
        if _NEXT_FRAME.match(bare):
            raise broken(f"the POSCAR goes on with {quote(bare)}; for a trajectory, give --format ase:vasp-xdatcar")
        words = bare.split(None, _MOST_IN_A_LATER_ROW)
        if len(words) <= _MOST_IN_A_LATER_ROW and len(words) == len(_leading_numbers(bare)):
            vectors += len(words) == 3
        elif _MAY_BE_ATOMS.search(bare):
            flags = notes.DATA_PASSED_OVER
        flags |= notes.DATA_PASSED_OVER if "magmom" in line.lower() else 0  # in a comment too
        vectors -= 6 * bare.lower().startswith("lattice velocities")
    return flags if not total or vectors % total == 0 else notes.DATA_PASSED_OVER


def _lines(data: bytes) -> list[str]:
    """The title may be empty, and is then lost with the blank lines before it."""
    lines = lines_of(data)
    was_blank = not normalise(data[:_LONGEST_BLANK]).partition(b"\n")[0].strip()
    return ["", *lines] if was_blank and len(lines) > 2 and _lacks_title(lines) else lines


def _lacks_title(lines: list[str]) -> bool:
    """Whether the third lattice vector would be the species or the counts."""
    has_vectors = all(len(_leading_numbers(line)) >= 3 for line in lines[1:4])
    is_scale = len(_leading_numbers(lines[0])) in (1, 3)
    return is_scale and has_vectors and len(lines) > 4 and not _DECIMALS.match(lines[4])


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    lines = _lines(data)
    if len(lines) < 8:
        raise broken("not a POSCAR, or cut short: it has fewer than eight lines")
    title, rest = lines[0], deque(lines[5:])
    cell = _vectors(lines[2:5], "cell", "bad unit cell: a lattice vector")
    scale = _scale(lines[1], cell)
    species = _take_words(rest, lambda word: word[0].isalpha())
    counts = [int(word) for word in _take_words(rest, lambda word: word.isdecimal() and len(word) < 10)]
    if not counts or len(species) not in (0, len(counts)):
        raise broken(f"the POSCAR names {len(species)} species, and has {len(counts)} counts of atoms")
    if (total := sum(counts)) > limits.MAX_ATOMS:
        raise too_many_atoms()
    if rest and rest[0].lstrip().lower().startswith("s"):  # selective dynamics
        rest.popleft()
    if len(rest) <= total:
        raise broken(f"the POSCAR is cut short: it has {max(len(rest) - 1, 0)} of {total} positions")
    mode, body = rest.popleft().lstrip().lower(), list(rest)
    rows, after = body[:total], body[total:]
    if _leading_numbers(mode):
        raise broken("the POSCAR does not say whether its positions are Direct or Cartesian")
    xyz = _vectors(rows, "coordinates", "bad coordinates: a position")
    flags = _rest_flag(after, total) | (notes.DATA_PASSED_OVER if any(map(_FOURTH_DECIMAL.match, rows)) else 0)
    elements, element_flags = elements_of(title, species, counts, rows)
    cartesian = mode.startswith(("c", "k"))
    return Listing(cell * scale, xyz * scale if cartesian else xyz, cartesian, elements, flags=flags | element_flags)
