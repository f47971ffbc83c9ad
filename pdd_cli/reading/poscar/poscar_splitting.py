"""Cutting concatenated POSCARs where a header stands. Counts are not trusted, since a record may have lost lines."""

import re
from collections.abc import Iterable, Iterator

from pdd_cli.reading.records import Piece, Role
from pdd_cli.reading.text import NUMBER
from pdd_cli.reading.text.cutting import cut, with_plain_line_ends
from pdd_cli.reading.text.lines import size_fault

_PARTS = {
    b"line": rb"[^\n]*+\n",
    b"end": rb"[ \t]*+(?:[!#][^\n]*+)?\n",
    b"number": NUMBER,
    b"vector": rb"(?:%s(?![^\s!#])){3}" % NUMBER,
    b"word": rb"[ \t]*+[A-Za-z]",
}
_HEADER = re.compile(
    rb"""(?: %(line)s %(number)s (?!%(number)s) | (?!%(vector)s) %(line)s %(vector)s ) %(line)s  # title and scale
    (?: %(vector)s %(line)s ){3}
    (?: %(word)s %(line)s ){0,50}+  # species
    (?: (?: [ \t]*+ \d++ (?![^\s!\#]) )++ %(line)s ){1,50}+  # counts
    (?: %(word)s %(line)s ){1,2}+ (?=%(vector)s)"""
    % _PARTS,
    re.VERBOSE,
)
_BEFORE_HEADER = re.compile(rb"\n(?=%s)" % _HEADER.pattern, re.VERBOSE)
_NUMBERS_AND_HEADINGS = re.compile(
    rb"(?:%(number)s%(line)s|[ \t]*+(?i:(?:cartesian|direct|lattice velocities)%(line)s|[cdk]?%(end)s))*+" % _PARTS
)
_LOST_HEADER = re.compile(rb"%(line)s%(number)s[ \t]*+\n|(?:%(line)s){1,9}?(?:%(vector)s%(end)s){2}" % _PARTS)
_WORD_LINE = re.compile(rb"\n%(word)s" % _PARTS)
_USPEX_NAME = re.compile(rb"\s*+(EA\d++)\s")


def _starts(text: bytes) -> list[int]:
    if not _WORD_LINE.search(text):  # every header has one, and this search is many times quicker
        return []
    first = len(text) - len(text.lstrip())
    return [found.end() for found in _BEFORE_HEADER.finditer(text, first)]


def _name(text: bytes) -> str:
    found = _USPEX_NAME.match(text)
    return found[1][:50].decode() if found else ""


def without_id(data: bytes) -> bytes:
    found = _USPEX_NAME.match(data)
    return (data[found.end(1) :] if found else data).rstrip()


def _record_end(text: bytes) -> int:
    """Where another record starts whose header is broken, or else the end."""
    header = _HEADER.match(text, text.rfind(b"\n", 0, len(text) - len(text.lstrip())) + 1) or _HEADER.match(text)
    body = header and _NUMBERS_AND_HEADINGS.match(text, header.end())
    return body.end() if body and _LOST_HEADER.match(text, body.end()) else len(text)


def split(chunks: Iterable[bytes]) -> Iterator[Piece]:
    for piece in cut(chunks, _starts, _name, size_fault):
        is_sound = piece.role is Role.RECORD and not piece.fault
        end = _record_end(with_plain_line_ends(piece.text)) if is_sound else len(piece.text)
        yield piece._replace(text=piece.text[:end])
        if rest := piece.text[end:]:
            yield Piece(Role.RECORD, rest, _name(rest))
