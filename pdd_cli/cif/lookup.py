"""From a tag in the text to its number: a hash table of the tags that are read, and of any that the user names."""

import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Int64_1D, UInt8_1D
from pdd_cli.cif import tags
from pdd_cli.compiled.jit import helper, inner_helper
from pdd_cli.compiled.writing import pack


class TagTable(NamedTuple):
    """Open addressing on the Adler-32 sum of a spelling."""

    slots: Int64_1D  # a spelling's place, or -1
    letters: UInt8_1D  # the spellings, one after another
    starts: Int64_1D
    numbers: Int64_1D  # per spelling, its tag's number


def _spelling(name: str) -> bytes:
    folded = name.encode(errors="replace").lower().replace(b".", b"_")
    return folded if folded.startswith(b"_") else b"_" + folded


@lru_cache(maxsize=8)
def tag_table(fields: tuple[str, ...]) -> tuple[TagTable, list[int]]:
    """The table, and the number of each field. A field that is not read anyway is numbered after those that are."""
    numbers = {_spelling(name): number for name, number in tags.SPELLINGS.items()}
    field_numbers = [numbers.setdefault(_spelling(name), tags.COUNT + place) for place, name in enumerate(fields)]
    slots = np.full(8 * len(numbers) + 1, -1, np.int64)
    for place, spelling in enumerate(numbers):
        slot = zlib.adler32(spelling) % len(slots)
        while slots[slot] >= 0:
            slot = (slot + 1) % len(slots)
        slots[slot] = place
    return TagTable(slots, *pack(list(numbers)), np.array(list(numbers.values()), np.int64)), field_numbers


@inner_helper
def _folded(byte: int) -> int:
    if ord("A") <= byte <= ord("Z"):
        return byte + 32
    return ord("_") if byte == ord(".") else byte


@helper
def tag_number(table: TagTable, text: UInt8_1D, start: int, stop: int) -> int:
    """A tag's number, or -1 if it is not read."""
    low, high = 1, 0
    for i in range(start, stop):
        low += _folded(text[i])
        high += low
    slot = (high % 65521 << 16 | low % 65521) % len(table.slots)
    while table.slots[slot] >= 0:
        place, same = table.slots[slot], 0
        first = table.starts[place]
        if table.starts[place + 1] - first == stop - start:
            while start + same < stop and table.letters[first + same] == _folded(text[start + same]):
                same += 1
            if start + same == stop:
                return table.numbers[place]
        slot = (slot + 1) % len(table.slots)
    return -1
