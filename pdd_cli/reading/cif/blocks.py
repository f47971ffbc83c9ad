"""Which blocks of a file hold structures. Each is read by itself, so that a broken block spoils only itself."""

import re
from collections.abc import Iterable, Iterator

from pdd_cli.reading.cif.splitting import HEADER_LINE, Block, split_blocks

__all__ = ["Block", "chosen_blocks", "is_single_block", "structure_blocks"]

_LEADING_COMMENTS = re.compile(rb"(?:\s+|#[^\n]*)*+")
# These search the whole text, also its text fields: a block that might hold atoms is never passed over.
_COORDINATES = re.compile(rb"_(?i:atom_site[._](?:fract|cartn)_x)")
_CELL = re.compile(rb"_(?i:cell[._]length_a)")
_MEASUREMENTS = re.compile(rb"_(?i:refln|pd)[._]")
# What follows a tag of a placeholder: any further tags, then only `?` and `.` up to the next item.
_UNKNOWN_VALUES = re.compile(rb"(?:\s+_\S+)*+(?:\s+[?.](?!\S))++(?:\s+|#[^\n]*)*+(?:\Z|_|(?i:loop_))")


def is_single_block(text: bytes) -> bool:
    """A quick test that errs only towards False: no header follows the first word."""
    comments = _LEADING_COMMENTS.match(text)
    first_word = comments.end() if comments else 0
    return not HEADER_LINE.search(text, first_word, text.rfind(b"_") + 1)


def _holds_atoms(text: bytes) -> bool:
    return any(not _UNKNOWN_VALUES.match(text, tag.end()) for tag in _COORDINATES.finditer(text))


def _may_be_cut_short(text: bytes) -> bool:
    """For a block without atoms: it has a cell, and is neither a list of measurements nor a placeholder."""
    return bool(_CELL.search(text)) and not _MEASUREMENTS.search(text) and not _COORDINATES.search(text)


def structure_blocks(chunks: Iterable[bytes]) -> Iterator[Block]:
    return chosen_blocks(split_blocks(chunks))


def chosen_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks that hold a structure or should have, and at least one. A file's only structure has no name.

    Blocks of publication details, of measurements or of placeholders are passed over. Blocks are not always
    in the order of the file, since one is held back until it is known whether it needs a name.
    """
    structures = 0
    first_structure: Block | None = None
    cut_short: Block | None = None  # the latest such block; it stands for a file without structures
    try:
        for number, block in enumerate(blocks):
            named = block if block.name else block._replace(name=str(max(number, 1)))
            if block.text is None or _holds_atoms(block.text):
                structures += 1
                if structures == 1:
                    first_structure = named
                    continue
                if first_structure:
                    yield first_structure
                    first_structure = None
                yield named
            elif _may_be_cut_short(block.text):
                if cut_short:
                    yield cut_short
                cut_short = named
    except Exception:
        yield from filter(None, (first_structure, cut_short))
        raise
    if not structures:
        yield (cut_short or block)._replace(name="")
        return
    if first_structure:
        yield first_structure._replace(name="")
    if cut_short:
        yield cut_short
