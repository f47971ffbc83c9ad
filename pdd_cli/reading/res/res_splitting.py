"""Cutting concatenated `.res` files into models, and reading the titles that AIRSS gives them."""

import re
from collections.abc import Iterable, Iterator

from pdd_cli.crystals import notes
from pdd_cli.reading.records import Piece, Role, as_field, as_name
from pdd_cli.reading.res.shelx import INSTRUCTIONS
from pdd_cli.reading.text import NUMBER
from pdd_cli.reading.text.cutting import cut, with_plain_line_ends
from pdd_cli.reading.text.lines import size_fault

_EDGE = re.compile(rb"\n(?:\xef\xbb\xbf)?[ \t]*+(TITL|CELL|END|HKLF)\b", re.IGNORECASE)
_TITLE = re.compile(rb"(?:\A|[\r\n])(?:\xef\xbb\xbf)?[ \t]*+TITL([^\r\n]{0,1000})", re.IGNORECASE)
_LAST_LINE = re.compile(rb"\n[ \t]*+(?:END|(HKLF))\b[^\n]*+\n?", re.IGNORECASE)
_END_LINE = re.compile(rb"^[ \t]*+END\b[^\n]*+\n?", re.IGNORECASE | re.MULTILINE)
_REFLECTION_OR_MODEL = re.compile(rb"^(?:(?:%s){3}|[ \t]*+(?:SFAC|HKLF)\b)" % NUMBER, re.IGNORECASE | re.MULTILINE)
_WORD_FIRST = re.compile(rb"\s*+[A-Za-z]")
_MODEL_LINE = re.compile(
    rb"^[ \t]*+(?:LATT|SFAC|(?!Q\d*+\s)[A-Z]\S*+[ \t]++\d++(?:%s){3})" % NUMBER, re.IGNORECASE | re.MULTILINE
)
_DATA_LINE = re.compile(rb"^[ \t]*+(?:[A-Za-z]\S*+)?(?:%s){3}" % NUMBER, re.MULTILINE)
# After the atoms SHELXL adds remarks, suggested instructions and residual peaks.
_AFTERWORDS = re.compile(
    rb"(?:[ \t\x1a\xef\xbb\xbf]*+(?:\n|\Z|(?:REM|END|#|Q\d*+(?!\S)|%s)[^\n]*+\n?))*+"
    % "|".join(map(re.escape, sorted(INSTRUCTIONS - {"LATT", "SFAC"}))).encode(),
    re.IGNORECASE,
)
_LONGEST_PREAMBLE = 1 << 15  # bytes before a model's first line; more are the end of a long record

# The numbers between the name and the space group in an AIRSS title, by how many there are.
_TITLE_VALUES = {
    3: ("pressure", "volume", "enthalpy"),
    4: ("pressure", "volume", "enthalpy", "atoms"),
    5: ("pressure", "volume", "enthalpy", "spin", "absolute_spin"),
    6: ("pressure", "volume", "enthalpy", "spin", "absolute_spin", "atoms"),
    7: ("pressure", "volume", "enthalpy", "spin", "absolute_spin", "dos", "atoms"),
}


def airss_title(text: bytes) -> tuple[str, dict[str, float]]:
    """The name and values in `TITL name P V H spin |spin| atoms (group) n - copies`. Other titles have neither."""
    title = _TITLE.search(text)
    words = title[1].split() if title else []
    numbers = []
    for word in words[1:]:
        try:
            numbers.append(float(word))
        except ValueError:
            break
    if len(numbers) not in _TITLE_VALUES:
        return "", {}
    values = dict(zip(_TITLE_VALUES[len(numbers)], numbers, strict=True))
    if words[-3:-1] == [b"n", b"-"]:
        values["copies"] = as_field(words[-1])
    return as_name(words[0]), values


def without_id(data: bytes) -> bytes:
    title = _TITLE.search(data)
    if title and airss_title(data)[0]:
        data = data[: title.start(1)] + b" " + title[1].split(None, 1)[1] + data[title.end(1) :]
    return data.strip()


def _starts(text: bytes) -> list[int]:
    """A record starts with its title, or with its cell if the title was lost."""
    if not any(word in text.upper() for word in (b"TITL", b"CELL")):
        return []
    starts, seen = [], set[bytes]()
    for edge in _EDGE.finditer(b"\n" + text):
        word = edge[1].upper()
        if not seen and edge.start() > _LONGEST_PREAMBLE:
            seen.add(b"END")
        if (word == b"TITL" and seen) or (word == b"CELL" and seen - {b"TITL"}):
            starts.append(edge.start())
            seen.clear()
        seen.add(word)
    return starts


def _record_end(text: bytes) -> int:
    """Whatever stands between HKLF and END belongs to the record, unless it is reflections or another model."""
    last = _LAST_LINE.search(text)
    if not last:
        return len(text)
    end = last.end()
    if last[1] and (closing := _END_LINE.search(text, end)):
        end = end if _REFLECTION_OR_MODEL.search(text, end, closing.start()) else closing.end()
    afterwords = _AFTERWORDS.match(text, end)
    return afterwords.end() if afterwords else end


def _parts(piece: Piece) -> Iterator[Piece]:
    """What follows a record's end is either a record that has lost its start, or other data such as reflections."""
    plain = with_plain_line_ends(piece.text)
    end = _record_end(plain)
    text = piece.text[:end]
    is_record = _WORD_FIRST.match(plain, end) and _MODEL_LINE.search(plain, end) and _LAST_LINE.search(plain, end)
    leaves_data = not is_record and _DATA_LINE.search(plain, end)
    yield piece._replace(text=text, fault=size_fault(text), flags=notes.OUTSIDE_DATA if leaves_data else 0)
    if end < len(plain):
        yield Piece(Role.RECORD if is_record else Role.OTHER, piece.text[end:])


def split(chunks: Iterable[bytes]) -> Iterator[Piece]:
    for piece in cut(chunks, _starts, lambda text: airss_title(text)[0]):
        yield from _parts(piece) if piece.role is Role.RECORD and not piece.fault else [piece]
