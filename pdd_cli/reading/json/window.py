"""The part of a stream of JSON that is in hand."""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pdd_cli import limits
from pdd_cli.reading.json.survey import END, SURVEY_COLUMNS, survey_run
from pdd_cli.reading.text.scanning import PADDING
from pdd_cli.runtime.arrays import UInt8_1D

SURVEYS_AT_ONCE = 256

_SEPARATOR = re.compile(rb"(?:[\x01-\x20,]++|\xef\xbb\xbf)*+")
_LARGE = 32 << 20  # a buffer of this size gets room for any record, which costs nothing until it is filled


class Window:
    """Positions count from the first byte that is not yet cut. A view of the text stays valid when more is added."""

    def __init__(self, chunks: Iterable[bytes], position: int = 0) -> None:
        self._chunks = iter(chunks)
        self._surveys = np.empty((SURVEYS_AT_ONCE, len(SURVEY_COLUMNS)), np.int64)
        self.text: UInt8_1D = np.zeros(len(PADDING), np.uint8)  # followed by padding, and by spare room
        self.size = 0
        self.position = position  # in the stream
        self.failure: Exception | None = None  # what broke the stream, to be raised after the last record
        self.on_drop: Callable[[memoryview], object] | None = None

    @property
    def view(self) -> memoryview:
        return self.text.data[: self.size]

    @property
    def is_full(self) -> bool:
        return self.size > limits.MAX_BLOCK_BYTES

    def _append(self, chunk: bytes) -> None:
        size = self.size + len(chunk)
        if size + len(PADDING) > len(self.text):
            room = 2 * size if size < _LARGE else limits.MAX_BLOCK_BYTES + size
            old, self.text = self.text, np.empty(room + len(PADDING), np.uint8)
            self.text[: self.size] = old[: self.size]
        self.text.data[self.size : size] = chunk
        self.text.data[size : size + len(PADDING)] = PADDING
        self.size = size

    def grow(self) -> bool:
        """Add at least as much as is in hand. False at the end of the stream, or past the size of any record."""
        before = self.size
        try:
            while self.size <= 2 * before and not self.is_full:
                self._append(next(self._chunks))
        except StopIteration:
            pass
        except MemoryError:
            raise
        except Exception as error:
            self.failure, self._chunks = error, iter(())
        return self.size > before

    def drop(self, count: int) -> None:
        if self.on_drop:
            self.on_drop(self.view[:count])
        self.text, self.size, self.position = self.text[count:], self.size - count, self.position + count

    def take(self, count: int) -> bytes:
        taken = self.view[:count].tobytes()
        self.drop(count)
        return taken

    def rest(self) -> Iterator[bytes]:
        """All of the stream that is not yet cut."""
        yield self.take(self.size)
        yield from self._chunks
        if self.failure:
            raise self.failure

    def after_separator(self, at: int = 0) -> int:
        found = _SEPARATOR.match(self.view, at)
        return found.end() if found else at

    def next_byte(self) -> int | None:
        """The first after any separator. None if the stream ends first, or the window is full."""
        while (at := self.after_separator()) == self.size:
            if not self.grow():
                return None
        return int(self.text[at])

    def whole_items(self, is_keyed: bool, most: int = SURVEYS_AT_ONCE) -> list[list[int]]:
        """The surveys of the next items, as far as they are whole and in hand."""
        return self._surveys[: survey_run(self.text, 0, is_keyed, self._surveys[:most])].tolist()

    def next_item(self, is_keyed: bool, is_enough: Callable[[list[int]], bool] = lambda survey: False) -> list[int]:
        """Its survey, with all of it and something more in hand, unless it is broken, too large, or `is_enough`."""
        while True:
            survey_run(self.text, 0, is_keyed, self._surveys[:1])
            survey = self._surveys[0].tolist()
            reached = ~survey[END] if survey[END] < 0 else self.after_separator(survey[END])
            if reached < self.size or is_enough(survey) or not self.grow():
                return survey
