"""Stepping through JSON in kernels, without building its values.

Each step takes a position and returns the next one. Where the text is broken, or ends, it returns the complement
`~position`, which is negative, and every later step passes that on.
"""

from pdd_cli.reading.json.json_limits import MAX_DEPTH
from pdd_cli.reading.text.scanning import BLOCK, byte_at, mask_between, mask_of
from pdd_cli.runtime.arrays import UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper
from pdd_cli.runtime.kernels.simd import lowest_bit

_HASH_FACTOR, _HASH_MASK = 131, 2**55 - 1


def key_hash(key: str) -> int:
    """The number by which `read_key` knows a key."""
    value = 0
    for byte in key.encode():
        value = (value * _HASH_FACTOR + byte) & _HASH_MASK
    return value


@inner_helper
def skip_space(text: UInt8_1D, at: int) -> int:
    while 0 < byte_at(text, at) <= ord(" "):
        at += 1
    return at


@inner_helper
def _read_string(text: UInt8_1D, at: int) -> tuple[int, int]:
    """From an opening quote: the string's hash, and the position after it."""
    value, at = 0, at + 1
    while byte_at(text, at) != ord('"'):
        byte = byte_at(text, at)
        if byte == 0 or byte == ord("\n"):
            return 0, ~at
        value = (value * _HASH_FACTOR + byte) & _HASH_MASK
        if byte == ord("\\") and byte_at(text, at + 1) != 0:
            at += 1
        at += 1
    return value, at + 1


@inner_helper
def _escaped(backslashes: int, carried: int) -> tuple[int, int]:
    """The bytes of a block that a backslash escapes, and 1 if the first byte of the next block is one too."""
    escaped, carried = carried, 0
    backslashes &= ~escaped
    while backslashes:
        bit = backslashes & -backslashes
        escaped |= bit << 1
        carried = 1 if bit < 0 else 0
        backslashes &= ~(bit | bit << 1)
    return escaped, carried


@helper
def _nested_end(text: UInt8_1D, at: int) -> int:
    """Past the bracket that closes the one at `at`, found a block at a time.

    A byte is inside a string if an odd number of unescaped quotes lead up to it, and only brackets outside count.
    Three things that valid JSON never has end the search early: a line end inside a string, a string that opens right
    after a letter (a quote was lost), and a bracket that opens right after one that closed (a line was cut short).
    So does a bracket deeper than MAX_DEPTH.
    """
    depth = escape_carried = string_carried = 0
    while True:
        escaped, escape_carried = _escaped(mask_of(text, at, ord("\\")), escape_carried)
        quotes = mask_of(text, at, ord('"')) & ~escaped
        inside = quotes
        for doubling in range(6):
            inside ^= inside << (1 << doubling)
        inside ^= string_carried
        string_carried = inside >> 63

        opening = (mask_of(text, at, ord("{")) | mask_of(text, at, ord("["))) & ~inside
        closing = (mask_of(text, at, ord("}")) | mask_of(text, at, ord("]"))) & ~inside
        spaces = mask_between(text, at, 1, ord(" "))
        faults = mask_of(text, at, 0) | (mask_of(text, at, ord("\n")) & inside)
        faults |= quotes & inside & (mask_between(text, at, ord("a"), ord("z")) << 1)
        faults |= ((closing << 1) + spaces) & ~spaces & opening  # the carry runs through the spaces

        events = opening | closing | faults
        while events:
            bit = events & -events
            if faults & bit:
                return ~(at + lowest_bit(bit))
            depth += 1 if opening & bit else -1
            if depth == 0:
                return at + lowest_bit(bit) + 1
            if depth > MAX_DEPTH:
                return ~(at + lowest_bit(bit))
            events ^= bit
        at += BLOCK


@inner_helper
def skip_value(text: UInt8_1D, at: int) -> int:
    if at < 0:
        return at
    byte = byte_at(text, at)
    if byte == ord('"'):
        return _read_string(text, at)[1]
    if byte == ord("{") or byte == ord("["):
        return _nested_end(text, at)
    start = at
    while ord("-") <= byte <= ord("9") or ord("a") <= byte | 32 <= ord("z") or byte == ord("+"):
        at += 1
        byte = byte_at(text, at)
    return at if at > start else ~at


@inner_helper
def enter(text: UInt8_1D, at: int, bracket: int) -> int:
    """From an opening bracket to the first item, or to the closing bracket."""
    if at < 0:
        return at
    return skip_space(text, at + 1) if byte_at(text, at) == bracket else ~at


@inner_helper
def has_item(text: UInt8_1D, at: int) -> bool:
    return at >= 0 and byte_at(text, at) != ord("}") and byte_at(text, at) != ord("]")


@inner_helper
def next_item(text: UInt8_1D, at: int) -> int:
    """From the end of a value to the next item, or to the closing bracket."""
    if at < 0:
        return at
    at = skip_space(text, at)
    if byte_at(text, at) == ord(","):
        return skip_space(text, at + 1)
    return ~at if has_item(text, at) else at


@inner_helper
def leave(text: UInt8_1D, at: int, bracket: int) -> int:
    """Past a closing bracket."""
    if at < 0:
        return at
    return at + 1 if byte_at(text, at) == bracket else ~at


@inner_helper
def read_key(text: UInt8_1D, at: int) -> tuple[int, int]:
    """From a member of an object: its key's hash, and where its value starts. The hash is 0 if it is broken."""
    if byte_at(text, at) != ord('"'):
        return 0, ~at
    key, at = _read_string(text, at)
    if at < 0:
        return 0, at
    at = skip_space(text, at)
    return (key, skip_space(text, at + 1)) if byte_at(text, at) == ord(":") else (0, ~at)
