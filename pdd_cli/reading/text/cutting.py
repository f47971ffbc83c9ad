"""Cutting a stream of lines where records start, in bounded memory."""

import codecs
from collections.abc import Callable, Iterable, Iterator

from pdd_cli.limits import MAX_BLOCK_BYTES
from pdd_cli.reading.records import OVERSIZED, Piece, Role

# Given lines that begin with a record, where the later records start. The last line may be incomplete.
FindStarts = Callable[[bytes], list[int]]


def with_plain_line_ends(text: bytes) -> bytes:
    """The same length, with a line feed in place of each carriage return that has none."""
    return text.replace(b"\r\n", b" \n").replace(b"\r", b"\n") if b"\r" in text else text


def cut(chunks: Iterable[bytes], find_starts: FindStarts, name_of: Callable[[bytes], str]) -> Iterator[Piece]:
    """The unfinished record is searched again with more text, each time it has doubled."""
    waiting: list[bytes] = []
    size = searched = 0
    overflowing = False  # the text in hand is the rest of an oversized record

    def piece(text: bytes) -> Piece:
        if overflowing:
            return Piece(Role.OTHER, text)
        fault = OVERSIZED if len(text) > MAX_BLOCK_BYTES else None
        return Piece(Role.RECORD, text, name_of(with_plain_line_ends(text)), b"", fault)

    def finished_pieces() -> Iterator[Piece]:
        nonlocal size, searched, overflowing
        text, start = b"".join(waiting), 0
        for end in find_starts(with_plain_line_ends(text)):
            yield piece(text[start:end])
            start, overflowing = end, False
        if len(text) - start > MAX_BLOCK_BYTES:
            end = max(start + MAX_BLOCK_BYTES + 1, text.rfind(b"\n"))
            yield piece(text[start:end])
            start, overflowing = end, True
        waiting[:] = [text[start:]]
        size = searched = len(text) - start

    try:
        for chunk in chunks:
            if not waiting and chunk.startswith(codecs.BOM_UTF8):
                yield Piece(Role.PUNCTUATION, codecs.BOM_UTF8)
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            waiting.append(chunk)
            size += len(chunk)
            if size >= 2 * searched or size > MAX_BLOCK_BYTES:
                yield from finished_pieces()
    except Exception:  # what came before a break in the file is kept
        yield from finished_pieces()
        raise
    if size > searched:
        yield from finished_pieces()
    last = b"".join(waiting)
    yield piece(last) if last.strip() else Piece(Role.PUNCTUATION, last)
