"""From a tag in the text to its number: a hash table of the tags that are read, and of any that the user names."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pdd_cli.reading.cif import tags
from pdd_cli.reading.cif.masks import eight_bytes
from pdd_cli.runtime.arrays import Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper
from pdd_cli.runtime.kernels.texts import pack

FOLDED = np.frombuffer(bytes(range(256)).lower().replace(b".", b"_"), np.uint8).copy()
PREFIX_LETTERS, PREFIX_STARTS = pack([prefix.encode() for prefix in tags.PREFIXES])
PREFIX_MARKS = np.array(list(tags.PREFIXES.values()), np.int64)


class TagTable(NamedTuple):
    """Open addressing, with a power of two of slots."""

    slots: Int64_1D  # a spelling's place, or -1
    letters: UInt8_1D  # the spellings, one after another
    starts: Int64_1D
    numbers: Int64_1D  # per spelling, its tag's number


def _hash(length: int, middle: int, last: int) -> int:
    return length * 97 + middle * 29 + last


_compiled_hash = inner_helper(_hash)


def _spelling(name: str) -> bytes:
    folded = name.encode(errors="replace").lower().replace(b".", b"_")
    return folded if folded.startswith(b"_") else b"_" + folded


@lru_cache(maxsize=8)
def tag_table(fields: tuple[str, ...]) -> tuple[TagTable, Int64_1D]:
    """The table, and the number of each field. A field that is not read anyway is numbered after those that are."""
    numbers = {_spelling(name): number for name, number in tags.SPELLINGS.items()}
    field_numbers = [numbers.setdefault(_spelling(name), tags.COUNT + place) for place, name in enumerate(fields)]
    slots = np.full(16 << len(numbers).bit_length(), -1, np.int64)
    for place, spelling in enumerate(numbers):
        slot = _hash(len(spelling), spelling[len(spelling) // 2], spelling[-1]) % len(slots)
        while slots[slot] >= 0:
            slot = (slot + 1) % len(slots)
        slots[slot] = place
    table = TagTable(slots, *pack(list(numbers)), np.array(list(numbers.values()), np.int64))
    return table, np.array(field_numbers, np.int64)


@inner_helper
def _spells(text: UInt8_1D, start: int, letters: UInt8_1D, first: int, length: int) -> bool:
    """Whether the text has these letters, once it is folded. Most tags need no folding, and go eight at a time."""
    same = 0
    while same + 8 <= length and eight_bytes(text, start + same) == eight_bytes(letters, first + same):
        same += 8
    while same < length and FOLDED[text[np.uint64(start + same)]] == letters[np.uint64(first + same)]:
        same += 1
    return same == length


@inner_helper
def tag_number(table: TagTable, text: UInt8_1D, start: int, stop: int) -> int:
    """A tag's number, or -1 if it is not read."""
    length, last_slot = stop - start, len(table.slots) - 1
    slot = _compiled_hash(length, FOLDED[text[start + length // 2]], FOLDED[text[stop - 1]]) & last_slot
    while table.slots[slot] >= 0:
        place = table.slots[slot]
        first = table.starts[place]
        if table.starts[place + 1] - first == length and _spells(text, start, table.letters, first, length):
            return table.numbers[place]
        slot = (slot + 1) & last_slot
    return -1


@helper
def tag_marks(text: UInt8_1D, start: int, stop: int) -> int:
    """What a tag says about its block by the way it starts: bits from `tags.PREFIXES`."""
    marks = 0
    for prefix in range(len(PREFIX_MARKS)):
        first, same = PREFIX_STARTS[prefix], 1
        length = PREFIX_STARTS[prefix + 1] - first
        while same < length <= stop - start and FOLDED[text[start + same]] == PREFIX_LETTERS[first + same]:
            same += 1
        if same == length:
            marks |= PREFIX_MARKS[prefix]
    return marks
