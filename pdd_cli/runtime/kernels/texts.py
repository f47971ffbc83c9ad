"""Writing text into a byte buffer from kernels. Each helper returns the position after what it wrote."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Int64_1D, UInt8_1D, starts_of
from pdd_cli.runtime.kernels.jit import helper


class Texts(NamedTuple):
    """Byte strings, one after another."""

    data: UInt8_1D
    starts: Int64_1D


def pack(texts: Sequence[bytes]) -> Texts:
    return Texts(np.frombuffer(bytearray().join(texts), np.uint8), starts_of([len(text) for text in texts]))


@helper
def write_text(out: UInt8_1D, at: int, texts: Texts, index: int) -> int:
    text, target = texts.data[texts.starts[index] : texts.starts[index + 1]], out[at:]
    for i in range(len(text)):
        target[i] = text[i]
    return at + len(text)


@helper
def write_decimal(out: UInt8_1D, at: int, value: int, decimals: int) -> int:
    """Write `value / 10**decimals`, for a value of at least 0."""
    ten, rest = np.uint64(10), np.uint64(value)  # unsigned division is the quicker
    digits, above = 1, rest // ten
    while above:
        digits += 1
        above //= ten
    end = at + max(digits, decimals + 1) + (decimals > 0)
    for i in range(end - 1, at - 1, -1):
        if decimals and i == end - 1 - decimals:
            out[np.uint64(i)] = ord(".")
        else:
            out[np.uint64(i)] = np.uint64(ord("0")) + rest % ten
            rest //= ten
    return end
