"""The bytes of each kind of file without some of its records. Text comes out in UTF-8 if it was in a wider encoding."""

import codecs
import io
import itertools
import os
import re
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import numpy as np

from pdd_cli.reading.cif.blocks import structure_blocks
from pdd_cli.reading.contents import Contents, Opened, inner_name, on_disk
from pdd_cli.reading.dispatch import split
from pdd_cli.reading.files.compression import chunks
from pdd_cli.reading.files.temporary import temporary_folder
from pdd_cli.reading.records import Role
from pdd_cli.reading.sources import Source
from pdd_cli.reading.streams import UniqueIds
from pdd_cli.reading.tables.rows import csv_lines, csv_rows, parquet_rows
from pdd_cli.reading.text.encodings import as_utf8
from pdd_cli.reading.text.normalising import normalise_stream

_UNICODE_LINE_END = re.compile("\u0085|\u2028|\u2029".encode())
_AFTER_LINE_END = re.compile(rb"(?<=\n)|(?<=\r)(?!\n)|(?<=\xc2\x85)|(?<=\xe2\x80[\xa8\xa9])")
_BLANK_OR_OPENING_COMMENT = re.compile(rb"(?:\xef\xbb\xbf)?\s*+(?:\Z|#(?![\W_]*+(?:end|eof)\b))", re.IGNORECASE)
_MOST_COMMENT_LINES = 1000
_ROWS_AT_ONCE = 1024
_ROW_GROUP_BYTES = 32 << 20


class Sieve:
    """Gives records the ids that reading gave them, so it must see all of them, in the same order."""

    def __init__(self, is_dropped: Callable[[str], bool]) -> None:
        self._is_dropped, self._ids = is_dropped, UniqueIds()
        self.kept = 0

    def keeps(self, names: Iterable[str]) -> bool:
        """A row that holds several structures goes only if all of them do."""
        dropped = [self._is_dropped(self._ids.claim(name)) for name in names]
        is_kept = not (dropped and all(dropped))
        self.kept += is_kept
        return is_kept


def kept_records(opened: Opened, format: str, sieve: Sieve) -> Iterator[bytes]:
    """The first item that is written in a list takes the separator of the list's first item, which has no comma."""
    opening: bytes | None = None
    is_first = True
    for piece in split(format, chunks(opened.stream)):
        if piece.role in (Role.PUNCTUATION, Role.WRAPPING):
            yield piece.text
            opening, is_first = None, True
            continue
        if is_first and opening is None:
            opening = piece.separator
        if piece.role is Role.OTHER or not piece.text or sieve.keeps([inner_name(opened.name, piece.name)]):
            yield opening if is_first and opening is not None else piece.separator
            yield piece.text
            is_first = False


def _line_batches(stream: IO[bytes]) -> Iterator[list[bytes]]:
    """Whole lines with their ends, cut wherever normalised text has a line end."""
    rest = b""
    for chunk in filter(None, as_utf8(chunks(stream))):
        text = rest + chunk
        has_unicode_ends = not text.isascii() and _UNICODE_LINE_END.search(text)
        *lines, rest = filter(None, _AFTER_LINE_END.split(text)) if has_unicode_ends else text.splitlines(True)
        yield lines
    yield [rest]


def _comments_start(lines: list[bytes], header: int) -> int:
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
        start = _comments_start(lines, len(lines))
        held = lines[start:]
        yield lines[:start]
    yield held


def kept_blocks(opened: Opened, again: Opened, sieve: Sieve) -> Iterator[bytes]:
    """One pass finds the lines of the dropped blocks, and another copies the rest.

    The comments above a header go with its block, except those that start the file.
    """
    texts = (_UNICODE_LINE_END.sub(b"\n", b"".join(lines)) for lines in _line_batches(opened.stream))
    bounds = array("q")
    for block in structure_blocks(normalise_stream(texts)):
        if not sieve.keeps([inner_name(opened.name, block.name)]):
            bounds.extend((block.lines.start, block.lines.stop))
    edges, first = np.sort(np.array(bounds, np.int64)), 0
    for lines in _with_whole_comments(_line_batches(again.stream)):
        low, high = np.searchsorted(edges, (first, first + len(lines)))
        for place, edge in enumerate(edges[low:high].tolist(), low):
            edges[place] = first + _comments_start(lines, edge - first) or edge
        edges_passed = np.searchsorted(edges, np.arange(first, first + len(lines)), "right")
        if not first and lines and edges_passed[0] % 2 and lines[0].startswith(codecs.BOM_UTF8):
            yield codecs.BOM_UTF8  # it belongs to the file, and not to the first block
        yield b"".join(itertools.compress(lines, (edges_passed % 2 == 0).tolist()))
        first += len(lines)


def kept_csv(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    contents, waiting = Contents(source, ()), deque[str]()

    def remembered() -> Iterator[str]:
        for line in csv_lines(opened.stream):
            waiting.append(line)
            yield line

    for row, count in csv_rows(remembered(), source, ()):
        text = "".join(waiting.popleft() for _ in range(count))
        if row is None or sieve.keeps(name for name, _ in contents.of_row(opened.name, row)):
            yield text.encode(errors="surrogateescape")


class _Drain(io.RawIOBase):
    """A file for pyarrow to write to, which is emptied as it goes."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._parts.append(bytes(data))
        return len(data)

    def take(self) -> list[bytes]:
        parts, self._parts = self._parts, []
        return parts


def _kept_rows(batch: Any, kept: list[bool]) -> list[Any]:
    """As batches. Arrow cannot filter every type of column, such as `string_view`, but it can slice them all."""
    import pyarrow as pa

    try:
        return [batch.filter(pa.array(kept, pa.bool_()))]
    except pa.ArrowNotImplementedError:
        runs = np.flatnonzero(np.diff([False, *kept, False])).reshape(-1, 2).tolist()
        slices = [batch[start:stop] for start, stop in runs]
        return pa.Table.from_batches(slices, batch.schema).combine_chunks().to_batches()


def kept_parquet(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    contents, drain = Contents(source, ()), _Drain()
    with on_disk(opened) as path, open(path, "rb") as file:
        rows = parquet_rows(path, source, ())
        kept = (sieve.keeps(name for name, _ in contents.of_row(opened.name, row)) for row in rows)
        try:
            table = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            with pq.ParquetWriter(drain, table.schema_arrow, compression="zstd") as writer:
                group, size = [], 0
                for batch in table.iter_batches(_ROWS_AT_ONCE, use_threads=False):
                    for part in _kept_rows(batch, list(itertools.islice(kept, len(batch)))):
                        group.append(part)
                        size += part.nbytes
                    if size > _ROW_GROUP_BYTES:
                        writer.write_table(pa.Table.from_batches(group))
                        group, size = [], 0
                        yield from drain.take()
                if group:
                    writer.write_table(pa.Table.from_batches(group))
        except pa.ArrowException as error:
            raise OSError(str(error)) from None
    yield from drain.take()


def kept_by_ase(opened: Opened, sieve: Sieve) -> Iterator[bytes]:
    from pdd_cli.reading.ase.ase_files import ase_rows, copy_without

    with on_disk(opened) as path, temporary_folder() as folder:
        rows, copy = ase_rows(path, opened.head, ()), os.path.join(folder, "kept")
        dropped = [row.number for row in rows if not sieve.keeps([inner_name(opened.name, row.name)])]
        copy_without(path, opened.head, copy, dropped)
        with open(copy, "rb") as file:
            yield from chunks(file)
