"""Cutting JSON into records as it streams by: lines, arrays, and objects that wrap an array.

After a broken record, cutting goes on at the next line of JSON Lines, or at the next whole object with a structure.
"""

import codecs
import json
import re
from collections.abc import Iterable, Iterator

import numpy as np

from pdd_cli.limits import MAX_BLOCK_BYTES
from pdd_cli.reading.json.layouts import has_several_structures, is_other_entry
from pdd_cli.reading.json.survey import END, HAS_STRUCTURE, ID_END, ID_START, SURVEY_COLUMNS, find_list, survey_run
from pdd_cli.reading.records import OVERSIZED, Piece, Role, as_name, broken
from pdd_cli.reading.text.scanning import PADDING

_SEPARATOR = re.compile(rb"(?:[\x01-\x20,]++|\xef\xbb\xbf)*+")
_SCALAR = re.compile(rb'(?:[\w.+-]{1,64}|"(?:[^"\\\n]|\\.)*+")(?=\s*[,\]])')
_POSSIBLE_RECORD = re.compile(rb"([,\r\n][\s,]*+|(?<=}))(?:\{|(?<=[\r\n])\[)")  # or a list that starts a line
_INDENTED = re.compile(rb"\{\s*[\r\n]")
_LOOKAHEAD = 1 << 20  # bytes in hand before an odd value is judged, so that the ends of chunks do not matter
_SURVEYS_AT_ONCE = 256

_BROKEN = broken("the record is not valid JSON, or is cut short")
_NOT_AN_OBJECT = broken("unknown layout: the record is not a JSON object")
_UNCLOSED = broken("the JSON is cut short: its list of records is never closed")


def _name(written: bytes) -> str:
    """From a JSON string or number."""
    if b"\\" not in written:
        return as_name(written.strip(b'"'))
    try:
        return as_name(json.loads(written).encode(errors="replace"))
    except ValueError:
        return ""


def own_id(record: bytes) -> str:
    found = np.empty((1, len(SURVEY_COLUMNS)), np.int64)
    survey_run(np.frombuffer(bytearray(record) + PADDING, np.uint8), 0, found)
    return _name(record[found[0, ID_START] : found[0, ID_END]])


class _Window:
    """The part of the stream that is in hand. Positions count from `start`, the first byte that is not yet cut."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = iter(chunks)
        self._hold([b""])
        self.failure: Exception | None = None  # what broke the stream, to be raised after the last piece

    def _hold(self, parts: list[bytes | memoryview]) -> None:
        self.view = memoryview(bytearray().join([*parts, PADDING]))
        self.size = len(self.view) - len(PADDING)

    @property
    def text(self) -> np.ndarray:
        return np.frombuffer(self.view, np.uint8)

    def grow(self) -> bool:
        """Add at least as much as is in hand. False at the end of the stream, or past the size of any record."""
        parts: list[bytes | memoryview] = [self.view[: self.size]]
        added = 0
        try:
            while added <= self.size and self.size + added <= MAX_BLOCK_BYTES:
                parts.append(next(self._chunks))
                added += len(parts[-1])
        except StopIteration:
            pass
        except MemoryError:
            raise
        except Exception as error:
            self.failure, self._chunks = error, iter(())
        if added:
            self._hold(parts)
        return added > 0

    def drop(self, count: int) -> None:
        self.view, self.size = self.view[count:], self.size - count

    def take(self, count: int) -> bytes:
        taken = self.view[:count].tobytes()
        self.drop(count)
        return taken

    def after_separator(self, at: int = 0) -> int:
        found = _SEPARATOR.match(self.view, at)
        return found.end() if found else at


class _Splitter:
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._window = _Window(chunks)
        self._surveys = np.empty((_SURVEYS_AT_ONCE, len(SURVEY_COLUMNS)), np.int64)
        self._depth = 0  # of the lists that are open
        self._wrapped = False  # the outermost of them is a member of an object

    def pieces(self) -> Iterator[Piece]:
        window = self._window
        while True:
            yield from self._plain_records()
            if window.size < _LOOKAHEAD and window.grow():
                continue
            if window.after_separator() < window.size:
                yield from self._odd_value(window.take(window.after_separator()))
            elif not window.grow():
                break
        yield Piece(Role.PUNCTUATION, window.take(window.size))
        if window.failure:
            raise window.failure
        if self._depth:
            yield Piece(Role.RECORD, b"", fault=_UNCLOSED)

    def _plain_records(self) -> Iterator[Piece]:
        window, count = self._window, _SURVEYS_AT_ONCE
        while count == _SURVEYS_AT_ONCE:
            count, view, at = survey_run(window.text, 0, self._surveys), window.view, 0
            for start, end, id_start, id_end, _, lattices in self._surveys[:count].tolist():
                name = _name(view[id_start:id_end].tobytes()) if id_end else ""
                text, separator = view[start:end].tobytes(), view[at:start].tobytes()
                yield Piece(Role.RECORD, text, name, separator, None, lattices > 1 and has_several_structures(text))
                at = end
            window.drop(at)

    def _survey(self) -> list[int]:
        """Of the value at the start of the window, as far as it is in hand."""
        survey_run(self._window.text, 0, self._surveys[:1])
        return self._surveys[0].tolist()

    def _whole_survey(self) -> list[int]:
        """With all of the value in hand, and something after it, unless the stream ends first."""
        window = self._window
        while True:
            found = self._survey()
            reached = ~found[END] if found[END] < 0 else window.after_separator(found[END])
            if reached < window.size or not window.grow():
                return found

    def _odd_value(self, separator: bytes) -> Iterator[Piece]:
        window = self._window
        first = window.view[0]
        if separator.startswith(codecs.BOM_UTF8):
            yield Piece(Role.PUNCTUATION, codecs.BOM_UTF8)
            separator = separator.removeprefix(codecs.BOM_UTF8)
        if first == ord("[") or (first == ord("]") and self._depth):
            self._depth += 1 if first == ord("[") else -1
            yield Piece(Role.PUNCTUATION, separator + window.take(1))
            if self._wrapped and not self._depth:
                yield from self._wrapping(b"", first=False)
        elif first == ord("{"):
            may_wrap = not self._depth and not self._survey()[HAS_STRUCTURE]
            wrapping = list(self._wrapping(separator, first=True)) if may_wrap else []
            yield from wrapping or self._object(separator)
        elif self._depth and (scalar := _SCALAR.match(window.view)):
            yield Piece(Role.RECORD, window.take(scalar.end()), "", separator, _NOT_AN_OBJECT)
        else:
            yield from self._broken_record(separator, "")

    def _wrapping(self, separator: bytes, first: bool) -> Iterator[Piece]:
        """The members of an object up to its next list of records or, after one, up to its end."""
        window = self._window
        end, passed = find_list(window.text, 0, first)
        while ~end >= window.size and window.grow():
            end, passed = find_list(window.text, 0, first)
        self._wrapped = end > 0 and window.view[end - 1] == ord("[")
        self._depth += self._wrapped
        if self._wrapped or (end > 0 and not first):
            yield Piece(Role.WRAPPING if passed else Role.PUNCTUATION, separator + window.take(end))
        elif not first and not window.size:
            yield Piece(Role.RECORD, b"", fault=_UNCLOSED)

    def _object(self, separator: bytes) -> Iterator[Piece]:
        window, found = self._window, self._whole_survey()
        end, name = found[END], _name(window.view[found[ID_START] : found[ID_END]].tobytes())
        # A record that was cut short takes the later ones for its own members, and ends with the list's brackets.
        ends_the_stream = end > 0 and self._depth > 0 and window.after_separator(end) == window.size
        if end < 0 or (ends_the_stream and self._holds_a_record(end)):
            yield from self._broken_record(separator, name)
            return
        text = window.take(end)
        is_other = not found[HAS_STRUCTURE] and is_other_entry(text)
        yield Piece(Role.OTHER if is_other else Role.RECORD, text, name, separator, None, has_several_structures(text))

    def _holds_a_record(self, end: int) -> bool:
        text, inner = self._window.text, self._surveys[:1]
        possible = _POSSIBLE_RECORD.finditer(self._window.view, 1, end)
        return any(survey_run(text, each.end() - 1, inner) for each in possible)

    def _broken_record(self, separator: bytes, name: str) -> Iterator[Piece]:
        """Everything up to the next record. What does not fit in the window comes as further pieces."""
        window = self._window
        by_line = not self._depth and not _INDENTED.match(window.view)
        oversized = window.size > MAX_BLOCK_BYTES and ~self._survey()[END] >= window.size
        piece, at = Piece(Role.RECORD, b"", name, separator, OVERSIZED if oversized else _BROKEN), 1
        while True:
            possible = _POSSIBLE_RECORD.search(window.view, at)
            if possible and by_line and possible[1].endswith((b"\n", b"\r")):
                break
            if possible:
                survey_run(window.text, possible.end() - 1, self._surveys[:1])
                end, at = self._surveys[0, END], possible.end()
                if end >= 0 and self._surveys[0, HAS_STRUCTURE]:
                    break
                if ~end < window.size:
                    continue
            # The text in hand ends before the search does.
            judged = possible.start() if possible else max(window.size - len(PADDING), 0)
            if judged > 1:
                yield piece._replace(text=window.take(judged - 1))
                piece, at = Piece(Role.OTHER, b""), at - judged + 1
            if window.grow():
                at = 1
            elif not possible:
                self._depth = 0  # the closing brackets, if any, went with the broken record
                break
        yield piece._replace(text=window.take(possible.start() if possible else window.size))


def split(chunks: Iterable[bytes]) -> Iterator[Piece]:
    return _Splitter(chunks).pieces()
