"""Extended XYZ: the keys on a frame's comment line, and the columns that they announce."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, quote
from pdd_cli.limits import MAX_KEYS, MAX_LINE_BYTES
from pdd_cli.reading.open_directions import periodicity_flag
from pdd_cli.reading.records import ID_KEYS, as_field, as_name, broken
from pdd_cli.reading.signs import count_structures, names_other_positions
from pdd_cli.reading.unseen import CHARGE_NAMES, names_moments

# No scan passes the start of another of its kind, so unclosed quotes and brackets cost linear time.
_QUOTED = rb'(?<!\\)(?:"[^"]*+(?<!\\)"|"[^"\\]*+(?:\\.[^"\\]*+)*+")'  # the first form is a quick case of the second
_VALUE = _QUOTED + rb"|'[^']*+'|\{[^{}]*+}|\[(?:[\s,]*+\[[^][]*+])++[\s,]*+]|\[[^][]*+]|\S*+"
_EQUALS = rb"""=(?!\s++[^\s="']++=)\s*+"""  # ASE writes an empty text as nothing, so the next key is not its value
_PAIR = re.compile(rb'(%s|[^\s="]++)(?:\s*+%s(%s))?' % (_QUOTED, _EQUALS, _VALUE))
_COMMENT = re.compile(rb"\s*+[^\r\n]*+\r?\n?([^\r\n]*+)")
_SEPARATORS = bytes.maketrans(b"\"'{}[],", b"       ")
_ID_KEYS = [key.encode() for key in ID_KEYS]
_NUMBERED = ("z", "numbers")
_ELEMENTS = ("species", *_NUMBERED, "element", "symbols")
_OCCUPANCY_NAME = re.compile(r"occupanc|(?:\A|_)(?:occu?s?|sof)\Z")
_LOOSE_MOMENT_NAME = re.compile(r"(?:\A|_)(?:mags?|moments?|magneti[sz]ations?)\Z")  # clear only of a column
_OCCUPANCY_KEYS = (b"occupancy", b"occupancies")

Keys = dict[bytes, bytes]


class Columns(NamedTuple):
    """Where things are in an atom's line, counted in words. What is absent is at -1."""

    width: int
    element: int
    is_numbered: bool  # a number there is an atomic number for certain, and not a simulation's type
    position: int
    occupancy: int
    kind: int  # ASE's index into the frame's `occupancy` key
    tag: int  # which older versions used for that
    mass: int
    charge: int  # an oxidation state
    flags: int  # for the columns that are not read
    spins: tuple[int, ...]  # one number a site
    moments: tuple[int, ...]  # vectors


def _matches(comment: bytes) -> Iterator[re.Match[bytes]]:
    return islice(_PAIR.finditer(comment), MAX_KEYS + 1)


def keys_of(comment: bytes) -> Keys:
    """The values on a comment line as they are written, by their keys in lower case. Raises Unreadable.

    Keys that differ only in case are also kept as they are written. `Lattice` and `Properties` win over the others.
    """
    pairs = _PAIR.findall(comment) if len(comment) < MAX_KEYS else [pair.groups(b"") for pair in _matches(comment)]
    if len(pairs) > MAX_KEYS:
        raise Unreadable("too-large", f"the frame's comment has more than the limit of {MAX_KEYS:,} keys")
    keys = {key.strip(b'"').lower(): value for key, value in pairs}
    if len(keys) < len(pairs):
        keys |= {key.strip(b'"'): value for key, value in pairs}
        keys |= {key.lower(): keys[key] for key in (b"Lattice", b"Properties") if key in keys}
    return keys


def unquoted(value: bytes) -> bytes:
    return value[1:-1].replace(b'\\"', b'"') if value.startswith((b'"', b"'")) else value


def words_of(value: bytes, most: int) -> list[bytes]:
    """The entries of a list, however it is bracketed. If there are more than `most`, the last has all the rest."""
    return value.translate(_SEPARATORS).split(None, most)


def _id_of(comment: bytes) -> tuple[bytes, bytes] | None:
    """The key and the value."""
    try:
        keys = keys_of(comment) if b"id" in comment.lower() else {}  # every key of an id has these letters
    except Unreadable:
        return None
    return next(((key, keys[key]) for key in _ID_KEYS if key in keys), None)


def frame_name(frame: bytes) -> str:
    comment = _COMMENT.match(frame)
    found = comment and _id_of(comment[1])
    return as_name(unquoted(found[1])) if found else ""


def without_id(frame: bytes) -> bytes:
    comment = _COMMENT.match(frame)
    if comment and (found := _id_of(comment[1])):
        for pair in _matches(comment[1]):
            if (pair[1].strip(b'"').lower(), pair[2]) == found:
                before, after = frame[: comment.start(1) + pair.start()], frame[comment.start(1) + pair.end() :]
                return (before.rstrip(b" \t") + after).strip()
    return frame.strip()


def columns_of(keys: Keys) -> Columns:
    """From the value of `Properties`, which has a name, a type and a width for each column."""
    properties = keys.get(b"properties") or b"species:S:1:pos:R:3"
    if len(properties) > MAX_LINE_BYTES:
        raise broken("Properties is too long for a list of name:type:width")
    return _columns(properties)


@lru_cache(maxsize=64)
def _columns(properties: bytes) -> Columns:
    described = unquoted(properties).decode(errors="replace")
    words = described.lower().split(":")
    if len(words) % 3 or not all(word.isdecimal() and len(word) < 6 for word in words[2::3]):
        raise broken(f"Properties is {quote(described)}, not a list of name:type:width")
    places, width = {}, 0
    for name, size in zip(words[::3], map(int, words[2::3]), strict=True):
        places[name, size] = width
        width += size

    def first(*names: str, size: int = 1) -> int:
        return next((places[name, size] for name in names if (name, size) in places), -1)

    def moments(size: int) -> tuple[int, ...]:
        named = ((name, place) for (name, its_size), place in places.items() if its_size == size)
        return tuple(place for name, place in named if names_moments(name) or _LOOSE_MOMENT_NAME.search(name))

    # Beside a column of symbols, one of numbers may hold a simulation's types.
    texts = [name for name, kind in zip(words[::3], words[1::3], strict=True) if kind == "s"]
    element = first(*sorted(_ELEMENTS, key=lambda name: name not in texts))
    position = first("pos", "positions", size=3)
    if element < 0 or position < 0:
        raise broken(f"Properties is {quote(described)}, which lacks species or pos")
    occupancies = [name for name, _ in places if _OCCUPANCY_NAME.search(name)]
    occupancy = first("occupancy", "occupancies", "occ")
    flags = notes.DATA_PASSED_OVER if len(occupancies) > (occupancy >= 0) else 0
    flags |= notes.SECOND_STRUCTURE if any(size == 3 and names_other_positions(name) for name, size in places) else 0
    return Columns(
        width=width,
        element=element,
        is_numbered=element == first(*_NUMBERED),
        position=position,
        occupancy=occupancy,
        kind=first("spacegroup_kinds"),
        tag=first("tags"),
        mass=first("masses", "mass"),
        charge=first(*CHARGE_NAMES),
        flags=flags,
        spins=moments(1),
        moments=moments(3),
    )


def listed_moments(keys: Keys) -> list[bytes]:
    """The values on the comment line that have several moments, and not just their sum."""
    return [keys[key] for key in _moment_keys(tuple(keys)) if len(words_of(keys[key], 1)) > 1]


@lru_cache(maxsize=8)
def _moment_keys(keys: tuple[bytes, ...]) -> list[bytes]:
    return [key for key in keys if names_moments(key.decode(errors="replace"))]


def listed_occupancies(keys: Keys) -> bytes | None:
    return next((keys[key] for key in _OCCUPANCY_KEYS if key in keys), None)


def second_structure_flag(comment: bytes, keys: Keys) -> int:
    """ASE writes a dictionary in `info` as JSON, and it may be a whole structure."""
    has_one = b"{" in comment and any(count_structures(value, 1) for value in keys.values())
    return notes.SECOND_STRUCTURE if has_one else 0


def pbc_flag(keys: Keys) -> int:
    return _pbc_flag(keys.get(b"pbc", b"")[:100])


@lru_cache(maxsize=64)
def _pbc_flag(value: bytes) -> int:
    return periodicity_flag(value.decode(errors="replace"))


def fields_of(keys: Keys, fields: Sequence[str]) -> list[float]:
    names = [name.encode(errors="replace") for name in fields]
    return [as_field(unquoted(keys.get(name, keys.get(name.lower(), b"")))) for name in names]
