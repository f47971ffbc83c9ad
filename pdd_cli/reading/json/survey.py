"""What the splitter must know of a JSON object: its end, its id, and whether it holds a structure or a list of them."""

import numpy as np

from pdd_cli.reading.json.layouts import HOLDING_KEYS, STRUCTURE_KEYS
from pdd_cli.reading.json.stepping import enter, has_item, key_hash, leave, next_item, read_key, skip_space, skip_value
from pdd_cli.reading.records import ID_KEYS
from pdd_cli.reading.text.scanning import BLOCK, byte_at, mask_of
from pdd_cli.runtime.arrays import Int64_1D, Int64_2D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel
from pdd_cli.runtime.kernels.simd import lowest_bit

START, END, ID_START, ID_END, HAS_STRUCTURE, LATTICES = SURVEY_COLUMNS = range(6)

_IDS = np.array([key_hash(key) for key in ID_KEYS])
_STRUCTURES = np.array([key_hash(key) for key in (*STRUCTURE_KEYS, *HOLDING_KEYS)])
_LISTS = np.array([key_hash(key) for key in ("entries", "data", "structures")])
_DATA, _ATTRIBUTES, _PROPERTIES = map(key_hash, ("data", "attributes", "properties"))


@inner_helper
def _is_id(text: UInt8_1D, at: int) -> bool:
    """A number, or a string that is not empty."""
    if byte_at(text, at) == ord('"'):
        return byte_at(text, at + 1) != ord('"')
    return ord("0") <= byte_at(text, at) <= ord("9")


@inner_helper
def _count_lattices(text: UInt8_1D, start: int, end: int) -> int:
    """No fewer than there are words `lattice`, since it looks at three of their letters only."""
    count = 0
    for at in range(start, end, BLOCK):
        found = mask_of(text, at, ord("l")) & mask_of(text, at + 3, ord("t")) & mask_of(text, at + 5, ord("c"))
        while found and at + lowest_bit(found) < end:
            count, found = count + 1, found & (found - 1)
    return count


@helper
def _survey(text: UInt8_1D, start: int, found: Int64_1D) -> None:
    """Look through an object's members, and through those of its `data`, `attributes` and `properties`."""
    found[START], found[ID_START], found[ID_END], found[HAS_STRUCTURE] = start, 0, 0, 0
    at, inner, best = enter(text, start, ord("{")), 0, 2 * len(_IDS)
    while at >= 0 and (inner or has_item(text, at)):
        if not has_item(text, at):
            at, inner = next_item(text, leave(text, at, ord("}"))), 0
            continue
        key, value = read_key(text, at)
        may_enter = key == _DATA or key == _ATTRIBUTES or key == _PROPERTIES
        if may_enter and not inner and byte_at(text, value) == ord("{"):
            at, inner = enter(text, value, ord("{")), key
            continue
        end = skip_value(text, value)
        for place in range(len(_STRUCTURES)):
            if key == _STRUCTURES[place] and inner != _PROPERTIES:
                found[HAS_STRUCTURE] = 1
        for place in range(len(_IDS)):
            rank = place + (len(_IDS) if inner else 0)
            if key == _IDS[place] and rank < best and end >= 0 and _is_id(text, value):
                best, found[ID_START], found[ID_END] = rank, value, end
        at = next_item(text, end)
    found[END] = leave(text, at, ord("}"))
    found[LATTICES] = _count_lattices(text, start, found[END])


@kernel
def survey_run(text: UInt8_1D, at: int, found: Int64_2D) -> int:
    """Survey the objects from `at` on, a row each, while they hold structures and more text follows them.

    Returns how many did. The row after them describes the value that ended the run, if there is room.
    """
    for row in range(len(found)):
        at = skip_space(text, at)
        while byte_at(text, at) == ord(","):
            at = skip_space(text, at + 1)
        _survey(text, at, found[row])
        at = found[row, END]
        if at < 0 or not found[row, HAS_STRUCTURE] or byte_at(text, skip_space(text, at)) == 0:
            return row
    return len(found)


@kernel
def find_list(text: UInt8_1D, at: int, first: bool) -> tuple[int, int]:
    """In an object, from its start or from the end of a member, go past the `[` of the next list of records.

    Without one, go past the end of the object. Also returns how many other members were passed.
    """
    at, passed = enter(text, at, ord("{")) if first else next_item(text, at), 0
    while has_item(text, at):
        key, value = read_key(text, at)
        item = enter(text, value, ord("["))
        for place in range(len(_LISTS)):
            if key == _LISTS[place] and item >= 0 and (text[item] == ord("{") or text[item] == ord("]")):
                return value + 1, passed
        at, passed = next_item(text, skip_value(text, value)), passed + 1
    return leave(text, at, ord("}")), passed
