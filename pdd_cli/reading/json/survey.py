"""What can be told of JSON values without parsing them: their ends, their ids and their marks of structures.

A mark is a key that lists atoms (`sites`, or one that ends in `coords` or `positions`) before a list or an object,
or the tag of a CIF's cell. Every structure has one, so a value without marks holds no structure.
"""

import numpy as np

from pdd_cli.reading.json.stepping import enter, has_item, key_hash, leave, next_item, read_key, skip_space, skip_value
from pdd_cli.reading.records import ID_KEYS
from pdd_cli.reading.text.scanning import BLOCK, byte_at, mask_between, mask_of
from pdd_cli.runtime.arrays import Int64_1D, Int64_2D, UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper, kernel
from pdd_cli.runtime.kernels.simd import lowest_bit

# An item starts with its key, if it has one. END is the complement of where a broken or unfinished value stops.
ITEM, KEY_END, START, END, ID_START, ID_END, MARKS, ODDITIES = SURVEY_COLUMNS = range(8)
HAS_LINES, HAS_QUOTED_MARK = 1, 2  # the oddities: a string with line ends, and a mark inside a string

_IDS = np.array([key_hash(key) for key in ID_KEYS])
_WITH_IDS = np.array([key_hash(key) for key in ("data", "attributes", "properties", "key_value_pairs")])
_SITES, _COORDS, _POSITIONS, _CELL_TAG = map(int.from_bytes, (b"sites", b"coords", b"ositions", b"length_a"))
_RESCANS = 8  # times the text in hand, for values that turn out to be broken


@inner_helper
def _is_quote(byte: int) -> bool:
    return byte == ord('"') or byte == ord("'") or byte == ord("\\")


@helper
def _is_mark(text: UInt8_1D, end: int) -> bool:
    """Whether the word that stops before `end` is one."""
    word = 0
    for at in range(max(0, end - 8), end):
        word = word << 8 | byte_at(text, at)
    if word == _CELL_TAG:
        return byte_at(text, end) <= ord(" ") or (byte_at(text, end) == ord("\\") and text[end + 1] > ord("a"))
    is_sites = word & (2**40 - 1) == _SITES and _is_quote(word >> 40 & 255)
    if not (is_sites or word & (2**48 - 1) == _COORDS or word == _POSITIONS):
        return False
    while _is_quote(byte_at(text, end)):
        end += 1
    end = skip_space(text, end)
    if byte_at(text, end) != ord(":"):
        return False
    end = skip_space(text, end + 1)
    while _is_quote(byte_at(text, end)):
        end += 1
    return byte_at(text, end) == ord("[") or byte_at(text, end) == ord("{")


@helper
def _count_marks(text: UInt8_1D, start: int, end: int, found: Int64_1D) -> None:
    """A word is looked at only if its last three letters fit."""
    found[MARKS] = found[ODDITIES] = 0
    for at in range(start, end, BLOCK):
        inside = -1 if end - at >= BLOCK else (1 << (end - at)) - 1
        if mask_of(text, at, ord("\\")) & mask_of(text, at + 1, ord("n")) & inside:
            found[ODDITIES] |= HAS_LINES
        words = mask_of(text, at + 3, ord('"')) | mask_of(text, at + 3, ord("'")) | mask_of(text, at + 3, ord("\\"))
        words &= mask_between(text, at, ord("o"), ord("t")) & mask_of(text, at + 2, ord("s"))
        words |= mask_of(text, at, ord("h")) & mask_of(text, at + 1, ord("_")) & mask_of(text, at + 2, ord("a"))
        words &= inside
        while words:
            word_end, words = at + lowest_bit(words) + 3, words & (words - 1)
            if _is_mark(text, word_end):
                found[MARKS] += 1
                found[ODDITIES] |= 0 if byte_at(text, word_end) == ord('"') else HAS_QUOTED_MARK


@inner_helper
def _is_id(text: UInt8_1D, at: int) -> bool:
    """A number, or a string that is not empty."""
    if byte_at(text, at) == ord('"'):
        return byte_at(text, at + 1) != ord('"')
    return ord("0") <= byte_at(text, at) <= ord("9")


@helper
def _find_id(text: UInt8_1D, start: int, found: Int64_1D) -> int:
    """Look through an object's members, and through those of the members that may have its id. Returns its end."""
    at, is_inner, best = enter(text, start, ord("{")), False, 2 * len(_IDS)
    while at >= 0 and (is_inner or has_item(text, at)):
        if not has_item(text, at):
            at, is_inner = next_item(text, leave(text, at, ord("}"))), False
            continue
        key, value = read_key(text, at)
        may_enter = False
        for place in range(len(_WITH_IDS)):
            may_enter |= key == _WITH_IDS[place]
        if may_enter and not is_inner and byte_at(text, value) == ord("{"):
            at, is_inner = enter(text, value, ord("{")), True
            continue
        end = skip_value(text, value)
        for place in range(len(_IDS)):
            rank = place + (len(_IDS) if is_inner else 0)
            if key == _IDS[place] and rank < best and end >= 0 and _is_id(text, value):
                best, found[ID_START], found[ID_END] = rank, value, end
        at = next_item(text, end)
    return leave(text, at, ord("}"))


@helper
def _survey(text: UInt8_1D, at: int, is_keyed: bool, found: Int64_1D) -> None:
    found[ITEM] = found[KEY_END] = found[START] = at
    found[ID_START] = found[ID_END] = 0
    if is_keyed:
        value = read_key(text, at)[1]
        if value >= 0:
            found[KEY_END], found[START] = skip_value(text, at), value
        at = value
    found[END] = _find_id(text, at, found) if at >= 0 and byte_at(text, at) == ord("{") else skip_value(text, at)
    if found[END] > 0 and byte_at(text, at) == ord("[") and byte_at(text, found[END] - 1) != ord("]"):
        found[END] = ~(found[END] - 1)
    _count_marks(text, found[START], max(found[END], ~found[END]), found)


@inner_helper
def _is_separator(byte: int) -> bool:
    return 0 < byte <= ord(" ") or byte == ord(",")


@kernel
def survey_run(text: UInt8_1D, at: int, is_keyed: bool, found: Int64_2D) -> int:
    """Survey the items of a list or the members of an object from `at` on, a row each.

    Returns how many were whole, with more text after them. The next row describes what ended the run, if there is room.
    """
    for row in range(len(found)):
        while _is_separator(byte_at(text, at)):
            at += 1
        _survey(text, at, is_keyed, found[row])
        at = found[row, END]
        if at < 0 or byte_at(text, skip_space(text, at)) == 0:
            return row
    return len(found)


@inner_helper
def _is_line_end(byte: int) -> bool:
    return byte == ord("\n") or byte == ord("\r")


@inner_helper
def _may_start_item(text: UInt8_1D, at: int) -> bool:
    """After a comma or a line end, or right after an object."""
    if byte_at(text, at - 1) == ord("}"):
        return True
    while at > 1 and _is_separator(byte_at(text, at - 1)):
        at -= 1
        if byte_at(text, at) == ord(",") or _is_line_end(byte_at(text, at)):
            return True
    return False


@kernel
def find_record(
    text: UInt8_1D, at: int, size: int, opener: int, is_keyed: bool, by_line: bool, is_final: bool, found: Int64_1D
) -> tuple[int, bool]:
    """After damage, the next item that starts with `opener`, is whole and has a mark; or the next to start a line.

    Returns where it is, or else how far the text has been judged. Unless the text `is_final`, an unfinished item ends
    the search. The time is linear: a whole item is passed at once, and so is a broken one when the rescans are used up.
    """
    rescans = _RESCANS * size
    while at < size:
        byte, starts_line = byte_at(text, at), _is_line_end(byte_at(text, at - 1))
        if (byte == opener or (byte == ord("[") and starts_line and not is_keyed)) and _may_start_item(text, at):
            if by_line and starts_line:
                return at, True
            _survey(text, at, is_keyed, found)
            end = found[END]
            if end >= 0 and found[MARKS] and byte == opener:
                return at, True
            if ~end >= size and not is_final:
                return at, False
            rescans -= max(end, ~end) - at
            if (end >= 0 and not found[MARKS]) or rescans < 0:
                at = max(at, max(end, ~end) - 1)
        at += 1
    return size, False
