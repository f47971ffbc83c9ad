"""Cutting a stream of lines where records start, in bounded memory."""

import codecs
from collections.abc import Callable, Iterable, Iterator

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_BLOCK_BYTES, MAX_LINES, MAX_PASSED_BYTES
from pdd_cli.reading.records import OVERSIZED, Piece, Role

# Given lines that begin with a record, where the later records start. The last line may be incomplete.
FindStarts = Callable[[bytes], list[int]]
Check = Callable[[bytes], Unreadable | None]  # why a record is not worth sending to a worker

_WINDOW = 1 << 20  # bytes of a long record that are searched at once
_MOST_PASSED_LINES = 10 * MAX_LINES
_OVERLAP = 1 << 16  # between two windows, so that the first lines of a record lie whole in one of them


def with_plain_line_ends(text: bytes) -> bytes:
    """The same length, with a line feed in place of each carriage return that has none."""
    return text.replace(b"\r\n", b" \n").replace(b"\r", b"\n") if b"\r" in text else text


class _Cutter:
    """The unfinished record is searched again with each chunk. Only the end of a long one is, so time stays linear."""

    def __init__(self, find_starts: FindStarts, name_of: Callable[[bytes], str], check: Check) -> None:
        self._find_starts, self._name_of, self._check = find_starts, name_of, check
        self._searched: list[bytes] = []  # the first parts of a long record
        self._size = 0  # of those, and of any that were given out
        self._lines = 0
        self._text = b""

    def add(self, chunk: bytes) -> Iterator[Piece]:
        text, start = self._text + chunk, 0
        plain = with_plain_line_ends(text)
        for end in self._find_starts(plain):
            yield from self._ended(text[start:end])
            start = end
        if len(text) - start > _WINDOW:
            end = plain.rfind(b"\n", -2 * _OVERLAP, -_OVERLAP) + 1 or len(text) - _OVERLAP
            self._lines += plain.count(b"\n", start, end)
            yield from self._set_aside(text[start:end])
            start = end
        self._text = text[start:]
        if self._size > MAX_BLOCK_BYTES + MAX_PASSED_BYTES:
            raise OSError(f"a record runs on for over {MAX_PASSED_BYTES >> 20} MiB past the size limit")
        if self._lines > _MOST_PASSED_LINES:
            raise OSError(f"a record runs on for over {_MOST_PASSED_LINES:,} lines, far past the limit")

    def rest(self) -> Iterator[Piece]:
        if self._size or self._text.strip():
            yield from self._ended(self._text)
        else:
            yield Piece(Role.PUNCTUATION, self._text)

    def _record(self, text: bytes) -> Piece:
        return Piece(Role.RECORD, text, self._name_of(with_plain_line_ends(text)), self._check(text))

    def _set_aside(self, text: bytes) -> Iterator[Piece]:
        """An oversized record is given out in parts, of which the first has its fault."""
        was_oversized = self._size > MAX_BLOCK_BYTES
        self._size += len(text)
        self._searched.append(text)
        if self._size > MAX_BLOCK_BYTES:
            if not was_oversized:
                yield self._record(self._searched.pop(0))._replace(fault=OVERSIZED)
            while self._searched:
                yield Piece(Role.OTHER, self._searched.pop(0))

    def _ended(self, text: bytes) -> Iterator[Piece]:
        if not self._size and len(text) <= MAX_BLOCK_BYTES:
            yield self._record(text)
            return
        yield from self._set_aside(text)
        whole, self._searched, self._size, self._lines = b"".join(self._searched), [], 0, 0
        if whole:
            yield self._record(whole)


def cut(
    chunks: Iterable[bytes], find_starts: FindStarts, name_of: Callable[[bytes], str], check: Check = lambda text: None
) -> Iterator[Piece]:
    """If the chunks break off, the records that a later one has ended have come by then."""
    cutter = _Cutter(find_starts, name_of, check)
    for number, chunk in enumerate(chunks):
        if not number and chunk.startswith(codecs.BOM_UTF8):
            yield Piece(Role.PUNCTUATION, codecs.BOM_UTF8)
            chunk = chunk.removeprefix(codecs.BOM_UTF8)
        yield from cutter.add(chunk)
    yield from cutter.rest()
