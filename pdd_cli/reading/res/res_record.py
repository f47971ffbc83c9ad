"""The `.res` and `.ins` files of SHELX, and the dialect in which AIRSS writes its results."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, quote
from pdd_cli.reading.listing import Listing, as_positions, cell_from_parameters, element_of, number_of
from pdd_cli.reading.records import Piece, Role, as_field, as_name, broken
from pdd_cli.reading.res.shelx import INSTRUCTIONS, decode, occupancies_of, operators_of
from pdd_cli.reading.text.cutting import cut
from pdd_cli.reading.text.normalising import normalise

_EDGE = re.compile(rb"\n(?:\xef\xbb\xbf)?[ \t]*(TITL|CELL|END|HKLF)\b", re.IGNORECASE)
_TITLE = re.compile(rb"(?:\A|[\r\n])(?:\xef\xbb\xbf)?[ \t]*TITL([^\r\n]*)", re.IGNORECASE)
_LAST_LINE = re.compile(rb"[\r\n][ \t]*+(?:END|HKLF)\b[^\r\n]*+", re.IGNORECASE)
_CONTINUED = re.compile(r"=[ \t]*\n(?=[ \t])")
_INDENTED_CELL = re.compile(r"^[ \t]+CELL\s+[\d.]", re.IGNORECASE | re.MULTILINE)
_PEAK = re.compile(r"Q\d*", re.IGNORECASE)

# The numbers between the name and the space group in an AIRSS title, by how many there are.
_TITLE_VALUES = {
    3: ("pressure", "volume", "enthalpy"),
    4: ("pressure", "volume", "enthalpy", "atoms"),
    5: ("pressure", "volume", "enthalpy", "spin", "absolute_spin"),
    6: ("pressure", "volume", "enthalpy", "spin", "absolute_spin", "atoms"),
    7: ("pressure", "volume", "enthalpy", "spin", "absolute_spin", "dos", "atoms"),
}


def _airss_title(text: bytes) -> tuple[str, dict[str, float]]:
    """The name and values in `TITL name P V H spin |spin| atoms (group) n - copies`. Other titles have neither."""
    title = _TITLE.search(text)
    words = title[1].split() if title else []
    numbers = []
    for word in words[1:]:
        try:
            numbers.append(float(word))
        except ValueError:
            break
    if len(numbers) not in _TITLE_VALUES:
        return "", {}
    values = dict(zip(_TITLE_VALUES[len(numbers)], numbers, strict=True))
    if words[-3:-1] == [b"n", b"-"]:
        values["copies"] = as_field(words[-1])
    return as_name(words[0]), values


def _starts(text: bytes) -> list[int]:
    """A record starts with its title, or with its cell if the title was lost."""
    starts, seen = [], set[bytes]()
    for edge in _EDGE.finditer(b"\n" + text):
        word = edge[1].upper()
        if (word == b"TITL" and seen) or (word == b"CELL" and seen - {b"TITL"}):
            starts.append(edge.start())
            seen.clear()
        seen.add(word)
    return starts


def _is_afterword(line: bytes) -> bool:
    """After the atoms SHELXL adds remarks, suggested instructions and residual peaks."""
    word = next(iter(line.decode("latin-1").strip("\x1a\xef\xbb\xbf").upper().split()), "REM")
    is_instruction = word[:4] in INSTRUCTIONS and word not in ("LATT", "SFAC")
    return is_instruction or word.startswith(("REM", "END", "#")) or bool(_PEAK.fullmatch(word))


def _record_end(text: bytes) -> int:
    last = _LAST_LINE.search(text)
    end = last.end() if last else len(text)
    for line in text[end:].splitlines(keepends=True):
        if not _is_afterword(line):
            break
        end += len(line)
    return end


def split(chunks: Iterable[bytes]) -> Iterator[Piece]:
    """What follows a record's end is either a record that has lost its start, or other data such as reflections."""
    for piece in cut(chunks, _starts, lambda text: _airss_title(text)[0]):
        end = _record_end(piece.text) if piece.role is Role.RECORD and not piece.fault else len(piece.text)
        yield piece._replace(text=piece.text[:end])
        if rest := piece.text[end:]:
            is_record = rest.lstrip()[:1].isalpha() and _LAST_LINE.search(rest)
            yield Piece(Role.RECORD if is_record else Role.OTHER, rest)


@dataclass
class _Model:
    """What the instructions have said so far."""

    cell: list[float] = field(default_factory=list)
    lattice: int | None = None
    symmetry: list[str] = field(default_factory=list)
    scatterers: list[str] = field(default_factory=list)
    variables: list[float] = field(default_factory=list)
    part: int = 0
    part_factor: float | None = None
    move: Sequence[float] = (0, 0, 0, 1)
    flags: int = 0
    xyz: list[list[float]] = field(default_factory=list)
    elements: list[int] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)
    parts: list[int] = field(default_factory=list)

    def obey(self, name: str, words: list[str]) -> None:
        """Raises ValueError or IndexError for arguments that do not fit."""
        if name == "CELL":
            self.cell = [number_of(word) for word in words][-6:]  # the wavelength comes first
        elif name == "LATT":
            self.lattice = int(words[0]) if words else 1
        elif name == "SYMM":
            self.symmetry.append("".join(words))
        elif name == "SFAC":
            self.scatterers += [word.lstrip("$") for word in words if word.lstrip("$")[:1].isalpha()]
        elif name == "FVAR":
            self.variables += map(number_of, words)
        elif name == "PART":
            self.part = int(words[0][:9]) if words else 0
            factor = number_of(words[1]) if words[1:] else 11
            self.part_factor = None if factor == 11 else factor
        elif name == "MOVE":
            self.move = [*map(number_of, words[:4]), *(0, 0, 0, 1)[len(words) :]]

    def add_atom(self, label: str, words: list[str]) -> None:
        scatterer, *numbers = int(words[0]), *map(number_of, words[1:5])
        if _PEAK.fullmatch(label):
            self.flags |= notes.DUMMY_SITES
            return
        if not 1 <= scatterer <= len(self.scatterers):
            raise broken(f"atom {quote(label)} is of type {scatterer}, which SFAC does not list")
        x, y, z = (decode(number, self.variables) for number in numbers[:3])
        factor = self.part_factor or (numbers[3] if numbers[3:] else 11)
        dx, dy, dz, sign = self.move
        self.xyz.append([dx + sign * x, dy + sign * y, dz + sign * z])
        self.elements.append(element_of(self.scatterers[int(scatterer) - 1]))
        self.factors.append(decode(factor, self.variables))
        self.parts.append(self.part)


def _instructions(text: str) -> Iterator[list[str]]:
    """The words of each. A line that starts with a space is a comment, unless the whole file is indented."""
    all_indented = _INDENTED_CELL.search(text)
    lines = [line.partition("!")[0] for line in text.split("\n")]
    uncommented = "\n".join(line for line in lines if not line.lstrip().upper().startswith(("REM", "TITL", "#", "+")))
    for line in _CONTINUED.sub(" ", uncommented).split("\n"):
        if (words := line.split()) and (all_indented or not line[0].isspace()):
            yield words


def _read_model(text: str) -> _Model:
    model, in_fragment = _Model(), False
    for first, *words in _instructions(text):
        name = first.upper().partition("_")[0][:4]
        if name in ("END", "HKLF"):
            return model
        if name in ("FRAG", "FEND"):  # the atoms between them are a template
            in_fragment = name == "FRAG"
        try:
            if name in INSTRUCTIONS:
                model.obey(name, words)
            elif not in_fragment and model.cell:
                model.add_atom(first, words)
        except (ValueError, IndexError):
            line = quote(" ".join([first, *words]))
            raise broken(f"the line {line} is neither an atom nor a valid instruction") from None
    raise broken("not a .res file, or cut short: it has no END or HKLF line")


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    text = normalise(data)
    model, (_, title) = _read_model(text.decode()), _airss_title(text)
    if len(model.cell) != 6:
        raise Unreadable("cell", "no unit cell: there is no CELL line with three lengths and three angles")
    cell, xyz = cell_from_parameters(model.cell), as_positions(model.xyz)
    is_airss = title and not model.variables and not model.symmetry
    default_lattice = -1 if is_airss else 1  # SHELX assumes an inversion centre, and AIRSS lists every atom
    operators = operators_of(default_lattice if model.lattice is None else model.lattice, tuple(model.symmetry))
    if not operators and title.get("atoms", len(xyz)) != len(xyz):
        raise broken(f"the title counts {title['atoms']:g} atoms, but {len(xyz)} are listed")
    occupancies = occupancies_of(np.array(model.factors), np.array(model.parts), xyz, cell, operators)
    disorder = [(0, part) for part in model.parts] if any(model.parts) else None
    values = [as_field(title.get(name.lower())) for name in fields]
    return Listing(cell, xyz, False, model.elements, occupancies, model.flags, operators, disorder, values)
