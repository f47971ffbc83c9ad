"""The `.res` and `.ins` files of SHELX, and the dialect in which AIRSS writes its results."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, quote
from pdd_cli.limits import MAX_ATOMS, MAX_OPERATORS
from pdd_cli.reading.listing import Listing, as_positions, cell_from_parameters, element_of, number_of
from pdd_cli.reading.records import as_field, broken
from pdd_cli.reading.res.listed_images import without_images
from pdd_cli.reading.res.res_splitting import airss_title
from pdd_cli.reading.res.shelx import INSTRUCTIONS, decode, occupancies_of, operators_of
from pdd_cli.reading.text.lines import lines_of, too_many_atoms
from pdd_cli.reading.text.normalising import normalise
from pdd_cli.reading.unseen import moments_flag, species_flag

_CONTINUED = re.compile(r"=[ \t]*+\n(?=[ \t])")
_INDENTED_CELL = re.compile(r"^[ \t]++CELL\s++[\d.]", re.IGNORECASE | re.MULTILINE)
_ATOM = re.compile(r"\s*+(?!Q\d*+\s)[A-Z]\S*+\s++\d++(?:\s++[-+]?\d*+\.\d++){3}", re.IGNORECASE)
_MOST_WORDS = 1000  # that are read of one instruction
_PEAK = re.compile(r"Q\d*", re.IGNORECASE)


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
    labels: list[str] = field(default_factory=list)
    sixths: list[float] = field(default_factory=list)  # AIRSS has a spin where SHELX has a displacement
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
        elif name == "HFIX":
            self.flags |= notes.HYDROGENS_UNPLACED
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
        if max(len(self.symmetry), len(self.scatterers), len(self.variables)) > MAX_OPERATORS:
            raise Unreadable("too-large", f"{name} lists more than the limit of {MAX_OPERATORS:,} entries")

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
        self.labels.append(label)
        self.sixths.append(as_field(words[5]) if len(words) == 6 else 0.0)
        if len(self.xyz) > MAX_ATOMS:
            raise too_many_atoms()

    def pass_over(self, words: list[str]) -> None:
        """For a line that SHELX would not take for an atom where it stands."""
        if words[0].upper()[:4] not in INSTRUCTIONS and _ATOM.match(" ".join(words)):
            self.flags |= notes.DATA_PASSED_OVER


def _instructions(lines: list[str]) -> Iterator[tuple[list[str], bool]]:
    """The words of each, and whether it is a comment: it starts with a space, and the whole file is not indented."""
    bare = (line.partition("!")[0] for line in lines)
    text = "\n".join(line for line in bare if not line.lstrip().upper().startswith(("REM", "TITL", "#")))
    all_indented = _INDENTED_CELL.search(text)
    for line in _CONTINUED.sub(" ", text).split("\n"):
        if words := line.split(None, _MOST_WORDS):
            yield words, not all_indented and line[0].isspace()


def _read_model(lines: list[str]) -> _Model:
    model, in_fragment, has_ended = _Model(), False, False
    for (first, *words), is_comment in _instructions(lines):
        name = first.upper().partition("_")[0][:4]
        if first.startswith("+") and not has_ended:  # SHELX reads another file here
            model.flags |= notes.OUTSIDE_DATA
            continue
        has_ended |= name in ("END", "HKLF") and not is_comment
        if has_ended or is_comment or not (model.cell or name in INSTRUCTIONS):
            model.pass_over([first, *words])
            continue
        if name in ("FRAG", "FEND"):  # the atoms between them are a template
            in_fragment = name == "FRAG"
        try:
            if name in INSTRUCTIONS:
                model.obey(name, words)
            elif not in_fragment:
                model.add_atom(first, words)
        except (ValueError, IndexError):
            line = quote(" ".join([first, *words]))
            raise broken(f"the line {line} is neither an atom nor a valid instruction") from None
    if not has_ended:
        raise broken("not a .res file, or cut short: it has no END or HKLF line")
    return model


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    lines = lines_of(data)
    model, (_, title) = _read_model(lines), airss_title(normalise(data))
    if len(model.cell) != 6:
        raise Unreadable("cell", "no unit cell: there is no CELL line with three lengths and three angles")
    cell, xyz = cell_from_parameters(model.cell), as_positions(model.xyz)
    is_airss = title and not model.variables and not model.symmetry
    default_lattice = -1 if is_airss else 1  # SHELX assumes an inversion centre, and AIRSS lists every atom
    operators = operators_of(default_lattice if model.lattice is None else model.lattice, tuple(model.symmetry))
    if not operators and title.get("atoms", len(xyz)) != len(xyz):
        raise broken(f"the title counts {title['atoms']:g} atoms, but {len(xyz)} are listed")
    elements, parts = np.array(model.elements, np.int64), np.array(model.parts, np.int64)
    occupancies = occupancies_of(np.array(model.factors), parts, xyz, cell, operators)
    has_spins = title or not model.variables  # a refinement has a scale, and pymatgen writes no title
    flags = model.flags | species_flag(model.scatterers) | (moments_flag(model.sixths, elements) if has_spins else 0)
    disorder = [(0, part) for part in model.parts] if any(model.parts) else None
    values = [as_field(title.get(name.lower())) for name in fields]
    listing = Listing(cell, xyz, False, elements, occupancies, flags, operators, disorder, values)
    return without_images(listing, model.labels)
