"""Which entry of one side belongs to which of the other: by id, or by position if there are no ids."""

import hashlib
import posixpath
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pdd_cli.errors import InputError
from pdd_cli.reading.files.compression import COMPRESSED_END
from pdd_cli.runtime.arrays import Array, Int64_1D, chunks_of
from pdd_cli.search.collection.collection import Collection, Side
from pdd_cli.search.collection.tables import ROWS_AT_ONCE

_SUFFIX = re.compile(rf"\.[a-z]+?{COMPRESSED_END}", re.IGNORECASE)


class Partners(NamedTuple):
    """In the order of side a's ids."""

    a: Array
    b: Array
    joined_by: str


def without_suffix(id: str) -> str:
    path, mark, inner = id.partition("#")
    return _SUFFIX.sub("", path) + mark + inner


def _own_name(id: str) -> str:
    return id.partition("#")[2] or posixpath.basename(without_suffix(id))


def _folder(id: str) -> str:
    """Of `run-7/POSCAR` and `run-7/CONTCAR`."""
    return posixpath.dirname(id.partition("#")[0]) or without_suffix(id)


_KEYS: tuple[tuple[str, Callable[[str], str]], ...] = (("id", without_suffix), ("id", _own_name), ("folder", _folder))


def _ids(collection: Collection, entries: Array) -> Iterator[str]:
    return (id for some in chunks_of(entries, ROWS_AT_ONCE) for id in collection.entries.ids.take(some))


def _hashed(names: Iterator[str]) -> Array:
    digests = b"".join(hashlib.blake2b(name.encode(), digest_size=12).digest() for name in names)
    return np.frombuffer(digests, "S12")


def _join(keys_a: Array, keys_b: Array) -> tuple[Array, Array]:
    """The places of the keys that each side has exactly once."""
    sides = []
    for keys in (keys_a, keys_b):
        distinct, places, counts = np.unique(keys, return_index=True, return_counts=True)
        sides.append((distinct[counts == 1], places[counts == 1]))
    (distinct_a, places_a), (distinct_b, places_b) = sides
    _, in_a, in_b = np.intersect1d(distinct_a, distinct_b, assume_unique=True, return_indices=True)
    return places_a[in_a], places_b[in_b]


def _numbers(collection: Collection, side: Side) -> Int64_1D | None:
    """Those that reading gave to the records of a file without ids."""
    entries = collection.active(side)
    names = [id.partition("#")[2] or "1" for id in _ids(collection, entries)]
    if not all(name.isdecimal() and int(name) <= len(entries) + len(side.skips) for name in names):
        return None
    return np.array(names, np.int64) if len(set(names)) == len(names) else None


def _by_position(collection: Collection, sides: tuple[Side, Side]) -> tuple[Array, Array]:
    numbers = [_numbers(collection, side) for side in sides]
    if all(each is None for each in numbers):
        examples = " and ".join(repr(collection.entries.ids[side.start]) for side in sides)
        raise InputError(f"the two sides have no id in common; their first are {examples} (see --id-column)")
    positions = []
    for side, own in zip(sides, numbers, strict=True):
        entries = collection.active(side)
        if own is None and (side.skips or side.sole_store or np.ptp(collection.entries.files[entries])):
            raise InputError("only one side has ids, and it is not one file read whole, so positions say nothing")
        positions.append(np.arange(1, len(entries) + 1) if own is None else own)
    return _join(*positions)


def find_partners(collection: Collection) -> Partners:
    """Of the ways to read the ids, the one that joins the most is taken."""
    assert collection.reference
    own, other = collection.active(collection.own), collection.active(collection.reference)
    a = b = np.empty(0, np.int64)
    joined_by = "position"
    for name, key in _KEYS:
        found = _join(*(_hashed(map(key, _ids(collection, entries))) for entries in (own, other)))
        if len(found[0]) > len(a):
            (a, b), joined_by = found, name
        if len(a) == min(len(own), len(other)):
            break
    if not len(a):
        a, b = _by_position(collection, (collection.own, collection.reference))
    if not len(a):
        raise InputError("no record of one side has a readable partner on the other")
    order = np.argsort(collection.rank[own[a]])
    return Partners(own[a[order]], other[b[order]], joined_by)
