"""Text in UTF-16 or UTF-32 as UTF-8, in a way that can be undone. Any other bytes stay as they are."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain

from pdd_cli.reading.text.normalising import wide_encoding


def exact_encoding(head: bytes) -> str | None:
    """A wide encoding with its byte order, under which a byte-order mark is an ordinary character."""
    encoding = wide_encoding(head)
    if encoding in ("utf-16", "utf-32"):
        return f"{encoding}-le" if head.startswith(codecs.BOM_LE) else f"{encoding}-be"
    return encoding


def transcoded(chunks: Iterable[bytes], old: str, new: str) -> Iterator[bytes]:
    for text in codecs.iterdecode(chunks, old, "replace"):
        yield text.encode(new)


def as_utf8(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = iter(chunks)
    first = next(rest, b"")
    encoding, every = exact_encoding(first), chain([first], rest)
    yield from transcoded(every, encoding, "utf-8") if encoding else every
