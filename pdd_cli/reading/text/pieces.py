"""Reading and copying a text format, given the function that cuts it into pieces."""

from collections.abc import Callable, Iterable, Iterator

from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.compression import chunks
from pdd_cli.reading.opened import Opened
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named, Piece, Record, Role, broken, inner_name
from pdd_cli.reading.sources import Source
from pdd_cli.reading.text.encodings import as_utf8

Split = Callable[[Iterable[bytes]], Iterator[Piece]]

_EMPTY = broken("it holds no records")


def _numbered(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """A record without an id is known by its number. A fault that has no text is the whole file's, and has no name."""
    number = 0
    for piece in pieces:
        if piece.role is Role.RECORD:
            number += 1
            if piece.text and not piece.name:
                piece = Piece(piece.role, piece.text, str(number), piece.fault, piece.flags)
        yield piece
    if not number:
        yield Piece(Role.RECORD, b"", fault=_EMPTY)


def _is_blank(piece: Piece) -> bool:
    return piece.role is Role.PUNCTUATION and not piece.text.strip(b"\xef\xbb\xbf \t\r\n\x1a")


def named_pieces(split: Split, chunks: Iterable[bytes]) -> Iterator[Piece]:
    """The pieces of a file, in UTF-8 if it was in a wider encoding. A record that is the whole file has no name."""
    pieces = _numbered(split(as_utf8(chunks)))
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


def read_pieces(format: str, split: Split, opened: Opened, contents: Contents) -> Iterator[Named]:
    for piece in named_pieces(split, chunks(opened.stream)):
        if piece.role is Role.RECORD:
            yield inner_name(opened.name, piece.name), piece.fault or Record(format, piece.text, (), piece.flags)
        elif piece.role is not Role.PUNCTUATION:
            contents.has_other_data = True


def write_kept_pieces(split: Split, opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    for piece in named_pieces(split, chunks(opened.stream)):
        if piece.role is not Role.RECORD or not piece.text or sieve.keeps([inner_name(opened.name, piece.name)]):
            yield piece.text
