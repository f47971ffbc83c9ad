"""Streams that decompress according to their first bytes, whatever the file is called.

The standard library's file classes end silently at a damaged later stream, and lose what they had decoded
when the file breaks off. So the streams of a file are joined here, from the plain decompressors.
"""

import bz2
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from itertools import chain
from types import ModuleType
from typing import IO, Any, cast

CHUNK = 1 << 20
_GZIP, _BZIP2, _XZ = b"\x1f\x8b", b"BZh", b"\xfd7zXZ\x00"
_ZSTD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")  # the second is a frame to skip, with which pzstd starts
MAGIC = (_GZIP, _BZIP2, _XZ, *_ZSTD)
COMPRESSED_END = r"(?:\.(?:gz|bz2|xz|zstd?))?\Z"  # the pattern of what may follow a format's suffix
READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)

_STEP = 1 << 16  # bytes that are read or decoded at once
_HEAD = 512  # a tar header
_PADDING = b"\0 \t\r\n"  # zeros are legal after a stream, and a mailer or an editor may add a line end


def _zstd() -> ModuleType:
    return import_module("pdd_cli.reading.files.zstd")


def compressor_for(name: str) -> Any:
    """An object with `compress` and `flush` if the name ends like a compressed file, and otherwise None."""
    makers: dict[str, Callable[[], Any]] = {
        ".gz": lambda: zlib.compressobj(6, wbits=zlib.MAX_WBITS | 16),
        ".bz2": bz2.BZ2Compressor,
        ".xz": lambda: lzma.LZMACompressor(preset=3),  # higher presets need a hundred megabytes or more
        **dict.fromkeys((".zst", ".zstd"), lambda: _zstd().Compressor()),
    }
    make = makers.get(name[len(without_compression(name)) :].lower())
    return make() if make else None


def without_compression(name: str) -> str:
    return re.sub(COMPRESSED_END, "", name, flags=re.IGNORECASE)


class _Joined(io.BufferedIOBase):
    """Pieces of bytes as a file that can only go forward. All that came before an error is read before it is raised."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = filter(None, pieces)
        self._piece = io.BytesIO()
        self._position = 0
        self._error: Exception | None = None

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        if whence != io.SEEK_SET or position < self._position:
            raise io.UnsupportedOperation("a stream cannot go back")
        while self._position < position and self.read1(position - self._position):
            pass
        return self._position

    def _take(self, size: int) -> bytes:
        """Up to `size` bytes, and none at the end or at an error."""
        data = self._piece.read(size)
        if not data and not self._error:
            try:
                self._piece = io.BytesIO(next(self._pieces, b""))
            except Exception as error:
                self._error = error
            data = self._piece.read(size)
        self._position += len(data)
        return data

    def read1(self, size: int = -1) -> bytes:
        data = self._take(size) if size else b""
        if size and not data and self._error:
            raise self._error
        return data

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return b"".join(iter(self.read1, b""))
        parts = [self.read1(size)]
        missing = size - len(parts[0])
        while missing and (more := self._take(missing)):
            parts.append(more)
            missing -= len(more)
        return b"".join(parts)


def joined(pieces: Iterable[bytes]) -> IO[bytes]:
    """A short read does not mean a clean end: only an empty one does."""
    return cast(IO[bytes], _Joined(pieces))


def chunks(stream: IO[bytes], size: int = CHUNK) -> Iterator[bytes]:
    while chunk := stream.read(size):
        yield chunk


def peek(stream: IO[bytes], size: int = _HEAD) -> tuple[bytes, IO[bytes]]:
    """The first bytes, and a stream that still starts with them."""
    head = stream.read(size)
    return head, joined(chain([head], chunks(stream, _STEP)))


def _decompressor(head: bytes) -> Any:
    if head.startswith(_GZIP):
        return zlib.decompressobj(zlib.MAX_WBITS | 16)
    if head.startswith(_BZIP2):
        return bz2.BZ2Decompressor()
    if head.startswith(_XZ):
        return lzma.LZMADecompressor()
    raise OSError("its compressed data is followed by something else")


def _one_stream(decompressor: Any, data: bytes, stream: IO[bytes]) -> Iterator[bytes]:
    while True:
        decoded = decompressor.decompress(data, _STEP)
        yield decoded
        if decompressor.eof:
            return
        data = getattr(decompressor, "unconsumed_tail", b"")  # zlib hands back what the others keep
        if not decoded and not data:
            data = stream.read(_STEP)
            if not data:
                raise EOFError("its compressed data is cut short")


def _after_padding(data: bytes, stream: IO[bytes]) -> bytes:
    """The start of the next stream, long enough to be recognised, or nothing at the end of the file."""
    data = data.lstrip(_PADDING)
    while len(data) < len(_XZ) and (more := stream.read(_STEP)):
        data = (data + more).lstrip(_PADDING)
    return data


def _all_streams(head: bytes, stream: IO[bytes]) -> Iterator[bytes]:
    while head:
        decompressor = _decompressor(head)
        yield from _one_stream(decompressor, head, stream)
        head = _after_padding(decompressor.unused_data, stream)


def decompressed(stream: IO[bytes]) -> IO[bytes]:
    head = stream.read(_HEAD)
    if head.startswith(_ZSTD):
        return joined(_zstd().decoded(joined(chain([head], chunks(stream, _STEP)))))
    if head.startswith(MAGIC):
        return joined(_all_streams(head, stream))
    return joined(chain([head], chunks(stream, _STEP)))
