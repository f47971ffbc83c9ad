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
    """Entries, side by side."""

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
    """Those that reading gave to the records of a file without ids. Only a store may have them out of order."""
    entries = collection.active(side)
    names = [id.partition("#")[2] or "1" for id in _ids(collection, entries)]
    if not all(name.isdecimal() and 1 <= int(name) <= len(entries) + len(side.skips) for name in names):
        return None
    numbers = np.array(names, np.int64)
    return numbers if (np.diff(np.sort(numbers) if side.sole_store else numbers) > 0).all() else None


def _positions(collection: Collection, side: Side, numbers: Int64_1D | None) -> Int64_1D | None:
    """Of records with ids they are known only if the side is one file that was read whole."""
    if numbers is not None:
        return numbers
    entries = collection.active(side)
    if side.skips or side.sole_store or np.ptp(collection.entries.files[entries]):
        return None
    return np.arange(1, len(entries) + 1)


def _by_id(collection: Collection, own: Array, other: Array) -> Partners:
    """Of the ways to read the ids, the one that joins the most is taken."""
    best = Partners(own[:0], other[:0], "id")
    for name, key in _KEYS:
        a, b = _join(*(_hashed(map(key, _ids(collection, entries))) for entries in (own, other)))
        if len(a) > len(best.a):
            best = Partners(own[a], other[b], name)
        if len(a) == min(len(own), len(other)):
            break
    return best


def _partners(collection: Collection, sides: tuple[Side, Side]) -> Partners:
    """The numbers of a side without ids may meet some of the other's ids by chance, as 1 to n do 0 to n - 1."""
    own, other = map(collection.active, sides)
    by_id = _by_id(collection, own, other)
    numbers = [_numbers(collection, side) for side in sides]
    numbered_sides = sum(each is not None for each in numbers)
    if not numbered_sides:
        if len(by_id.a):
            return by_id
        examples = " and ".join(repr(collection.entries.ids[side.start]) for side in sides)
        raise InputError(f"the two sides have no id in common; their first are {examples} (see --id-column)")

    of_own, of_other = (_positions(collection, side, each) for side, each in zip(sides, numbers, strict=True))
    if of_own is None or of_other is None:
        if len(by_id.a):
            return by_id
        raise InputError("only one side has ids, and it is not one file read whole, so positions say nothing")
    a, b = _join(of_own, of_other)
    ids_are_positions = numbered_sides == 2 and min(len(own), len(other)) > 1  # a lone file's name is an id
    are_equally_long = len(own) + len(sides[0].skips) == len(other) + len(sides[1].skips)
    if not len(by_id.a) or ids_are_positions or (are_equally_long and len(by_id.a) < len(a)):
        return Partners(own[a], other[b], "position")
    return by_id


def find_partners(collection: Collection) -> Partners:
    """In the order of side a's ids."""
    assert collection.reference
    a, b, joined_by = _partners(collection, (collection.own, collection.reference))
    if not len(a):
        raise InputError("no record of one side has a readable partner on the other")
    order = np.argsort(collection.rank[a])
    return Partners(a[order], b[order], joined_by)
