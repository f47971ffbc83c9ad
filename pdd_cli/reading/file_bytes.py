"""Reading many short files into one buffer, by three system calls each and without the GIL."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numba import types

from pdd_cli.reading.cif.masks import PADDING, Joined
from pdd_cli.reading.files.shelving import CStrings, c_strings, opened_folder
from pdd_cli.runtime.arrays import Array, Bool_1D, starts_of
from pdd_cli.runtime.kernels.jit import kernel

_openat = types.ExternalFunction("openat", types.intc(types.intc, types.uintp, types.intc))
_read = types.ExternalFunction("read", types.intp(types.intc, types.uintp, types.uintp))
_close = types.ExternalFunction("close", types.intc(types.intc))
_FOR_READING = os.O_RDONLY | os.O_CLOEXEC


class FileBytes(NamedTuple):
    joined: Joined
    is_read: Bool_1D


@kernel
def _read_each(folder: int, skipped: int, paths: CStrings, out: FileBytes) -> None:
    """One byte more than the size is asked for. A regular file that then gives just its size has been read whole.

    The first `skipped` bytes of each path name the open folder, and need not be looked up again.
    """
    text, starts = out.joined
    for file in range(len(out.is_read)):
        path, start, end = paths.data[paths.starts[file] :], starts[file] + 1, starts[file + 1]
        descriptor = _openat(np.int32(folder), path[skipped:].ctypes.data, np.int32(_FOR_READING)) if path[0] else -1
        if descriptor >= 0:
            count = _read(np.int32(descriptor), text[start:].ctypes.data, end - start + 1)
            out.is_read[file] = count == end - start
            text[end] = ord("\n")
            _close(np.int32(descriptor))


def _common_folder(paths: list[str]) -> str:
    """That of the least path, with its last slash, if the greatest and so every path starts with it. Else nothing."""
    least, greatest = min(paths, default=""), max(paths, default="")
    stem = least[: least.rfind(os.sep) + 1]
    return stem if greatest.startswith(stem) else ""


def read_files(paths: list[str], sizes: Sequence[int] | Array) -> FileBytes:
    """A file is left unread if its path is empty, if a call fails, or if it no longer has this size."""
    packed = c_strings(paths)
    starts = starts_of(np.where(np.diff(packed.starts) > 1, sizes, 0) + 1)
    text = np.full(starts[-1] + 1 + len(PADDING), ord("\n"), np.uint8)
    found = FileBytes(Joined(text, starts), np.zeros(len(paths), bool))
    stem = _common_folder(paths)
    with suppress(OSError), opened_folder(stem or os.curdir) as folder:
        _read_each(folder, len(os.fsencode(stem)), packed, found)
    return found
