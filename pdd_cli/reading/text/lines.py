"""The lines of a record, once it is known that they fit in memory as strings and as words."""

import re

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_ATOMS, MAX_LINE_BYTES, MAX_LINES
from pdd_cli.reading.text.normalising import normalise

_BLANK_LINES = re.compile(rb"(?:[ \t]*+\n)*+")
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n)?")


def too_many_atoms() -> Unreadable:
    return Unreadable("too-large", f"the record lists more than the limit of {MAX_ATOMS:,} atoms")


def _end_of(pattern: re.Pattern[bytes], text: bytes, at: int) -> int:
    found = pattern.match(text, at)
    return found.end() if found else at


def size_fault(text: bytes, has_comment: bool = False) -> Unreadable | None:
    """Whether it has too many lines or too long a one. A comment on its second line is never cut into words."""
    if len(text) <= MAX_LINE_BYTES:
        return None
    if max(text.count(b"\n"), text.count(b"\r")) > MAX_LINES:
        return Unreadable("too-large", f"the record has more than the limit of {MAX_LINES:,} lines")
    at = _end_of(_LINE, text, _end_of(_LINE, text, _end_of(_BLANK_LINES, text, 0))) if has_comment else 0
    while (end := at + MAX_LINE_BYTES + 1) <= len(text):
        if not (at := max(text.rfind(b"\n", at, end), text.rfind(b"\r", at, end)) + 1):
            return Unreadable("too-large", f"a line of the record is over the limit of {MAX_LINE_BYTES >> 20} MiB")
    return None


def lines_of(data: bytes, has_comment: bool = False) -> list[str]:
    """Without the blank ones at either end. Raises Unreadable."""
    if fault := size_fault(text := normalise(data), has_comment):
        raise fault
    return text[_end_of(_BLANK_LINES, text, 0) :].rstrip(b" \t\n\x1a").decode().split("\n")
