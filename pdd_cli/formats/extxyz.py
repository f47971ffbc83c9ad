"""Extended XYZ: cutting a file into frames, and reading a frame's comment line and any odd frame."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from pdd_cli import notes
from pdd_cli.cif.faults import quote
from pdd_cli.cif.text import normalise
from pdd_cli.errors import Unreadable
from pdd_cli.formats.ase_atoms import with_ase_occupancies
from pdd_cli.formats.cutting import cut
from pdd_cli.formats.listing import Listing, as_cell, as_occupancy, as_positions, element_of, moments_flag, number_of
from pdd_cli.formats.records import ID_KEYS, Piece, as_field, as_name, broken

_COUNT = re.compile(rb"\n(?:\xef\xbb\xbf)?[ \t]*+\d++[ \t]*+(?=\n)")
_FIRST_LINES = re.compile(rb"\s*+[^\r\n]*+(?:\r\n?|\n)([^\r\n]*+)")
_QUOTED = rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
_VALUE = _QUOTED + rb"|'[^']*'|\{[^}]*}|\[\[.*?]\s*]|\[[^]]*]|\S*"
_PAIR = re.compile(rb'(%s|[^\s="]++)(?:\s*+=\s*+(%s))?' % (_QUOTED, _VALUE))
_WORD = re.compile(r'"[^"]*"|\S+')
_SEPARATORS = bytes.maketrans(b"\"'{}[],", b"       ")
_ID_KEYS = [key.encode() for key in ID_KEYS]
_MOMENTS = ("magmoms", "initial_magmoms", "magmom", "magnetic_moments")

Keys = dict[bytes, bytes]


class Columns(NamedTuple):
    """Where things are in an atom's line, counted in words. What is absent is at -1."""

    width: int
    element: int
    position: int
    occupancy: int
    kind: int  # ASE's index into the frame's `occupancy` key
    moments: tuple[int, ...]


def keys_of(comment: bytes) -> Keys:
    """The values on a comment line as they are written, by their keys in lower case."""
    return {key.strip(b'"').lower(): value for key, value in _PAIR.findall(comment)}


def _bare(value: bytes) -> bytes:
    return value[1:-1].replace(b'\\"', b'"') if value.startswith((b'"', b"'")) else value


def _name(frame: bytes) -> str:
    lines = _FIRST_LINES.match(frame)
    if not lines or b"id" not in lines[1].lower():  # every key of an id has these letters
        return ""
    keys = keys_of(lines[1])
    return next((as_name(_bare(keys[key])) for key in _ID_KEYS if key in keys), "")


def _starts(text: bytes) -> list[int]:
    """A frame starts with a line of one integer. The count is not trusted, since a frame may have lost lines.

    Where that line is spoiled, the frame still shows by the lattice on its second line.
    """
    starts = [len(text) - len(text.lstrip())]
    first_end = text.find(b"\n", starts[0])
    for count in _COUNT.finditer(text, max(first_end, starts[0])):
        if count.start() != first_end:  # otherwise it is a comment
            starts.append(count.start() + 1)
            first_end = count.end()
    spoiled = []
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        at = start
        while (at := text.find(b'attice="', at + 1, end)) >= 0:
            line_before = text.rfind(b"\n", start, max(start, text.rfind(b"\n", start, at))) + 1
            if line_before > start:
                spoiled.append(line_before)
    return sorted({*starts[1:], *spoiled})


def split(chunks: Iterable[bytes]) -> Iterator[Piece]:
    return cut(chunks, _starts, _name)


@lru_cache(maxsize=256)
def columns_of(properties: bytes | None) -> Columns:
    """From the value of `Properties`, which has a name, a type and a width for each column."""
    described = _bare(properties or b"species:S:1:pos:R:3").decode(errors="replace")
    words = described.lower().split(":")
    if len(words) % 3 or not all(word.isdecimal() and len(word) < 6 for word in words[2::3]):
        raise broken(f"Properties is {quote(described)}, not a list of name:type:width")
    places, width = {}, 0
    for name, size in zip(words[::3], map(int, words[2::3]), strict=True):
        places[name, size] = width
        width += size

    def first(names: Sequence[str], size: int) -> int:
        return next((places[name, size] for name in names if (name, size) in places), -1)

    element = first(("species", "z", "numbers", "element", "symbols"), 1)
    position = first(("pos", "positions"), 3)
    if element < 0 or position < 0:
        raise broken(f"Properties is {quote(described)}, which lacks species or pos")
    moments = tuple(places[name, 3] for name in _MOMENTS if (name, 3) in places)
    occupancy, kind = first(("occupancy", "occupancies"), 1), first(("spacegroup_kinds",), 1)
    return Columns(width, element, position, occupancy, kind, moments)


def lattice_words(keys: Keys) -> list[bytes]:
    return keys.get(b"lattice", b"").translate(_SEPARATORS).split()


@lru_cache(maxsize=64)
def pbc_flag(value: bytes) -> int:
    periodic = all(word in (b"t", b"true", b"1") for word in value.lower().translate(_SEPARATORS).split())
    return 0 if periodic else notes.NOT_PERIODIC


def fields_of(keys: Keys, fields: Sequence[str]) -> list[float]:
    return [as_field(_bare(keys.get(name.lower().encode(errors="replace"), b""))) for name in fields]


def _triples(rows: list[list[str]], column: int) -> list[list[float]]:
    try:
        return [[number_of(word) for word in row[column : column + 3]] for row in rows]
    except ValueError:
        raise Unreadable("coordinates", "bad coordinates: an atom's line has a word in place of a number") from None


def _atom_rows(count: str, lines: list[str], width: int, exact: bool) -> list[list[str]]:
    rows = [_WORD.findall(line) for line in lines if line.strip()]
    if len(rows) != int(count):
        raise broken(f"the frame counts {count} atoms, but has {len(rows)} lines of them")
    for number, row in enumerate(rows, 1):
        if len(row) < width or (exact and len(row) > width):
            raise broken(f"atom {number} of the frame has {len(row)} columns in place of {width}")
    return rows


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    count, *lines = normalise(data).decode().strip(" \t\n\x1a").split("\n")
    count = count.strip()
    if not (count.isdecimal() and len(count) < 10):
        raise broken(f"the frame starts with {quote(count)}, not with its number of atoms")
    keys = keys_of(lines[0].encode() if lines else b"")
    if b"lattice" not in keys:
        raise Unreadable("cell", "no unit cell: the frame has no Lattice")
    cell = as_cell([word.lower().replace(b"d", b"e") for word in lattice_words(keys)])
    columns = columns_of(keys.get(b"properties"))
    rows = _atom_rows(count, lines[1:], columns.width, b"properties" in keys)
    flags = pbc_flag(keys.get(b"pbc", b""))
    for column in columns.moments:
        flags |= moments_flag(_triples(rows, column))
    listing = Listing(
        cell,
        as_positions(_triples(rows, columns.position)),
        True,
        [element_of(row[columns.element].strip('"')) for row in rows],
        [as_occupancy(row[columns.occupancy]) for row in rows] if columns.occupancy >= 0 else None,
        flags,
        fields=fields_of(keys, fields),
    )
    if columns.kind < 0 or b"occupancy" not in keys:
        return listing
    try:
        mixtures = json.loads(_bare(keys[b"occupancy"]).removeprefix(b"_JSON"))
    except (ValueError, RecursionError):
        raise Unreadable("occupancy", "the frame's occupancy is not valid JSON") from None
    return with_ase_occupancies(listing, mixtures, [row[columns.kind] for row in rows])
