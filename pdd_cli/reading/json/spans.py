"""JSON values that are parsed only as far as they are looked into, so that a large record costs no memory.

`opened` and `at_path` treat such a span, a parsed value and JSON that is kept in a string alike.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdd_cli.errors import Unreadable, cause
from pdd_cli.reading.json.json_limits import MAX_MEMBERS, MAX_PARSED_VALUES
from pdd_cli.reading.json.python_form import as_json, is_python_form
from pdd_cli.reading.json.survey import (
    END,
    ID_END,
    ID_START,
    ITEM,
    KEY_END,
    MARKS,
    ODDITIES,
    START,
    SURVEY_COLUMNS,
    survey_run,
)
from pdd_cli.reading.records import as_name, broken
from pdd_cli.reading.text.scanning import PADDING
from pdd_cli.runtime.arrays import UInt8_1D

OBJECT, LIST, STRING = b'{["'

_SURVEYS_AT_ONCE = 64
_COUNTED_AT_ONCE = 1024
_ONCE_ONLY = (
    *("abc", "atoms", "attributes", "cartesian_site_positions", "cell", "coords", "final_structure", "lattice"),
    *("lattice_mat", "lattice_vectors", "numbers", "positions", "sites", "species", "structure", "unit_cell"),
)
_TOO_MANY_VALUES = Unreadable("too-large", f"the record is over the limit of {MAX_PARSED_VALUES:,} values")
_TOO_MANY_MEMBERS = Unreadable("too-large", f"an object or a list is over the limit of {MAX_MEMBERS:,} members")


def _object(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """Where text was lost, two records can run together, and the second would silently replace the first."""
    found = dict(members)
    if len(found) < len(members):
        keys = [key for key, _ in members]
        for key in _ONCE_ONLY:
            if keys.count(key) > 1:
                raise broken(f"the record has the key {key!r} twice")
    return found


def _check_size(text: bytes) -> None:
    if len(text) > MAX_PARSED_VALUES and sum(map(text.count, b",[{'")) > MAX_PARSED_VALUES:
        raise _TOO_MANY_VALUES


def load(text: bytes) -> Any:
    if not text.startswith(b'"'):
        _check_size(text)
    try:
        return json.loads(text.decode(errors="replace"), object_pairs_hook=_object, strict=False)
    except (ValueError, RecursionError) as error:
        raise broken(f"the record is not valid JSON: {cause(error)}") from None


def name_of(written: bytes) -> str:
    """An id or a key from a JSON string or number."""
    if b"\\" not in written:
        return as_name(written.strip(b'"'))
    try:
        return as_name(str(json.loads(written)).encode(errors="replace"))
    except (ValueError, RecursionError):
        return ""


def key_of(label: bytes) -> str:
    """From a member's key and its colon."""
    return name_of(label.rstrip(b": \t\r\n"))


@dataclass(slots=True)
class Span:
    """A value in a text that ends with padding. It may be broken or unfinished."""

    text: UInt8_1D
    survey: list[int]

    @classmethod
    def of(cls, *texts: bytes | memoryview) -> "Span":
        text, found = np.frombuffer(bytearray().join([*texts, PADDING]), np.uint8), _surveys(1)
        survey_run(text, 0, False, found)
        return cls(text, found[0].tolist())

    @property
    def opener(self) -> int:
        return self.text.data[self.survey[START]]

    @property
    def marks(self) -> int:
        return self.survey[MARKS]

    @property
    def is_whole(self) -> bool:
        return self.survey[END] >= 0

    @property
    def is_plain(self) -> bool:
        """It is an object with one structure at most, which is JSON and is not kept in a string."""
        return self.opener == OBJECT and self.survey[MARKS] <= 1 and not self.survey[ODDITIES]

    @property
    def view(self) -> memoryview:
        return self.text.data[self.survey[START] : max(self.survey[END], ~self.survey[END])]

    @property
    def key(self) -> str:
        return name_of(self.text.data[self.survey[ITEM] : self.survey[KEY_END]].tobytes())

    @property
    def own_id(self) -> str:
        return name_of(self.text.data[self.survey[ID_START] : self.survey[ID_END]].tobytes())

    def around_id(self) -> tuple[memoryview, memoryview]:
        """Its text before and after the value of its own id."""
        start, end = (max(0, self.survey[column] - self.survey[START]) for column in (ID_START, ID_END))
        return self.view[:start], self.view[end:]

    def items(self, most: int) -> list["Span"]:
        """The first items of a list or members of an object. The last may be broken or unfinished."""
        at, is_keyed, found = self.survey[START] + 1, self.opener == OBJECT, _surveys(min(most, _SURVEYS_AT_ONCE))
        items: list[Span] = []
        while len(items) < most:
            count = survey_run(self.text, at, is_keyed, found)
            items += [Span(self.text, survey) for survey in found[: count + 1].tolist()]
            if count < len(found):
                return items[:-1] if items[-1].opener in b"]}\0" else items
            at = items[-1].survey[END]
        return items[:most]

    def count(self) -> int:
        """The items of a whole list, none of which is kept in memory."""
        at, total, found = self.survey[START] + 1, 0, _surveys(_COUNTED_AT_ONCE)
        while (count := survey_run(self.text, at, False, found)) == len(found):
            at, total = found[-1, END], total + count
        return total + count + (self.text.data[found[count, START]] not in b"]}\0")


def _surveys(count: int) -> Any:
    return np.empty((count, len(SURVEY_COLUMNS)), np.int64)


def json_in(text: str | bytes) -> bytes | None:
    """The object or list that a string or a table's cell holds, if it does."""
    data = (text.encode(errors="surrogatepass") if isinstance(text, str) else text).strip()
    if not data.startswith((b"{", b"[")):
        return None
    if is_python_form(data):
        _check_size(data)
        return as_json(data)
    return data


def unquoted(value: Any) -> Any:
    """A span for an object or a list that is text or is kept in a string. Any other value is parsed."""
    if isinstance(value, Span) and value.opener not in (OBJECT, LIST):
        value = load(value.view.tobytes())
    if isinstance(value, str | bytes) and (data := json_in(value)) and (span := Span.of(data)).is_whole:
        return span if len(span.view) == len(data) else value
    return value


def opened(value: Any) -> Any:
    """A dictionary or a list, whose own values may still be spans; or a plain value."""
    value = unquoted(value)
    if not isinstance(value, Span):
        return value
    items = value.items(MAX_MEMBERS + 1)
    if len(items) > MAX_MEMBERS:
        raise _TOO_MANY_MEMBERS
    if value.is_whole and items and not items[-1].is_whole:
        raise broken("the record is not valid JSON")
    return _object([(item.key, item) for item in items]) if value.opener == OBJECT else items


def parsed(value: Any) -> Any:
    value = unquoted(value)
    return load(value.view.tobytes()) if isinstance(value, Span) else value


def along_path(value: Any, path: str) -> Iterable[Any]:
    """Each value that a dotted path leads through, ending with None if it leads nowhere. A key may have dots."""
    while True:
        inner = opened(value)
        yield inner
        step, _, rest = (path, "", "") if isinstance(inner, dict) and path in inner else path.partition(".")
        is_number = step.removeprefix("-").isdecimal() and len(step) < 10
        if isinstance(inner, list) and is_number and -len(inner) <= int(step) < len(inner):
            value = inner[int(step)]
        else:
            value = inner.get(step) if isinstance(inner, dict) else None
        if value is None or not (path := rest):
            yield value
            return


def at_path(value: Any, path: str) -> Any:
    """What a dotted path leads to, or None."""
    *_, last = along_path(value, path)
    return last


def as_text(value: Any) -> bytes | memoryview:
    """As JSON."""
    if isinstance(value, Span):
        return value.view
    return json.dumps(value, default=_plain_text, separators=(",", ":")).encode()


def _plain_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
