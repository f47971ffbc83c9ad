"""Signs that a text or a name stands for a structure, in any format. Nothing is parsed."""

import re
from itertools import islice

SHORTEST_STRUCTURE = 30  # characters

_KEY_AND_ROWS = rb"""\\*+["']\s*+:[\s\\"']*+(?:\{|\[\s*+[\[{\\"'])"""
_NEW_LINE = rb"(?:(?<=\n%s)|(?<=\\n%s))"
_LINE_END = rb"[ \t]*+(?:\r?\n|(?:\\++r)?\\++n)[ \t]*+"
# A POSCAR's counts, any word for its kind of positions, and the first of those.
_AFTER_NEW_LINE = rb"[ \t]*+\d[\d \t]*+%s(?:[Ss][A-Za-z ]*+%s)?[CDKcdk][A-Za-z ]*+%s[-+.\d]" % ((_LINE_END,) * 3)
# Each starts with fixed letters, which makes the search quick. They also fit text that is escaped inside a string.
_SIGNS = [
    re.compile(pattern)
    for pattern in (
        rb"""sites(?<=["']sites)""" + _KEY_AND_ROWS,
        rb"positions" + _KEY_AND_ROWS,
        rb"coords" + _KEY_AND_ROWS,
        rb"length_a(?<=_cell.length_a)(?:\s|\\[nrt])",
        rb"irect" + _NEW_LINE % (b"[Dd]irect", b"[Dd]irect") + rb"[ \t]*+(?:[\r\n]|\\[rn]|configuration)",
        rb"artesian" + _NEW_LINE % (b"[Cc]artesian", b"[Cc]artesian") + rb"[ \t]*+(?:[\r\n]|\\[rn])",
        rb"\n" + _AFTER_NEW_LINE,
        rb"\\n" + _AFTER_NEW_LINE,
        rb"attice=\\*+[\"\[]",
        rb"SFAC" + _NEW_LINE % (b"SFAC", b"SFAC"),
        rb"Full Formula \(",
    )
]
_LONGEST_NAME = 100
_STAGE, _POSITIONS = "(?:init|start|orig|relax|final)", "(?:pos|coords)"
_OTHER_POSITIONS = re.compile(rf"{_STAGE}[a-z]*+_{_POSITIONS}|{_POSITIONS}[a-z]*+_(?:un)?{_STAGE}", re.IGNORECASE)


def count_structures(text: bytes | memoryview, most: int) -> int:
    """In JSON or in the text of any format, whether or not they could be read. One may count more than once."""
    count = 0
    for sign in _SIGNS:
        count += sum(1 for _ in islice(sign.finditer(text), most - count))
    return count


def names_other_positions(name: str) -> bool:
    """For an array such as `initial_positions` or `pos_relaxed`."""
    return bool(_OTHER_POSITIONS.search(name[:_LONGEST_NAME]))
