"""Append-only scratch space: in memory while small, then in a file without a name, so none is ever left behind."""

import os
import tempfile
import weakref
from typing import IO

from pdd_cli.arrays import Array
from pdd_cli.errors import PddError, cause

_IN_MEMORY = 64 << 20


class Spool:
    def __init__(self) -> None:
        self._memory = bytearray()
        self._file: IO[bytes] | None = None
        self._size = 0

    def append(self, array: Array) -> int:
        """Returns the offset of the array's bytes."""
        offset = self._size
        self._size += array.nbytes
        if self._size <= _IN_MEMORY:
            self._memory += array.tobytes()
            return offset
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.write(array.tobytes())
            self._file.flush()
        except OSError as error:
            raise PddError(f"cannot write temporary data: {cause(error)}; set TMPDIR to a folder with room") from None
        return offset

    def read(self, offset: int, size: int) -> bytes | bytearray:
        """Bytes from within one appended array."""
        if self._file is None or offset < len(self._memory):
            return self._memory[offset : offset + size]
        return os.pread(self._file.fileno(), size, offset - len(self._memory))
