"""Cutting JSON into records as it streams by, through any lists and objects that collect them.

After a broken record, cutting goes on at the next line of JSON Lines, or at the next whole item with a structure.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from pdd_cli import limits
from pdd_cli.errors import Unreadable
from pdd_cli.reading.json import json_limits, nesting
from pdd_cli.reading.json.json_limits import SMALL_RECORD
from pdd_cli.reading.json.json_tables import Table, may_be_table, scan_table
from pdd_cli.reading.json.nesting import Place
from pdd_cli.reading.json.parts import Kind, Part
from pdd_cli.reading.json.spans import LIST, OBJECT, STRING, Span, name_of
from pdd_cli.reading.json.survey import END, ITEM, MARKS, START, SURVEY_COLUMNS, find_record
from pdd_cli.reading.json.window import SURVEYS_AT_ONCE, Window
from pdd_cli.reading.records import OVERSIZED, broken

_LOOKAHEAD = 4 << 20  # bytes in hand, with a few structures in them, before an unfinished value is judged
_FEW = 8  # after so many alike in a row, the next items of a collection are taken to be like them
_SEPARATORS = bytes(range(1, 33)) + b","
_INDENTED = re.compile(rb"\{\s*[\r\n]")
_ITEM_END = re.compile(rb"\s*+[,\]}]")

_BROKEN = broken(f"the record is not valid JSON, is cut short, or is nested over {json_limits.MAX_DEPTH} deep")
_NOT_AN_OBJECT = broken("unknown layout: the record is not a JSON object")
_UNCLOSED = broken("the JSON is cut short: its list of records is never closed")
_EMPTY = broken("it holds no records")


def _given_up(why: str) -> Unreadable:
    return Unreadable("too-large", f"the rest of the file is not read: {why}")


@dataclass
class _Level:
    """The file, or a collection in it that is open."""

    opener: int = 0
    prefix: str = ""  # the keys that lead to it, as far as they are ids
    is_by_id: bool = False  # it is an object whose members are records, so one without a structure is a skip
    record_opener: int = OBJECT
    count: int = 0  # of its records
    records_in_a_row: int = 0
    collections_in_a_row: int = 0  # of those that held nothing but records
    has_collections: bool = False

    def expects(self, opener: int, marks: int) -> bool:
        """Whether a whole item is so like the records before it that it needs no closer look."""
        if not self.records_in_a_row or opener != self.record_opener:
            return False
        return marks == 1 or (marks > 1 and self.is_by_id and self.records_in_a_row >= _FEW)


class _Splitter:
    def __init__(self, chunks: Iterable[bytes], structure_key: str | None, path: str | None) -> None:
        self._window, self._structure_key, self._path = Window(chunks), structure_key, path
        self._levels = [_Level()]
        self._count = 0  # of the file's records
        self._unreadable_bytes = self._without_structure = 0  # in a row
        self._tables_tried = 0  # in vain, each at the cost of a pass
        self._files = ExitStack()

    def parts(self) -> Iterator[Part | Table]:
        with self._files:
            yield from self._parts()

    def _parts(self) -> Iterator[Part | Table]:
        while True:
            yield from self._records_like_the_last()
            window = self._window
            if window.next_byte() is not None:
                yield from self._next_item()
            elif window.is_full:
                yield from self._passed_over(Part(Kind.SPACE, b"", b"", b""), window.size)
            else:
                break
        yield Part(Kind.SPACE, b"", b"", window.take(window.size))
        if window.failure:
            raise window.failure
        if self._levels[1:] or not self._count:
            yield Part(Kind.RECORD, b"", b"", b"", fault=_UNCLOSED if self._levels[1:] else _EMPTY)

    def _name(self, level: _Level, key: str, own_id: str) -> str:
        """Count a record and name it. A key that is a plain number says less than the record's own id."""
        self._count, level.count = self._count + 1, level.count + 1
        if key and not (own_id and not level.prefix and key.isdecimal()):
            return level.prefix + key
        return own_id or level.prefix + str(level.count if level.prefix else self._count)

    def _records_like_the_last(self) -> Iterator[Part]:
        """Nearly all records are cut here. Few are surveyed at first, since a collection among them ends the run."""
        window, level = self._window, self._levels[-1]
        while most := min(level.records_in_a_row, SURVEYS_AT_ONCE):
            surveys, view, at = window.whole_items(level.opener == OBJECT, most), window.view, 0
            for survey in surveys:
                item, key_end, start, end, id_start, id_end, marks, oddities = survey
                if not level.expects(view[start], marks) or end - start > SMALL_RECORD:
                    window.drop(at)
                    return
                key = name_of(view[item:key_end].tobytes()) if start > item else ""
                name = self._name(level, key, name_of(view[id_start:id_end].tobytes()) if id_end else "")
                span = Span(window.text, survey) if marks > 1 or oddities or view[start] != OBJECT else None
                separator, label, text = view[at:item].tobytes(), view[item:start].tobytes(), view[start:end].tobytes()
                yield Part(Kind.RECORD, separator, label, text, name, span)
                at, level.records_in_a_row = end, level.records_in_a_row + 1
                self._unreadable_bytes = self._without_structure = 0
            window.drop(at)
            if len(surveys) < most:
                return

    def _next_item(self) -> Iterator[Part | Table]:
        window, level = self._window, self._levels[-1]
        separator = window.take(window.after_separator())
        if separator.startswith(codecs.BOM_UTF8):
            yield Part(Kind.SPACE, b"", b"", codecs.BOM_UTF8)
            separator = separator.removeprefix(codecs.BOM_UTF8)
        if level.opener and window.text[0] == level.opener + 2:  # in ASCII, as far as each closing bracket is
            yield self._close(separator)
            return
        if not level.opener and window.text[0] == LIST:
            yield self._open(separator, b"", _Level(LIST))
            return
        survey = window.next_item(
            level.opener == OBJECT, lambda found: window.size > _LOOKAHEAD and found[MARKS] > _FEW
        )
        value = Span(window.text, survey)
        if self._is_collection(value, level):
            yield from self._collection(separator, value, level)
            return
        survey = survey if value.is_whole else window.next_item(level.opener == OBJECT)
        yield from self._record(separator, Span(window.text, survey), level)

    def _is_collection(self, value: Span, level: _Level) -> bool:
        window, end = self._window, value.survey[END]
        is_broken = end < 0 and ~end < window.size
        if value.is_whole and level.expects(value.opener, value.marks):
            return False
        if level.opener == OBJECT:
            if value.survey[START] == value.survey[ITEM]:  # it has no key
                return False
            if nesting.is_list_of_records(value) or not value.marks:
                return nesting.is_list_of_records(value)
            if level.collections_in_a_row >= _FEW and value.opener == OBJECT and nesting.has_digit(value.key):
                return True
        is_among_records = value.opener == OBJECT and (level.opener == LIST or level.records_in_a_row)
        if is_among_records and (is_broken or self._swallows_the_rest(value, level)):
            return False
        is_alone = not level.opener and not self._count and (end < 0 or window.after_separator(end) == window.size)
        place = Place.KEYED if level.opener == OBJECT else Place.ALONE if is_alone else Place.LISTED
        return nesting.is_collection(value, place, self._structure_key)

    def _collection(self, separator: bytes, value: Span, level: _Level) -> Iterator[Part | Table]:
        key, label = value.key, self._window.view[: value.survey[START]].tobytes()
        prefix = level.prefix + key + "/" if key and not nesting.names_a_field(key) else level.prefix
        inner = _Level(value.opener, prefix)
        if value.opener == OBJECT and level.collections_in_a_row >= _FEW and nesting.has_digit(key):
            inner.is_by_id, inner.records_in_a_row = True, SURVEYS_AT_ONCE
        elif value.opener == OBJECT:
            if self._tables_tried < _FEW and may_be_table(value, self._structure_key):
                found = scan_table(self._window, len(label), self._path, self._structure_key, self._files)
                if isinstance(found, Table):
                    self._count += 1
                    yield found._replace(separator=separator, label=label, prefix=prefix)
                    if not self._tables_tried:  # no window reads from its files
                        self._files.close()
                    return
                self._window, self._tables_tried = found, self._tables_tried + 1
                self._window.next_item(level.opener == OBJECT, lambda survey: found.size > len(label))
            inner.is_by_id = nesting.has_records_as_members(value, self._structure_key)
        level.records_in_a_row, level.has_collections = 0, True
        yield self._open(separator, label, inner)

    def _open(self, separator: bytes, label: bytes, inner: _Level) -> Part:
        if len(self._levels) > json_limits.MAX_DEPTH:
            raise _given_up(f"its JSON is nested over the limit of {json_limits.MAX_DEPTH} deep")
        self._levels.append(inner)
        return Part(Kind.OPENING, separator, label, self._window.take(len(label) + 1)[-1:])

    def _close(self, separator: bytes) -> Part:
        closed, level = self._levels.pop(), self._levels[-1]
        held_records = closed.is_by_id and not closed.has_collections and closed.record_opener == OBJECT
        level.collections_in_a_row = level.collections_in_a_row + 1 if held_records else 0
        self._count_item(has_structure=bool(closed.count))
        return Part(Kind.CLOSING, separator, b"", self._window.take(1))

    def _count_item(self, has_structure: bool) -> None:
        self._without_structure = 0 if has_structure else self._without_structure + 1
        if self._without_structure > (most := json_limits.MAX_RECORDS_WITHOUT_STRUCTURE):
            raise _given_up(f"it is over the limit of {most:,} values in a row without a structure")

    def _swallows_the_rest(self, value: Span, level: _Level) -> bool:
        """A record that was cut short takes the later ones for its own members, and ends with the list's brackets."""
        window, end = self._window, value.survey[END]
        if not level.opener or end < 0 or window.after_separator(end) < window.size or not value.marks:
            return False
        return self._find_record(value.survey[START] + 1, end, level, False, True)[1]

    def _record(self, separator: bytes, value: Span, level: _Level) -> Iterator[Part]:
        window, start, end = self._window, value.survey[START], value.survey[END]
        is_sound = value.is_whole and not self._swallows_the_rest(value, level)
        if is_sound and value.opener != OBJECT:
            is_sound = bool(_ITEM_END.match(window.view, end) if level.opener else value.marks)
        if not is_sound or len(value.view) > limits.MAX_BLOCK_BYTES:
            yield from self._broken_record(separator, value, level)
            return
        part = Part(Kind.OTHER, separator, window.view[:start].tobytes(), value.view, span=value)
        window.drop(end)
        self._unreadable_bytes = 0
        if value.marks:
            level.record_opener, level.records_in_a_row = value.opener, level.records_in_a_row + 1
            level.collections_in_a_row = 0
        elif level.opener != OBJECT and nesting.is_other_entry(value):
            yield part
            return
        self._count_item(bool(value.marks))
        if level.opener == OBJECT and not value.marks and not self._is_failed_record(value, level):
            yield part
            return
        name = self._name(level, value.key, value.own_id)
        is_whole_file = self._count == 1 and not level.opener and not self._has_more(part)
        fault = None if value.marks or value.opener in (OBJECT, LIST, STRING) else _NOT_AN_OBJECT
        yield part._replace(kind=Kind.RECORD, name="" if is_whole_file else name, fault=fault)

    def _has_more(self, part: Part) -> bool:
        """Whether the file has anything besides the record that was just cut."""
        starts_the_file = self._window.position - len(part.text) - len(part.separator) in (0, len(codecs.BOM_UTF8))
        return not starts_the_file or self._window.next_byte() is not None or self._window.failure is not None

    def _is_failed_record(self, value: Span, level: _Level) -> bool:
        is_like_a_record = value.opener in (OBJECT, level.record_opener) or nesting.is_blank(value)
        return level.is_by_id and is_like_a_record and not nesting.is_bookkeeping(value.key)

    def _find_record(self, at: int, size: int, level: _Level, by_line: bool, is_final: bool) -> tuple[int, bool]:
        """A member under the name of a field belongs to the record before it."""
        text, is_keyed, found = self._window.text, level.opener == OBJECT, np.empty(len(SURVEY_COLUMNS), np.int64)
        while True:
            opener = STRING if is_keyed else level.record_opener
            at, is_found = find_record(text, at, size, opener, is_keyed, by_line, is_final, found)
            if not (is_found and is_keyed and nesting.names_a_field(Span(text, found.tolist()).key)):
                return at, is_found
            at = int(found[END])

    def _passed_over(self, part: Part, size: int) -> Iterator[Part]:
        """The next bytes in small parts, of which the first is like the given one."""
        for count in [SMALL_RECORD] * (size // SMALL_RECORD) + [size % SMALL_RECORD]:
            yield part._replace(text=self._window.take(count))
            part = Part(Kind.OTHER, b"", b"", b"")
        self._unreadable_bytes += size
        if self._unreadable_bytes > (most := json_limits.MAX_UNREADABLE_BYTES):
            raise _given_up(f"it is over the limit of {most >> 20} MiB in a row without a record that can be read")

    def _broken_record(self, separator: bytes, value: Span, level: _Level) -> Iterator[Part]:
        """Everything up to the next record."""
        window = self._window
        by_line = not level.opener and not _INDENTED.match(window.view)
        fault = OVERSIZED if len(value.view) + value.survey[START] > limits.MAX_BLOCK_BYTES else _BROKEN
        self._count_item(has_structure=False)
        part = Part(Kind.RECORD, separator, b"", b"", self._name(level, value.key, value.own_id), fault=fault)
        is_first, is_final = self._count == 1 and not level.opener, False
        while True:
            at, is_found = self._find_record(1, window.size, level, by_line, is_final)
            if is_found or (is_final and not window.is_full):
                break
            if (window.size > SMALL_RECORD or window.is_full) and (
                judged := _before_separator(window.view, at) - 1
            ) > 0:
                yield from self._passed_over(part, judged)
                part = Part(Kind.OTHER, b"", b"", b"")
            is_final = not window.grow()
        if not is_found:
            del self._levels[1:]  # the closing brackets, if any, went with the broken record
            part = part._replace(name="") if is_first and not window.failure else part
        yield from self._passed_over(part, _before_separator(window.view, at) if is_found else at)


def _before_separator(text: memoryview, at: int) -> int:
    """Where the separator before an item starts. The first byte is no part of it, and only its end matters."""
    start = max(1, at - 4096)
    return start + len(text[start:at].tobytes().rstrip(_SEPARATORS))


def split(chunks: Iterable[bytes], structure_key: str | None = None, path: str | None = None) -> Iterator[Part | Table]:
    """A record that is the whole file has no name. `path` is where the same bytes lie on a disk, if they do."""
    return _Splitter(chunks, structure_key, path).parts()
