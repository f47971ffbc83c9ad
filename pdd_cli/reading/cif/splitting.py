"""Cutting a stream of normalised text at its block headers, which the tokenizer finds."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pdd_cli.limits import MAX_BLOCK_BYTES, MAX_PASSED_BYTES
from pdd_cli.reading.cif.masks import PADDING
from pdd_cli.reading.cif.tokens import next_token
from pdd_cli.reading.cif.words import END, HEADER, OPEN_ENDED, newline_before, skip_plain_values
from pdd_cli.runtime.arrays import Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import kernel

HEADER_LINE = re.compile(rb"\n[\0-\t\v- ]*[dD][aA][tT][aA]_")
_NAME = re.compile(rb"[\0- ]*data_((?:(?![ \t][_#])[^\n]){0,200})", re.IGNORECASE)


class Block(NamedTuple):
    name: str
    text: bytes | None  # None if it is over the size limit
    lines: range  # of the normalised file, counted from 0: its header, and all up to the next one


@kernel
def _find_cuts(text: UInt8_1D, end: int, more_follows: bool, cuts: Int64_1D) -> int:
    """Note the newline before each header, up to any value that later text might close. Returns their number."""
    count = at = 0
    while True:
        kind, start, _, at, _ = next_token(text, skip_plain_values(text, at, end), end)
        if kind == END or (kind == OPEN_ENDED and more_follows):
            return count
        if kind == HEADER and newline_before(text, start) >= 0:
            cuts[count] = newline_before(text, start)
            count += 1


class _Splitter:
    """Holds the text since the last cut. Each block's text starts with the newline before it."""

    def __init__(self) -> None:
        self._text = bytearray(b"\n")
        self._line = 0  # at which the held text starts
        self._next_look = 0  # it doubles within a long block, so that the time stays linear
        self._begun = False  # whether the text before the first header has been given out
        self._oversized: Block | None = None  # a block that is being passed over
        self._passed = 0  # bytes of it

    def add(self, chunk: bytes) -> Iterator[Block]:
        self._text += chunk
        if self._oversized:
            yield from self._pass_over(self._oversized)
        if not self._oversized and len(self._text) >= self._next_look:
            yield from self.whole_blocks(more_follows=True)
            if len(self._text) > MAX_BLOCK_BYTES:
                yield from self.whole_blocks(more_follows=False)
            if len(self._text) > MAX_BLOCK_BYTES:
                self._oversized, self._passed = self._block(0, len(self._text)), 0
                yield from self._pass_over(self._oversized, start=1)
            self._next_look = min(2 * len(self._text), MAX_BLOCK_BYTES + 1)

    def whole_blocks(self, more_follows: bool) -> Iterator[Block]:
        """The blocks that a later header has ended."""
        start = 0
        for cut in self._cuts(more_follows):
            if cut or not self._begun:
                block = self._block(start, cut)
                start, self._line, self._begun = cut, block.lines.stop, True
                yield block
        del self._text[:start]

    def last_block(self) -> Block:
        block = self._block(0, len(self._text))
        stop = block.lines.stop - self._text.endswith(b"\n")
        block = self._oversized or block
        return block._replace(lines=range(block.lines.start, stop))

    def _cuts(self, more_follows: bool) -> list[int]:
        size = len(self._text)
        end = max(self._text.rfind(b"\n"), 0) if more_follows else size
        cuts = np.empty(size // len(b"\ndata_") + 1, np.int64)
        self._text += PADDING
        count = _find_cuts(np.frombuffer(self._text, np.uint8), end, more_follows, cuts)
        del self._text[size:]
        return cuts[:count].tolist()

    def _block(self, start: int, end: int) -> Block:
        header = _NAME.match(self._text, start, end)
        name = header[1].decode(errors="replace").strip() if header else ""
        text = bytes(self._text[start:end]) if end - start <= MAX_BLOCK_BYTES else None
        return Block(name, text, range(self._line, self._line + self._text.count(b"\n", start, end)))

    def _pass_over(self, block: Block, start: int = 0) -> Iterator[Block]:
        """Discard an oversized block up to the next line that looks like a header, and then give it out."""
        header = HEADER_LINE.search(self._text, start)
        stop = header.start() if header else max(len(self._text) - 80, 0)  # a header may have only begun
        self._line += self._text.count(b"\n", 0, stop)
        self._passed += stop
        del self._text[:stop]
        if header:
            self._oversized, self._next_look, self._begun = None, 0, True
            yield block._replace(lines=range(block.lines.start, self._line))
        elif self._passed > MAX_PASSED_BYTES:
            yield block
            raise OSError(f"a block runs on for over {MAX_PASSED_BYTES >> 20} MiB, far past the size limit")

    def rest(self) -> Iterator[Block]:
        """The whole blocks still held, now that no more text will come."""
        if not self._oversized:
            yield from self.whole_blocks(more_follows=False)


def split_blocks(chunks: Iterable[bytes]) -> Iterator[Block]:
    """The text before the first header, and then every block. If the chunks break off, all whole blocks come first."""
    splitter = _Splitter()
    try:
        for chunk in chunks:
            yield from splitter.add(chunk)
    except Exception:
        yield from splitter.rest()
        raise
    yield from splitter.rest()
    yield splitter.last_block()
