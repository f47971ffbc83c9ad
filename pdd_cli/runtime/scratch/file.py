"""Append-only scratch space: in memory while small, then in a file without a name, so none is ever left behind."""

import os
import tempfile
import threading
import weakref
from typing import IO, NamedTuple

import numpy as np
from numba import types

from pdd_cli.errors import PddError, no_scratch_space
from pdd_cli.runtime.arrays import Array, Int64_1D, UInt8_1D, starts_of
from pdd_cli.runtime.kernels.jit import helper, kernel

_IN_MEMORY = 8 << 20
_BUFFER = 256 << 10
_GAP = 4 << 10  # reading past this many unwanted bytes costs about as much as another system call

_pread = types.ExternalFunction("pread", types.intp(types.intc, types.uintp, types.uintp, types.int64))
_memcpy = types.ExternalFunction("memcpy", types.uintp(types.uintp, types.uintp, types.uintp))


class _Ranges(NamedTuple):
    """Ranges of bytes, in the order of their offsets."""

    offsets: Int64_1D
    sizes: Int64_1D
    targets: Int64_1D  # where each goes in the result


@kernel
def _copy_ranges(source: UInt8_1D, ranges: _Ranges, out: UInt8_1D) -> None:
    for i in range(len(ranges.offsets)):
        _memcpy(out[ranges.targets[i] :].ctypes.data, source[ranges.offsets[i] :].ctypes.data, ranges.sizes[i])


@helper
def _fill(descriptor: int, offset: int, out: UInt8_1D) -> bool:
    done = 0
    while done < len(out):
        count = _pread(np.int32(descriptor), out[done:].ctypes.data, len(out) - done, offset + done)
        if count <= 0:
            return False
        done += count
    return True


@kernel
def _read_ranges(descriptor: int, ranges: _Ranges, buffer: UInt8_1D, out: UInt8_1D) -> bool:
    """Ranges that lie close together are read by one call. False if a call fails."""
    offsets, sizes, targets = ranges
    first = 0
    while first < len(offsets):
        start = offsets[first]
        stop = start + sizes[first]
        end = first + 1
        while end < len(offsets) and offsets[end] <= stop + _GAP and offsets[end] + sizes[end] <= start + len(buffer):
            stop = max(stop, offsets[end] + sizes[end])
            end += 1
        if end == first + 1 or stop - start > len(buffer):
            end = first + 1
            if not _fill(descriptor, start, out[targets[first] : targets[first] + sizes[first]]):
                return False
        else:
            if not _fill(descriptor, start, buffer[: stop - start]):
                return False
            for i in range(first, end):
                _memcpy(out[targets[i] :].ctypes.data, buffer[offsets[i] - start :].ctypes.data, sizes[i])
        first = end
    return True


def _in_file_order(offsets: Int64_1D, sizes: Int64_1D, targets: Int64_1D) -> _Ranges:
    if (offsets[1:] >= offsets[:-1]).all():
        return _Ranges(offsets, sizes, targets)
    order = np.argsort(offsets)
    return _Ranges(offsets[order], sizes[order], targets[order])


class ScratchFile:
    """Any number of threads may append and read."""

    def __init__(self) -> None:
        self._unwritten = bytearray()
        self._file: IO[bytes] | None = None
        self._size = 0
        self._lock = threading.Lock()

    def append(self, array: Array) -> int:
        """Returns the offset of the array's bytes."""
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        with self._lock:
            offset = self._size
            self._size += len(data)
            if len(self._unwritten) + len(data) <= (_BUFFER if self._file else _IN_MEMORY):
                self._unwritten += data
            else:
                self._write(data)
        return offset

    def _write(self, more: memoryview) -> None:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            for rest in (memoryview(self._unwritten), more):
                while rest:
                    rest = rest[os.write(self._file.fileno(), rest) :]
        except OSError as error:
            raise no_scratch_space(error) from None
        self._unwritten = bytearray()

    def read(self, offsets: Array, sizes: Array) -> UInt8_1D:
        """The bytes of these ranges, one after another."""
        starts = starts_of(sizes)
        ranges = _in_file_order(np.array(offsets, np.int64), np.array(sizes, np.int64), starts[:-1])
        out = np.empty(starts[-1], np.uint8)
        with self._lock:
            if self._file is None:
                _copy_ranges(np.frombuffer(self._unwritten, np.uint8), ranges, out)
                return out
            self._write(memoryview(b""))
        if not _read_ranges(self._file.fileno(), ranges, np.empty(_BUFFER, np.uint8), out):
            raise PddError(f"cannot read temporary data back from {tempfile.gettempdir()}")
        return out
