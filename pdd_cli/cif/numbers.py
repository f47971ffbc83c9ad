"""Numbers as CIFs write them: with uncertainties, signs, exponents or as fractions."""

import numpy as np

from pdd_cli.arrays import UInt8_1D
from pdd_cli.compiled.jit import helper, inner_helper

POWERS_OF_TEN = 10.0 ** np.arange(64)


@helper
def is_digit(byte: int) -> bool:
    return ord("0") <= byte <= ord("9")


@helper
def is_null(text: UInt8_1D, start: int, end: int) -> bool:
    """Whether a value is `?`, `.` or empty."""
    return end == start or (end == start + 1 and (text[start] == ord("?") or text[start] == ord(".")))


@inner_helper
def read_decimal(text: UInt8_1D, at: int, end: int) -> tuple[float, int]:
    """Digits with at most one point, and where they end. NaN if there are none. Up to 15 digits it rounds correctly."""
    whole, decimals, point, seen, spare = 0, 0, False, False, 1.0
    while at < end:
        byte = text[np.uint64(at)]
        if is_digit(byte):
            seen = True
            if whole < 10**17 and decimals < 40:
                whole = whole * 10 + (byte - ord("0"))
                decimals += point
            elif not point:
                spare *= 10.0
        elif byte == ord(".") and not point:
            point = True
        else:
            break
        at += 1
    return (whole * spare / POWERS_OF_TEN[decimals] if seen else np.nan), at


@inner_helper
def _read_signed(text: UInt8_1D, at: int, end: int) -> tuple[float, int]:
    negative = at < end and text[at] == ord("-")
    value, at = read_decimal(text, at + (negative or (at < end and text[at] == ord("+"))), end)
    return (-value if negative else value), at


@helper
def read_number(text: UInt8_1D, at: int, end: int) -> float:
    """The value of a whole token, or NaN if it is not a finite number."""
    while at < end and text[at] <= ord(" "):
        at += 1
    value, at = _read_signed(text, at, end)
    if at < end and text[at] == ord("/"):
        divisor, at = read_decimal(text, at + 1, end)
        value /= divisor
    while at < end:
        letter = text[at] | 32
        if letter == ord("e") or letter == ord("d"):
            exponent, at = _read_signed(text, at + 1, end)
            value *= 10.0**exponent
        elif text[at] == ord("("):
            at = read_decimal(text, at + 1, end)[1]
            if at == end or text[at] != ord(")"):
                return np.nan
            at += 1
        elif text[at] <= ord(" "):
            at += 1
        else:
            return np.nan
    return value if abs(value) < np.inf else np.nan
