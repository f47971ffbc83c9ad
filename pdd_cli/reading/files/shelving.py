"""Looking at many files of one folder in one call, without the GIL and without a Python object for each answer."""

import ctypes
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import llvmlite.binding
import numpy as np
from numba import types

from pdd_cli.reading.files.listed import Statuses
from pdd_cli.reading.sources import SIZE_IN_STAMP, STAMP_MODULUS
from pdd_cli.runtime.arrays import Array, Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import kernel

# Linux's `statx` is used because its answer, unlike that of `stat`, has one layout on every processor.
_statx = types.ExternalFunction("statx", types.intc(types.intc, types.uintp, types.intc, types.intc, types.uintp))
_NO_LINKS_OR_MOUNTS = 0x900
_WANTED = 0x3C1  # the type, the two times, the inode and the size
_ANSWER_BYTES = 256
_TIME = np.dtype([("seconds", "i8"), ("nanoseconds", "u4")])
_ANSWER = np.dtype(
    {
        "names": ["given", "mode", "inode", "size", "changed", "modified", "major", "minor"],
        "formats": ["u4", "u2", "u8", "i8", _TIME, _TIME, "u4", "u4"],
        "offsets": [0, 28, 32, 40, 96, 112, 136, 140],
        "itemsize": _ANSWER_BYTES,
    }
)
_FILE_TYPE = 0o170000
_LAST_SECOND = 2**33  # later times do not fit 63 bits as nanoseconds

if not hasattr(ctypes.CDLL(None), "statx"):  # the walk then takes its files one by one
    _always_fails = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: -1)
    llvmlite.binding.add_symbol("statx", ctypes.cast(_always_fails, ctypes.c_void_p).value)


class CStrings(NamedTuple):
    """File names as system calls take them: each is followed by a zero byte."""

    data: UInt8_1D
    starts: Int64_1D


def c_strings(names: list[str]) -> CStrings:
    data = np.frombuffer(bytearray(os.fsencode("\0".join(["", *names, ""]))), np.uint8)
    return CStrings(data, np.flatnonzero(data == 0) + 1)


@kernel
def _ask_each(folder: int, names: CStrings, answers: UInt8_1D) -> bool:
    """False if a call fails."""
    for file in range(len(names.starts) - 1):
        name, answer = names.data[names.starts[file] :].ctypes.data, answers[file * _ANSWER_BYTES :].ctypes.data
        if _statx(np.int32(folder), name, np.int32(_NO_LINKS_OR_MOUNTS), np.int32(_WANTED), answer):
            return False
    return True


@contextmanager
def opened_folder(path: str) -> Iterator[int]:
    """A descriptor from which to look up names. On Linux it needs no right to list the folder."""
    descriptor = os.open(path, getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _answers(folder: str, names: list[str]) -> Array | None:
    answers = np.empty(len(names), _ANSWER)
    with suppress(OSError), opened_folder(folder) as descriptor:
        if _ask_each(descriptor, c_strings(names), answers.view(np.uint8)):
            return answers
    return None


def _is_usual(answers: Array) -> bool:
    is_usual = (answers["given"] & _WANTED == _WANTED) & (answers["mode"] & _FILE_TYPE == stat.S_IFREG)
    for time in ("modified", "changed"):
        is_usual &= (answers[time]["seconds"] >= 0) & (answers[time]["seconds"] < _LAST_SECOND)
    return bool(is_usual.all())


def _nanoseconds(times: Array) -> Array:
    return (times["seconds"] * 10**9 + times["nanoseconds"]).astype(np.uint64)


def _stamps(answers: Array) -> Array:
    """What `file_stamp` gives, within 64 bits. Under its modulus, 32 times a number is that number rotated by 5."""
    modulus, modified = np.uint64(STAMP_MODULUS), _nanoseconds(answers["modified"])
    total = (modified << np.uint64(5) & modulus) | modified >> np.uint64(63 - 5)
    sizes = answers["size"].astype(np.uint64) * np.uint64(SIZE_IN_STAMP)
    for term in (modulus - modified, _nanoseconds(answers["changed"]), sizes):
        total = (total + term) % modulus
    return total + np.uint64(1)


def _devices(answers: Array) -> Array:
    distinct, places = np.unique(
        answers["major"].astype(np.uint64) << np.uint64(32) | answers["minor"], return_inverse=True
    )
    return np.array([os.makedev(*divmod(both, 2**32)) for both in distinct.tolist()], np.uint64)[places]


def statuses_of(folder: str, names: list[str], largest: int) -> Statuses | None:
    """None unless all are regular files of at most this size."""
    answers = _answers(folder, names)
    if answers is None or not _is_usual(answers) or answers["size"].max() > largest:
        return None
    return Statuses(answers["size"].copy(), _stamps(answers), _devices(answers), answers["inode"].copy())
