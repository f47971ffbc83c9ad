"""Steps that the kernels of the text formats share.

Their text ends with PADDING, so every loop stops at a zero byte without a check of its index.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pdd_cli.reading.cif.numbers import is_digit, read_decimal
from pdd_cli.reading.listing import NUMBERS
from pdd_cli.runtime.arrays import Int64_1D, UInt8_1D, starts_of
from pdd_cli.runtime.kernels.jit import inner_helper

BLOCK = 64  # bytes that one mask covers
PADDING = bytes(2 * BLOCK)

# Atomic numbers by the alphabet places of a symbol's two letters; place 0 is no letter.
BY_LETTERS = np.zeros((27, 27), np.uint8)
for _symbol, _number in NUMBERS.items():
    BY_LETTERS[ord(_symbol[0]) & 31, ord(_symbol[1]) & 31 if _symbol[1:] else 0] = _number


def padded(texts: Sequence[bytes]) -> tuple[UInt8_1D, Int64_1D]:
    """The texts with a zero byte after each, and where each starts."""
    joined = bytearray(1).join([*texts, PADDING])
    return np.frombuffer(joined, np.uint8), starts_of([len(text) + 1 for text in texts])


@intrinsic
def mask_between(_: Any, text: Any, start: Any, low: Any, high: Any) -> Any:
    """A bit for each of BLOCK bytes from `start`, set where the byte is from `low` to `high`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at, lowest, highest = arguments
        vector = ir.VectorType(ir.IntType(8), BLOCK)

        def repeated(value: Any) -> Any:
            byte = builder.trunc(value, ir.IntType(8))
            single = builder.insert_element(ir.Constant(vector, None), byte, ir.IntType(32)(0))
            return builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None))

        data = context.make_array(text)(context, builder, array).data
        loaded = builder.load(builder.bitcast(builder.gep(data, [at]), vector.as_pointer()), align=1)
        offsets, span = builder.sub(loaded, repeated(lowest)), repeated(builder.sub(highest, lowest))
        return builder.bitcast(builder.icmp_unsigned("<=", offsets, span), ir.IntType(BLOCK))

    return types.int64(text, types.int64, types.int64, types.int64), generate


@inner_helper
def mask_of(text: UInt8_1D, at: int, byte: int) -> int:
    return mask_between(text, at, byte, byte)


@inner_helper
def byte_at(text: UInt8_1D, at: int) -> int:
    """An unsigned index spares numba its test for a negative one."""
    return np.int64(text[np.uint64(at)])  # type: ignore[return-value]


@inner_helper
def skip_blanks(text: UInt8_1D, at: int) -> int:
    while byte_at(text, at) == ord(" ") or byte_at(text, at) == ord("\t") or byte_at(text, at) == ord("\r"):
        at += 1
    return at


@inner_helper
def read_float(text: UInt8_1D, at: int) -> tuple[float, int]:
    """A plain number with an optional exponent, and where it ends. NaN for anything else."""
    negative = byte_at(text, at) == ord("-")
    value, at = read_decimal(text, at + negative, len(text))
    if byte_at(text, at) | 32 == ord("e"):
        sign = byte_at(text, at + 1)
        at += 2 if sign == ord("-") or sign == ord("+") else 1
        if not is_digit(byte_at(text, at)):
            return np.nan, at
        exponent, at = read_decimal(text, at, len(text))
        value = value / 10.0**exponent if sign == ord("-") else value * 10.0**exponent
    return (-value if negative else value), at


@inner_helper
def read_symbol(text: UInt8_1D, at: int) -> tuple[int, int]:
    """The atomic number of a symbol that is cased like `Fe`, or else 0, and where it ends."""
    first = byte_at(text, at)
    if not ord("A") <= first <= ord("Z"):
        return 0, at
    second = byte_at(text, at + 1)
    if ord("a") <= second <= ord("z"):
        return BY_LETTERS[first & 31, second & 31], at + 2
    return BY_LETTERS[first & 31, 0], at + 1
