"""Which blocks of a file hold structures. Each is read by itself, so that a broken block spoils only itself."""

import re
from collections.abc import Iterable, Iterator

from pdd_cli.limits import MAX_BLOCK_BYTES
from pdd_cli.reading.cif import tags
from pdd_cli.reading.cif.splitting import HEADER_LINE, Block, split_blocks

__all__ = ["Block", "chosen_blocks", "is_single_block", "structure_blocks", "whole_blocks"]

_LEADING_COMMENTS = re.compile(rb"(?:\s+|#[^\n]*)*+")
# These search the whole text, also its text fields: a block that might hold atoms is never passed over.
_COORDINATES = re.compile(rb"_(?i:atom_site[._](?:fract|cartn)_x)")
_CELL = re.compile(rb"_(?i:cell[._]length_a)")
_MEASUREMENTS = re.compile(rb"_(?i:refln|pd)[._]")
_FAMILIES = "|".join(prefix[1:].replace("_", "[._]") for prefix in ("_atom_site_occupancy", *tags.PREFIXES))
_ABOUT_ATOMS = re.compile(rf"_(?<!\S_)(?i:{_FAMILIES})".encode())
_MOST_APPENDICES = 8
_SHELX_MODEL = re.compile(rb"\nSFAC\s")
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


def _is_appendix(text: bytes) -> bool:
    """It has no atoms, but says more of some: their modulation, moments or occupancies."""
    has_coordinates = b"_atom_site_fract_x" in text or _COORDINATES.search(text)  # the first test is the quicker
    return not has_coordinates and bool(_ABOUT_ATOMS.search(text)) and not _may_be_cut_short(text)


def _may_hide_a_structure(text: bytes) -> bool:
    """For a block without atoms."""
    return _may_be_cut_short(text) or _is_appendix(text) or bool(_SHELX_MODEL.search(text))


def _has_room(structure: bytes, appendix: bytes) -> bool:
    """Joining copies the text, so there is a limit on how often it is done."""
    is_short = len(structure) + len(appendix) < MAX_BLOCK_BYTES and structure.count(b"\nsave_") < _MOST_APPENDICES
    return is_short and _holds_atoms(structure)


def whole_blocks(chunks: Iterable[bytes]) -> Iterator[Block]:
    """An appendix joins the structure before it as a save frame, so that it is flagged, kept and removed with it."""
    held: Block | None = None
    try:
        for block in split_blocks(chunks):
            if held and held.text and block.text and _is_appendix(block.text) and _has_room(held.text, block.text):
                text = held.text + b"\nsave_" + block.text.lstrip()
                held = Block(held.name, text, range(held.lines.start, block.lines.stop))
                continue
            yield from filter(None, [held])
            held = block
    except Exception:
        yield from filter(None, [held])
        raise
    yield from filter(None, [held])


def structure_blocks(chunks: Iterable[bytes]) -> Iterator[Block]:
    return chosen_blocks(whole_blocks(chunks))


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
            elif _may_hide_a_structure(block.text):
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
