"""Zstandard, through pyarrow. It is loaded when such a file is first met."""

import io
from collections.abc import Iterator
from typing import IO

import pyarrow as pa

_STEP = 1 << 16


def decoded(stream: IO[bytes]) -> Iterator[bytes]:
    """All the frames of a stream. Raises OSError."""
    try:
        with pa.CompressedInputStream(pa.PythonFile(stream, "r"), "zstd") as frames:
            while data := frames.read(_STEP):
                yield data
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise OSError(str(error)) from None


class _Sink(io.BytesIO):
    def close(self) -> None:
        """pyarrow closes it before its last bytes are taken."""

    def take(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data


class Compressor:
    """Like those of the standard library. It writes one frame, since some readers stop after the first."""

    def __init__(self) -> None:
        self._sink = _Sink()
        self._stream = pa.CompressedOutputStream(pa.PythonFile(self._sink, "w"), "zstd")

    def compress(self, data: bytes) -> bytes:
        self._stream.write(data)
        return self._sink.take()

    def flush(self) -> bytes:
        self._stream.close()
        return self._sink.take()
