"""The splitter and the parser of each format. A format's kernels are loaded when it is first met."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from pdd_cli.reading.names import CIF, EXTXYZ, JSON, PACKED, POSCAR, RES
from pdd_cli.reading.records import Piece, Record, Role, broken
from pdd_cli.reading.text.encodings import as_utf8
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D

if TYPE_CHECKING:
    from pdd_cli.crystals.statements import Statements
    from pdd_cli.reading.stating import Stated

# The modules that have `split`, `parse` for any one record, and `read_plain` for the usual records of a batch.
_SPLITTERS = {
    EXTXYZ: "extxyz.frame_splitting",
    POSCAR: "poscar.poscar_record",
    RES: "res.res_record",
    JSON: "json.json_splitting",
}
_PARSERS = {
    EXTXYZ: "extxyz.frame",
    POSCAR: "poscar.poscar_record",
    RES: "res.res_record",
    JSON: "json.layouts",
    PACKED: "packed",
}
_BATCH_PARSERS = {EXTXYZ: "extxyz.plain_frames", JSON: "json.plain_structures"}

_EMPTY = broken("it holds no records")


def _module(name: str) -> ModuleType:
    return import_module(f"pdd_cli.reading.{name}")


def _numbered(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """A record without an id is known by its number. A fault that has no text is the whole file's, and has no name."""
    number = 0
    for piece in pieces:
        if piece.role is Role.RECORD:
            number += 1
            if piece.text and not piece.name:
                piece = Piece(piece.role, piece.text, str(number), piece.separator, piece.fault, piece.holds_more)
        yield piece
    if not number:
        yield Piece(Role.RECORD, b"", fault=_EMPTY)


def _is_blank(piece: Piece) -> bool:
    return piece.role is Role.PUNCTUATION and not piece.text.strip(b"\xef\xbb\xbf \t\r\n\x1a")


def split(format: str, chunks: Iterable[bytes]) -> Iterator[Piece]:
    """The pieces of a file, in UTF-8 if it was in a wider encoding. A record that is the whole file has no name."""
    if format in _BATCH_PARSERS:
        _module(_BATCH_PARSERS[format])  # before workers start, so that they inherit its kernels
    pieces = _numbered(_module(_SPLITTERS[format]).split(as_utf8(chunks)))
    held: list[Piece] = []
    has_content = False
    try:
        for piece in pieces:
            held.append(piece)
            if has_content and not _is_blank(piece):
                break
            has_content = has_content or not _is_blank(piece)
        else:
            held = [piece._replace(name="") for piece in held]
    except Exception:
        yield from held
        raise
    yield from held
    yield from pieces


def _read_format(format: str, texts: list[bytes], fields: Sequence[str]) -> Iterator["Stated"]:
    from pdd_cli.reading.cif.block_statements import read_statements
    from pdd_cli.reading.stating import Stated, state_each

    left: Int64_1D = np.arange(len(texts))
    if format == CIF:
        yield Stated(left, *read_statements(texts, fields))
        return
    if format in _BATCH_PARSERS:
        plain = _module(_BATCH_PARSERS[format]).read_plain(texts, fields)
        left = np.delete(left, plain.places)
        yield plain
    if len(left):
        yield state_each(_module(_PARSERS[format]).parse, texts, left, fields)


def read_records(records: Sequence[bytes | Record], fields: Sequence[str]) -> tuple["Statements", Float64_2D]:
    """What a batch of records states, with their values of the fields. Plain bytes are a normalised CIF block."""
    from pdd_cli.reading.cif.block_statements import read_statements

    blocks = [record for record in records if isinstance(record, bytes)]
    if len(blocks) == len(records):
        return read_statements(blocks, fields)
    from pdd_cli.reading.stating import join

    typed = [Record(CIF, record) if isinstance(record, bytes) else record for record in records]
    by_format = defaultdict(list)
    for place, record in enumerate(typed):
        by_format[record.format].append(place)
    parts = [
        part._replace(places=np.array(places)[part.places])
        for format, places in by_format.items()
        for part in _read_format(format, [typed[place].data for place in places], fields)
    ]
    statements, values = join(parts)
    for place, record in enumerate(typed):
        if record.fields:
            values[place] = np.where(np.isnan(record.fields), values[place], record.fields)
    return statements, values
