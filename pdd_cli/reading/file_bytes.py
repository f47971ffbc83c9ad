"""Reading many short files into one buffer, by three system calls each and without the GIL."""

import os
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numba import types

from pdd_cli.reading.cif.masks import PADDING
from pdd_cli.runtime.arrays import Bool_1D, Int64_1D, UInt8_1D, starts_of
from pdd_cli.runtime.kernels.jit import kernel

_open = types.ExternalFunction("open", types.intc(types.uintp, types.intc))
_read = types.ExternalFunction("read", types.intp(types.intc, types.uintp, types.uintp))
_close = types.ExternalFunction("close", types.intc(types.intc))
_FOR_READING = os.O_RDONLY | os.O_CLOEXEC


class FileBytes(NamedTuple):
    """Laid out as by `masks.joined`."""

    text: UInt8_1D
    starts: Int64_1D  # of the newline before each file, and after the last
    is_read: Bool_1D

    def split(self) -> list[bytes]:
        text, starts = self.text.tobytes(), self.starts.tolist()
        return [text[start + 1 : end] for start, end in pairwise(starts)]


@kernel
def _read_each(paths: UInt8_1D, path_starts: Int64_1D, out: FileBytes) -> None:
    """One byte more than the size is asked for. A regular file that then gives just its size has been read whole."""
    for file in range(len(out.is_read)):
        path, start, end = paths[path_starts[file] :], out.starts[file] + 1, out.starts[file + 1]
        descriptor = _open(path.ctypes.data, np.int32(_FOR_READING)) if path[0] else -1
        if descriptor >= 0:
            count = _read(np.int32(descriptor), out.text[start:].ctypes.data, end - start + 1)
            out.is_read[file] = count == end - start
            out.text[end] = ord("\n")
            _close(np.int32(descriptor))


def read_files(paths: Sequence[str], sizes: Sequence[int]) -> FileBytes:
    """A file is left unread if its path is empty, if a call fails, or if it no longer has this size."""
    packed = np.frombuffer(bytearray(os.fsencode("\0".join(["", *paths, ""]))), np.uint8)
    path_starts = np.flatnonzero(packed == 0) + 1
    starts = starts_of(np.where(np.diff(path_starts) > 1, sizes, 0) + 1)
    text = np.full(starts[-1] + 1 + len(PADDING), ord("\n"), np.uint8)
    found = FileBytes(text, starts, np.zeros(len(paths), bool))
    _read_each(packed, path_starts, found)
    return found
