"""A CIF without some of its blocks. It comes out in UTF-8 if it was in a wider encoding."""

import codecs
import itertools
import re
from array import array
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from pdd_cli.reading.cif.blocks import structure_blocks
from pdd_cli.reading.files.compression import chunks
from pdd_cli.reading.opened import Opened, rereadable
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import inner_name
from pdd_cli.reading.sources import Source
from pdd_cli.reading.text.encodings import as_utf8
from pdd_cli.reading.text.normalising import normalise_stream

_UNICODE_LINE_END = re.compile("\u0085|\u2028|\u2029".encode())
_AFTER_LINE_END = re.compile(rb"(?<=\n)|(?<=\r)(?!\n)|(?<=\xc2\x85)|(?<=\xe2\x80[\xa8\xa9])")
_BLANK_OR_OPENING_COMMENT = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:\Z|#(?![\W_]*+(?:end|eof)\b))", re.IGNORECASE)
_MOST_COMMENT_LINES = 1000


def _line_batches(stream: IO[bytes]) -> Iterator[list[bytes]]:
    """Whole lines with their ends, cut wherever normalised text has a line end."""
    rest = b""
    for chunk in filter(None, as_utf8(chunks(stream))):
        text = rest + chunk
        has_unicode_ends = not text.isascii() and _UNICODE_LINE_END.search(text)
        *lines, rest = filter(None, _AFTER_LINE_END.split(text)) if has_unicode_ends else text.splitlines(True)
        yield lines
    yield [rest]


def comments_start(lines: list[bytes], header: int) -> int:
    """The first of the comments above a line. One such as `#END` closes the block before, and is not among them."""
    start = header
    for place in range(header - 1, max(header - _MOST_COMMENT_LINES, 0) - 1, -1):
        if not _BLANK_OR_OPENING_COMMENT.match(lines[place]):
            break
        if lines[place].strip():
            start = place
    return start


def _with_whole_comments(batches: Iterable[list[bytes]]) -> Iterator[list[bytes]]:
    """Batches of lines in which comments stay with the line below them."""
    held: list[bytes] = []
    for batch in batches:
        lines = held + batch
        start = comments_start(lines, len(lines))
        held = lines[start:]
        yield lines[:start]
    yield held


def _kept_blocks(opened: Opened, again: IO[bytes], sieve: Sieve) -> Iterator[bytes]:
    """One pass finds the lines of the dropped blocks, and another copies the rest.

    The comments above a header go with its block, except those that start the file.
    """
    texts = (_UNICODE_LINE_END.sub(b"\n", b"".join(lines)) for lines in _line_batches(opened.stream))
    bounds = array("q")
    for block in structure_blocks(normalise_stream(texts)):
        if not sieve.keeps([inner_name(opened.name, block.name)]):
            bounds.extend((block.lines.start, block.lines.stop))
    edges, first = np.sort(np.array(bounds, np.int64)), 0
    for lines in _with_whole_comments(_line_batches(again)):
        low, high = np.searchsorted(edges, (first, first + len(lines)))
        for place, edge in enumerate(edges[low:high].tolist(), low):
            edges[place] = first + comments_start(lines, edge - first) or edge
        edges_passed = np.searchsorted(edges, np.arange(first, first + len(lines)), "right")
        if not first and lines and edges_passed[0] % 2 and lines[0].startswith(codecs.BOM_UTF8):
            yield codecs.BOM_UTF8  # it belongs to the file, and not to the first block
        yield b"".join(itertools.compress(lines, (edges_passed % 2 == 0).tolist()))
        first += len(lines)


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    with rereadable(opened) as open_again, open_again() as again:
        yield from _kept_blocks(opened, again, sieve)
