"""Streams that decompress according to their first bytes, whatever the file is called."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from typing import IO, Any

CHUNK = 1 << 20
MAGIC = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ\x00")
READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since pipes cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head[: len(buffer)] or self._rest.read(min(len(buffer), 1 << 16))
        self._head = self._head[len(data) :]
        buffer[: len(data)] = data
        return len(data)


def peek(stream: IO[bytes]) -> tuple[bytes, IO[bytes]]:
    """The first bytes, and a stream that still starts with them."""
    head = stream.read(512)
    return head, io.BufferedReader(_Rewound(head, stream))


def decompressed(stream: IO[bytes]) -> IO[bytes]:
    head, stream = peek(stream)
    openers: tuple[Any, ...] = (gzip.open, bz2.open, lzma.open)
    return next(
        (opener(stream) for magic, opener in zip(MAGIC, openers, strict=True) if head.startswith(magic)), stream
    )


def chunks(stream: IO[bytes]) -> Iterator[bytes]:
    while chunk := stream.read(CHUNK):
        yield chunk
