"""Extended XYZ: reading a frame's comment line, and any odd frame."""

import json
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, quote
from pdd_cli.reading.ase.ase_atoms import with_ase_occupancies
from pdd_cli.reading.listing import Listing, as_cell, as_occupancy, as_positions, element_of, moments_flag, number_of
from pdd_cli.reading.records import as_field, broken
from pdd_cli.reading.text.normalising import normalise

_QUOTED = rb'"[^"]*+(?<!\\)"|"[^"\\]*+(?:\\.[^"\\]*+)*+"'  # the first form is a quick case of the second
_VALUE = _QUOTED + rb"|'[^']*'|\{[^}]*}|\[\[.*?]\s*]|\[[^]]*]|\S*"
_EQUALS = rb"""=(?!\s++[^\s="']++=)\s*+"""  # ASE writes an empty text as nothing, so the next key is not its value
_PAIR = re.compile(rb'(%s|[^\s="]++)(?:\s*+%s(%s))?' % (_QUOTED, _EQUALS, _VALUE))
_WORD = re.compile(r'"[^"]*"|\S+')
_SEPARATORS = bytes.maketrans(b"\"'{}[],", b"       ")
_ELEMENTS = ("species", "z", "numbers", "element", "symbols")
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
    """The values on a comment line as they are written, by their keys in lower case.

    Keys that differ only in case are also kept as they are written. `Lattice` and `Properties` win over the others.
    """
    pairs = _PAIR.findall(comment)
    keys = {key.strip(b'"').lower(): value for key, value in pairs}
    if len(keys) < len(pairs):
        keys |= {key.strip(b'"'): value for key, value in pairs}
        keys |= {key.lower(): keys[key] for key in (b"Lattice", b"Properties") if key in keys}
    return keys


def unquoted(value: bytes) -> bytes:
    return value[1:-1].replace(b'\\"', b'"') if value.startswith((b'"', b"'")) else value


@lru_cache(maxsize=256)
def columns_of(properties: bytes | None) -> Columns:
    """From the value of `Properties`, which has a name, a type and a width for each column."""
    described = unquoted(properties or b"species:S:1:pos:R:3").decode(errors="replace")
    words = described.lower().split(":")
    if len(words) % 3 or not all(word.isdecimal() and len(word) < 6 for word in words[2::3]):
        raise broken(f"Properties is {quote(described)}, not a list of name:type:width")
    places, width = {}, 0
    for name, size in zip(words[::3], map(int, words[2::3]), strict=True):
        places[name, size] = width
        width += size

    def first(names: Sequence[str], size: int) -> int:
        return next((places[name, size] for name in names if (name, size) in places), -1)

    # Beside a column of symbols, one of numbers may hold a simulation's types.
    texts = [name for name, kind in zip(words[::3], words[1::3], strict=True) if kind == "s"]
    element = first(sorted(_ELEMENTS, key=lambda name: name not in texts), 1)
    position = first(("pos", "positions"), 3)
    if element < 0 or position < 0:
        raise broken(f"Properties is {quote(described)}, which lacks species or pos")
    moments = tuple(places[name, 3] for name in _MOMENTS if (name, 3) in places)
    occupancy, kind = first(("occupancy", "occupancies"), 1), first(("spacegroup_kinds", "tags"), 1)
    return Columns(width, element, position, occupancy, kind, moments)


def lattice_words(keys: Keys) -> list[bytes]:
    return keys.get(b"lattice", b"").translate(_SEPARATORS).split()


@lru_cache(maxsize=64)
def pbc_flag(value: bytes) -> int:
    periodic = all(word in (b"t", b"true", b"1") for word in value.lower().translate(_SEPARATORS).split())
    return 0 if periodic else notes.NOT_PERIODIC


def fields_of(keys: Keys, fields: Sequence[str]) -> list[float]:
    names = [name.encode(errors="replace") for name in fields]
    return [as_field(unquoted(keys.get(name, keys.get(name.lower(), b"")))) for name in names]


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
        mixtures = json.loads(unquoted(keys[b"occupancy"]).removeprefix(b"_JSON"))
    except (ValueError, RecursionError):
        raise Unreadable("occupancy", "the frame's occupancy is not valid JSON") from None
    return with_ase_occupancies(listing, mixtures, [row[columns.kind] for row in rows])
