"""A digest of each block that covers what goes with it: the comments above it, and a lone structure's whole file."""

import re
from collections.abc import Iterable, Iterator

from pdd_cli.reading.cif.blocks import Block, chosen_blocks, whole_blocks
from pdd_cli.reading.cif.cif_copy import comments_start
from pdd_cli.reading.formats import CIF
from pdd_cli.reading.records import digest_of

_HEADER = re.compile(rb"((?:\s++|#[^\n]*+)*+data_)\S*+", re.IGNORECASE)
_COMMENT_BYTES = 1 << 18  # at the end of a block, in which the comments above the next one are looked for


def without_id(text: bytes) -> bytes:
    header = _HEADER.match(text)
    return (header[1] + text[header.end() :] if header else text).strip()


def _with_their_comments(blocks: Iterable[Block]) -> Iterator[tuple[Block, bytes]]:
    """Each block, and its text as a file of its own would have it."""
    above, held = b"", None
    try:
        for block in blocks:
            if held:
                text = held.text or b""
                lines = text[-_COMMENT_BYTES:].splitlines(keepends=True)
                end = len(text) - sum(map(len, lines[comments_start(lines, len(lines)) :]))
                yield held, above + text[:end]
                above = text[end:]
            held = block
    except Exception:
        yield from [(held, above + (held.text or b""))] if held else []
        raise
    if held:
        yield held, above + (held.text or b"")


def digested_blocks(chunks: Iterable[bytes]) -> Iterator[tuple[Block, bytes]]:
    """The blocks that `structure_blocks` gives, each with its digest."""
    digests: dict[range, bytes] = {}

    def noted() -> Iterator[Block]:
        for block, text in _with_their_comments(whole_blocks(chunks)):
            if block.text is None or text.strip():
                digests[block.lines] = digest_of(CIF.encode(), without_id(text))
            yield block

    for block in chosen_blocks(noted()):
        own = digests.pop(block.lines, b"")
        yield block, own if block.name or not digests else digest_of(own, *digests.values())
