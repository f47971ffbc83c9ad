"""Cutting normalised text into data blocks before it is tokenized, so that a broken block spoils only itself."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pdd_cli.limits import MAX_BLOCK_BYTES

_HEADER = re.compile(rb"\n[ \t]*[dD][aA][tT][aA]_")
_EDGE = re.compile(rb"\n(?:;|[ \t]*[dD][aA][tT][aA]_)")
_EDGE_CIF2 = re.compile(_EDGE.pattern + rb"|\"\"\"|'''")
_NAME = re.compile(rb"\s*data_((?:(?![ \t][_#])[^\n]){0,200})", re.IGNORECASE)
_LONE_TAG = re.compile(rb"\n[ \t]*_\S+\s*\Z")
_ATOMS = re.compile(rb"_atom_site[._](?:fract|cartn)_x", re.IGNORECASE)
_CELL = re.compile(rb"_cell[._]length_a", re.IGNORECASE)
_MEASUREMENTS = re.compile(rb"_(?:refln|pd)[._]", re.IGNORECASE)
_GIVE_UP = 4 * MAX_BLOCK_BYTES  # how far to look for the end of an oversized block


class Block(NamedTuple):
    name: str
    text: bytes | None  # None if it is over the size limit


def is_single_block(text: bytes) -> bool:
    """A quick test that errs only towards False."""
    text = b"\n" + text
    header = _HEADER.search(text)
    return header is None or (text.find(b"\n_", 0, header.start()) < 0 and not _HEADER.search(text, header.end()))


def _block(buffer: bytearray, start: int, end: int) -> Block:
    header = _NAME.match(buffer, start, end)
    name = header[1].decode(errors="replace").strip() if header else ""
    return Block(name, bytes(buffer[start:end]) if end - start <= MAX_BLOCK_BYTES else None)


def _split(chunks: Iterable[bytes]) -> Iterator[Block]:
    """Headers inside text fields are text, unless the field turns out never to have been closed.

    That shows at the end of the file, or where a `;` follows a lone tag and so can only open a field.
    """
    buffer, edges, scanned, dropped = bytearray(b"\n"), _EDGE, 0, 0
    closer: bytes | None = None
    doubtful: list[int] = []
    for chunk in chunks:
        if len(buffer) == 1 and chunk.startswith(rb"#\#CIF_2"):
            edges = _EDGE_CIF2
        buffer += chunk
        cuts: list[int] = []
        for edge in edges.finditer(buffer, scanned):
            mark, at = bytes(edge[0]), edge.start()
            if mark.endswith(b"_"):
                (doubtful if closer else cuts).append(at)
            elif closer is None:
                closer = mark
            elif doubtful and mark == b"\n;" and _LONE_TAG.search(buffer, max(at - 200, 0), at):
                cuts, doubtful, closer = cuts + doubtful, [], mark
            elif mark == closer:
                doubtful, closer = [], None
        if len(buffer) - max(cuts, default=0) > MAX_BLOCK_BYTES:
            cuts, doubtful, closer = cuts + doubtful, [], None
        start = 0
        for cut in cuts:
            if not dropped:
                yield _block(buffer, start, cut)
            start, dropped = cut, 0
        if not dropped and len(buffer) - start > MAX_BLOCK_BYTES:
            yield _block(buffer, start, len(buffer))
            dropped = 1
        if dropped:
            start = len(buffer) - 1
            dropped += start
            if dropped > _GIVE_UP:
                raise OSError(f"a block runs on for over {_GIVE_UP >> 20} MiB, far past the size limit")
        del buffer[:start]
        doubtful, scanned = [at - start for at in doubtful if at >= start], len(buffer) - 1
    if not dropped:
        for start, end in zip([0, *doubtful], [*doubtful, len(buffer)], strict=True):
            yield _block(buffer, start, end)


def structure_blocks(chunks: Iterable[bytes]) -> Iterator[Block]:
    """The blocks that hold a structure or should have, and at least one. A file's only structure has no name.

    Blocks of publication details or measurements are passed over. One with a cell but no atoms is kept,
    to be reported, since it may be a structure that was cut short.
    """
    first: Block | None = None
    spare: list[Block] = []
    structures, last = 0, Block("", b"")
    try:
        for number, block in enumerate(_split(chunks)):
            last = block
            named = Block(block.name or str(max(number, 1)), block.text)
            if block.text is None or _ATOMS.search(block.text):
                structures += 1
                if structures == 1:
                    first = named
                    continue
                if first:
                    yield first
                    first = None
                yield named
            elif _CELL.search(block.text) and not _MEASUREMENTS.search(block.text):
                spare.append(named)
                if len(spare) > 1:
                    yield spare.pop(0)
    except Exception:
        if first:
            yield first
        raise
    if first or not structures:
        yield Block("", (first or (spare.pop() if spare else last)).text)
    yield from spare
