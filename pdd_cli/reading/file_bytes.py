"""Reading many short files into one buffer, by three system calls each and without the GIL."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import types

from pdd_cli.reading.cif.masks import PADDING, Joined
from pdd_cli.reading.files.shelving import CStrings, c_strings
from pdd_cli.runtime.arrays import Bool_1D, starts_of
from pdd_cli.runtime.kernels.jit import kernel

_open = types.ExternalFunction("open", types.intc(types.uintp, types.intc))
_read = types.ExternalFunction("read", types.intp(types.intc, types.uintp, types.uintp))
_close = types.ExternalFunction("close", types.intc(types.intc))
_FOR_READING = os.O_RDONLY | os.O_CLOEXEC


class FileBytes(NamedTuple):
    joined: Joined
    is_read: Bool_1D


@kernel
def _read_each(paths: CStrings, out: FileBytes) -> None:
    """One byte more than the size is asked for. A regular file that then gives just its size has been read whole."""
    text, starts = out.joined
    for file in range(len(out.is_read)):
        path, start, end = paths.data[paths.starts[file] :], starts[file] + 1, starts[file + 1]
        descriptor = _open(path.ctypes.data, np.int32(_FOR_READING)) if path[0] else -1
        if descriptor >= 0:
            count = _read(np.int32(descriptor), text[start:].ctypes.data, end - start + 1)
            out.is_read[file] = count == end - start
            text[end] = ord("\n")
            _close(np.int32(descriptor))


def read_files(paths: list[str], sizes: Sequence[int]) -> FileBytes:
    """A file is left unread if its path is empty, if a call fails, or if it no longer has this size."""
    packed = c_strings(paths)
    starts = starts_of(np.where(np.diff(packed.starts) > 1, sizes, 0) + 1)
    text = np.full(starts[-1] + 1 + len(PADDING), ord("\n"), np.uint8)
    found = FileBytes(Joined(text, starts), np.zeros(len(paths), bool))
    _read_each(packed, found)
    return found
