"""Tables whose rows lie in several places of a JSON object, as in pandas' orients `split` and `columns`.

One pass finds where each member lies and checks that they line up. Then the members are read side by side, from the
file itself or from a temporary copy, and each row is put together as an object of its cells.
"""

import itertools
import json
import math
import os
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from string import digits
from typing import NamedTuple

from pdd_cli import limits
from pdd_cli.reading.files.temporary import needing_room
from pdd_cli.reading.json.json_limits import MAX_COLUMNS, MAX_RECORDS_WITHOUT_STRUCTURE
from pdd_cli.reading.json.nesting import (
    Place,
    has_digit,
    is_bookkeeping,
    is_collection,
    is_list_of_records,
    names_a_field,
)
from pdd_cli.reading.json.parts import Kind, Part
from pdd_cli.reading.json.spans import LIST, OBJECT, Span, name_of
from pdd_cli.reading.json.survey import END, ITEM, KEY_END, START
from pdd_cli.reading.json.window import Window
from pdd_cli.reading.records import OVERSIZED

_SPLIT_KEYS = {"columns", "index", "data", "name", "index_names", "column_names"}
_READ_AT_ONCE = 8 << 20  # bytes, over all columns
_SURVEYS_AT_ONCE = 32  # few, since every column holds its own

Read = Callable[[int, int, int], Iterator[bytes]]  # the stream from one position to another, in chunks of a size


class _NoTable(Exception):
    pass


class _Member(NamedTuple):
    key: str
    start: int  # of the separator before it, in the stream
    value: int
    end: int
    opener: int
    labels: tuple[int, int]  # how many items it has, and a checksum of their keys
    marks: int


def _items(window: Window, opener: int) -> Iterator[tuple[memoryview, Span]]:
    """Each item of the open list or object with the separator before it. The closing bracket is not cut."""
    while window.next_byte() != opener + 2:
        surveys = window.whole_items(opener == OBJECT, _SURVEYS_AT_ONCE) or [window.next_item(opener == OBJECT)]
        if surveys[0][END] < 0:
            raise _NoTable
        text, at = window.text, 0
        window.drop(surveys[-1][END])
        for survey in surveys:
            yield text.data[at : survey[ITEM]], Span(text, survey)
            at = survey[END]


def _is_about_all(key: str, opener: int) -> bool:
    """For a member such as `version` or `meta`, which is no column unless it lines up with the others."""
    return opener not in (OBJECT, LIST) or (is_bookkeeping(key) and key != "ids" and not key.startswith("_"))


def _most_items(key: str, earlier: Sequence[_Member]) -> float:
    """In a member of a table, given the members before it."""
    if _is_split([key, "data", *(member.key for member in earlier)]):
        earlier = [member for member in earlier if member.key in ("data", "index")]
        if key not in ("data", "index"):
            return MAX_COLUMNS
    return next((member.labels[0] for member in earlier if not _is_about_all(member.key, member.opener)), math.inf)


def _scan_member(window: Window, earlier: Sequence[_Member]) -> _Member:
    survey = window.next_item(True, lambda found: found[START] > found[ITEM] and window.text[found[START]] in b"[{")
    span, start = Span(window.text, survey), window.position
    if survey[START] == survey[ITEM] or not (span.is_whole or span.opener in (OBJECT, LIST)):
        raise _NoTable
    key, count, checksum, marks = span.key, 0, 0, 0
    if span.opener in (OBJECT, LIST):
        window.drop(survey[START] + 1)
        most, last_marked = max(_most_items(key, earlier), MAX_COLUMNS if _is_about_all(key, span.opener) else 0), 0
        for count, (_, item) in enumerate(_items(window, span.opener), 1):
            checksum = zlib.crc32(item.text.data[item.survey[ITEM] : item.survey[KEY_END]], checksum)
            if item.marks:
                marks, last_marked = marks + item.marks, count
            if count > most or (marks and count - last_marked > MAX_RECORDS_WITHOUT_STRUCTURE):
                raise _NoTable
        window.drop(window.after_separator() + 1)
    else:
        marks = span.marks
        window.drop(survey[END])
    return _Member(key, start, start + survey[START], window.position, span.opener, (count, checksum), marks)


def _is_split(keys: Iterable[str]) -> bool:
    """Beside all three of its own members, such a table may have any other."""
    plain = {key for key in keys if not key.startswith("@")}
    return (plain <= _SPLIT_KEYS and "data" in plain) or plain >= {"columns", "index", "data"}


def _is_named_as_column(key: str, structure_key: str | None) -> bool:
    return names_a_field(key) or key == (structure_key or "").partition(".")[0]


def _columns(members: Sequence[_Member], structure_key: str | None) -> list[_Member]:
    """The members that have an item for each row. A table without such a column of plain values is known by name."""
    by_key = {member.key: member for member in members}
    if _is_split(by_key) and len(members) > 1:
        columns = [by_key[key] for key in ("data", "index") if key in by_key]
        is_table = columns[0].opener == LIST
        is_table &= all(member.key in _SPLIT_KEYS or _is_about_all(member.key, member.opener) for member in members)
    else:
        shapes = {(each.opener, each.labels) for each in members if not _is_about_all(each.key, each.opener)}
        columns = [member for member in members if (member.opener, member.labels) in shapes]
        is_table = any(not column.marks or _is_named_as_column(column.key, structure_key) for column in columns)
        is_table &= len(columns) > 1 or bool(structure_key and structure_key.partition(".")[0] in by_key)
    is_table &= not any(member.marks for member in members if member not in columns)
    if not is_table or len({(column.opener, column.labels) for column in columns}) > 1 or not columns[0].labels[0]:
        raise _NoTable
    return columns


def _start_of(member: Span) -> tuple[int | str, ...]:
    """Its bracket and its first label, which all columns share."""
    return (member.opener, *(first.key for first in (member.items(1) if member.opener == OBJECT else ())))


def may_be_table(value: Span, structure_key: str | None) -> bool:
    """For an object that is a collection, from as much of it as is in hand."""
    members = value.items(MAX_COLUMNS)
    keys = [member.key for member in members]
    if _is_split(keys):
        return len(keys) > 1 or (members[0].opener == LIST and not is_list_of_records(members[0]))
    starts = {_start_of(member) for member in members if member.marks}
    members = [each for each in members if _start_of(each) in starts or not _is_about_all(each.key, each.opener)]
    if len({member.opener for member in members}) != 1 or len(members) < min(2, len(keys)):
        return False
    if members[0].opener not in (OBJECT, LIST):
        return False
    first_labels = {first.key for member in members for first in member.items(1)}
    if len(first_labels) > 1 or (has_digit(members[0].key) and any(map(names_a_field, first_labels))):
        return False
    holders = [member for member in members if member.marks]
    is_reply = members[0].opener == LIST and ("data" in keys or "entries" in keys)
    if not holders or is_reply or not is_collection(holders[0], Place.KEYED):
        return False
    return len(holders) < len(members) or not has_digit(first := members[0].key) or names_a_field(first.strip(digits))


class Table(NamedTuple):
    read: Read
    members: list[_Member]
    columns: list[_Member]
    end: int
    separator: bytes = b""
    label: bytes = b""
    prefix: str = ""

    def _window(self, member: _Member) -> Window:
        """After the member's opening bracket."""
        return Window(self.read(member.value + 1, member.end, _READ_AT_ONCE // 8 // len(self.columns) + 1024))

    def _cells(self, member: _Member) -> Iterator[Span]:
        return (cell for _, cell in _items(self._window(member), member.opener))

    def _split_rows(self) -> Iterator[tuple[str, list[bytes | memoryview]]]:
        data, *index = self.columns
        named = [member for member in self.members if member.key == "columns" and member.opener == LIST]
        names = itertools.islice(self._cells(named[0]), MAX_COLUMNS) if named else ()
        labels = [json.dumps(name_of(name.view.tobytes())).encode() + b":" for name in names]
        row_labels = (name_of(each.view.tobytes()) for each in self._cells(index[0])) if index else itertools.repeat("")
        for row, row_label in zip(self._cells(data), row_labels, strict=False):
            cells = row.items(len(labels) + 1) if row.opener == LIST else []
            if labels and len(cells) == len(labels) and cells[-1].is_whole:
                yield row_label, _as_object(labels, cells)
            else:
                yield "" if row.opener == OBJECT else row_label, [row.view]

    def _column_rows(self) -> Iterator[tuple[str, list[bytes | memoryview]]]:
        labels = [json.dumps(column.key).encode() + b":" for column in self.columns]
        keys = [column.key if column.opener == LIST else "" for column in self.columns]
        for number, cells in enumerate(zip(*map(self._cells, self.columns), strict=True), 1):
            if "structures" in keys:  # they are named as in any list of that name
                yield cells[keys.index("structures")].own_id or f"{number} ", _as_object(labels, cells)
            else:
                yield cells[0].key, _as_object(labels, cells)

    def rows(self) -> Iterator[Part]:
        """A row is known by its label. One that is a plain number says less than a column of ids."""
        is_split = _is_split(member.key for member in self.members)
        for number, (label, texts) in enumerate(self._split_rows() if is_split else self._column_rows(), 1):
            if sum(map(len, texts)) > limits.MAX_BLOCK_BYTES:
                yield Part(Kind.RECORD, b"", b"", b"", self.prefix + (label.strip() or str(number)), fault=OVERSIZED)
                continue
            row = Span.of(*texts)
            name = (row.own_id if not label or label.isdecimal() else "") or label.strip() or str(number)
            yield Part(Kind.RECORD, b"", b"", row.view, self.prefix + name, row)

    def other_objects(self) -> Iterator[Span]:
        """The members such as `metadata`, each as an object of that one member."""
        for member in self.members:
            is_small = member.end - member.value <= limits.MAX_BLOCK_BYTES
            if member.opener == OBJECT and member not in self.columns and is_small:
                value = self.read(member.value, member.end, _READ_AT_ONCE)
                yield Span.of(b"{", json.dumps(member.key).encode(), b":", *value, b"}")

    def without_rows(self, kept: Sequence[int]) -> Iterator[bytes | memoryview]:
        """Its text with only the rows for which `kept` is true."""
        yield b"{"
        for member in self.members:
            if member not in self.columns:
                yield from self.read(member.start, member.end, _READ_AT_ONCE)
                continue
            yield from self.read(member.start, member.value + 1, _READ_AT_ONCE)
            window, opening, is_first = self._window(member), None, True
            for (separator, cell), is_kept in zip(_items(window, member.opener), kept, strict=True):
                opening = separator.tobytes() if opening is None else opening
                if is_kept:
                    yield opening if is_first else separator
                    yield cell.text.data[cell.survey[ITEM] : cell.survey[END]]
                    is_first = False
            yield from window.rest()
        yield from self.read(self.members[-1].end, self.end, _READ_AT_ONCE)


def _as_object(labels: Sequence[bytes], cells: Sequence[Span]) -> list[bytes | memoryview]:
    texts = [text for label, cell in zip(labels, cells, strict=True) for text in (b",", label, cell.view)]
    return [b"{", *texts[1:], b"}"]


def _reader(descriptor: int, origin: int) -> Read:
    """The file starts at the position `origin` of the stream."""

    def read(start: int, end: int, size: int) -> Iterator[bytes]:
        for at in range(start, end, size):
            if len(chunk := os.pread(descriptor, min(size, end - at), at - origin)) < min(size, end - at):
                raise EOFError("it changed while it was read")
            yield chunk

    return read


def _scan(window: Window, read: Read, structure_key: str | None) -> Table:
    members, labels = list[_Member](), set[tuple[int, int]]()
    while window.next_byte() != OBJECT + 2:
        members.append(member := _scan_member(window, members))
        if member.key not in _SPLIT_KEYS and not _is_about_all(member.key, member.opener):
            labels.add(member.labels)
        if len(members) > MAX_COLUMNS or len(labels) > 1:
            raise _NoTable
    window.drop(window.after_separator() + 1)
    return Table(read, members, _columns(members, structure_key), window.position)


def scan_table(
    window: Window, start: int, path: str | None, structure_key: str | None, files: ExitStack
) -> Table | Window:
    """Cut the table that opens at `start` from the window. If it is none, give a new window with nothing cut.

    The file that the text is read from again stays open as long as `files` does.
    """
    origin = window.position
    with needing_room():
        file = files.enter_context(open(path, "rb") if path else tempfile.TemporaryFile(prefix="pdd-"))  # noqa: SIM115
        read, window.on_drop = _reader(file.fileno(), 0 if path else origin), None if path else file.write
        try:
            window.drop(start + 1)
            return _scan(window, read, structure_key)
        except _NoTable:
            return Window(itertools.chain(read(origin, window.position, _READ_AT_ONCE // 8), window.rest()), origin)
        finally:
            window.on_drop = None
            file.flush()
