"""Searching text 64 bytes at a time, as portable LLVM vector code. The text must end in PADDING."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pdd_cli.runtime.arrays import Int64_1D, UInt8_1D, starts_of
from pdd_cli.runtime.kernels.jit import inner_helper
from pdd_cli.runtime.kernels.simd import lowest_bit

WINDOW = 64  # bytes that one mask covers
PADDING = b"\n" * (WINDOW + 8)


class Joined(NamedTuple):
    """Several texts as one, with padding."""

    text: UInt8_1D
    starts: Int64_1D  # the place of the newline before each of them, and after the last

    def part(self, place: int) -> bytes:
        return self.text[self.starts[place] + 1 : self.starts[place + 1]].tobytes()


def joined(texts: Sequence[bytes]) -> Joined:
    text = np.frombuffer(bytearray(b"\n").join([b"", *texts, PADDING]), np.uint8)
    return Joined(text, starts_of(np.fromiter(map(len, texts), np.int64, len(texts)) + 1))


def _load(context: Any, builder: Any, array_type: Any, array: Any, at: Any, kind: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.load(builder.bitcast(builder.gep(data, [at]), kind.as_pointer()), align=1)


def _comparison(operator: str, text: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at, byte = arguments
        window = _load(context, builder, text, array, at, ir.VectorType(ir.IntType(8), WINDOW))
        empty, zeros = ir.Constant(window.type, None), ir.Constant(ir.VectorType(ir.IntType(32), WINDOW), None)
        single = builder.insert_element(empty, builder.trunc(byte, ir.IntType(8)), ir.IntType(32)(0))
        repeated = builder.shuffle_vector(single, single, zeros)
        return builder.bitcast(builder.icmp_unsigned(operator, window, repeated), ir.IntType(WINDOW))

    return types.int64(text, types.int64, types.int64), generate


@intrinsic
def bytes_equal(_: Any, text: Any, at: Any, byte: Any) -> Any:
    """A bit for each byte of the window at `at`, set where it is the given one."""
    return _comparison("==", text)


@intrinsic
def bytes_above(_: Any, text: Any, at: Any, byte: Any) -> Any:
    """The same, set where it is greater than the given one."""
    return _comparison(">", text)


@intrinsic
def eight_bytes(_: Any, text: Any, at: Any) -> Any:
    """The eight bytes from `at` as one integer, in the machine's byte order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(context, builder, text, arguments[0], arguments[1], ir.IntType(64))

    return types.int64(text, types.int64), generate


@inner_helper
def find_byte(text: UInt8_1D, at: int, end: int, byte: int) -> int:
    """The first place from `at` that holds the byte, or `end`."""
    while at < end:
        found = bytes_equal(text, at, byte)
        if found:
            return min(at + lowest_bit(found), end)
        at += WINDOW
    return end


@inner_helper
def word_end(text: UInt8_1D, at: int) -> int:
    """The first place from `at` that holds white space or a control character."""
    while True:
        blanks = ~bytes_above(text, at, ord(" "))
        if blanks:
            return at + lowest_bit(blanks)
        at += WINDOW
