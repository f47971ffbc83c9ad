"""Numbers as CIFs write them: with uncertainties, signs, exponents or as fractions."""

import sys

import numpy as np

from pdd_cli.reading.cif.masks import eight_bytes
from pdd_cli.runtime.arrays import UInt8_1D
from pdd_cli.runtime.kernels.jit import helper, inner_helper

POWERS_OF_TEN = 10.0 ** np.arange(64)
_POINT, _COMMA = ord("."), ord(",")
_EACH_BYTE = 0x0101010101010101
_IS_LITTLE_ENDIAN = sys.byteorder == "little"


@inner_helper
def is_digit(byte: int) -> bool:
    return ord("0") <= byte <= ord("9")


@inner_helper
def is_null(text: UInt8_1D, start: int, end: int) -> bool:
    """Whether a value is `?`, `.` or empty."""
    return end == start or (end == start + 1 and (text[start] == ord("?") or text[start] == ord(".")))


@inner_helper
def _read_digits(text: UInt8_1D, at: int, end: int, mark: int) -> tuple[float, int]:
    """`mark` is the decimal point. Up to 15 digits it rounds correctly: both sides of the division are exact."""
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
        elif byte == mark and not point:
            point = True
        else:
            break
        at += 1
    return (whole * spare / POWERS_OF_TEN[decimals] if seen else np.nan), at


@inner_helper
def read_decimal(text: UInt8_1D, at: int, end: int) -> tuple[float, int]:
    """Digits with at most one point, and where they end. NaN if there are none."""
    return _read_digits(text, at, end, _POINT)


@inner_helper
def _read_signed(text: UInt8_1D, at: int, end: int, mark: int) -> tuple[float, int]:
    negative = at < end and text[at] == ord("-")
    value, at = _read_digits(text, at + (negative or (at < end and text[at] == ord("+"))), end, mark)
    return (-value if negative else value), at


@helper
def _read_token(text: UInt8_1D, at: int, end: int, mark: int) -> float:
    while at < end and text[at] <= ord(" "):
        at += 1
    value, at = _read_signed(text, at, end, mark)
    if at < end and text[at] == ord("/"):
        divisor, at = read_decimal(text, at + 1, end)
        value /= divisor
    while at < end:
        letter = text[at] | 32
        if letter == ord("e") or letter == ord("d"):
            exponent, at = _read_signed(text, at + 1, end, _POINT)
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


@inner_helper
def _read_plain(text: UInt8_1D, start: int, end: int) -> float:
    """A short number like -0.1234, or NaN. Nearly all are such, and it gives them the value that `_read_token` does."""
    if not 0 < end - start <= 17:
        return np.nan
    negative = text[np.uint64(start)] == ord("-")
    whole, point, points = 0, end - 1, 0
    for at in range(start + negative, end):
        byte = text[np.uint64(at)]
        if is_digit(byte):
            whole = whole * 10 + (byte - ord("0"))
        elif byte == _POINT:
            point, points = at, points + 1
        else:
            return np.nan
    if points > 1 or end - start == negative + points:
        return np.nan
    value = whole / POWERS_OF_TEN[np.uint64(end - 1 - point)]
    return -value if negative else value


@inner_helper
def _read_fraction(text: UInt8_1D, start: int, end: int) -> float:
    """A number like 0.12345, with one digit before up to eight decimals, or NaN. It converts them all at once."""
    decimals = end - start - 2
    if not (_IS_LITTLE_ENDIAN and 0 < decimals <= 8 and end >= 8):
        return np.nan
    first = text[np.uint64(start)]
    if text[np.uint64(start + 1)] != _POINT or not is_digit(first):
        return np.nan
    digits = eight_bytes(text, end - 8) ^ (ord("0") * _EACH_BYTE)
    digits &= -1 << (8 * (8 - decimals))  # zeros for what comes before the decimals
    if (digits | (digits + 6 * _EACH_BYTE)) & ~(15 * _EACH_BYTE):  # a byte is above 9
        return np.nan
    pairs = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF
    fours = (pairs * 100 + (pairs >> 16)) & 0x0000FFFF0000FFFF
    all_eight = (fours * 10000 + (fours >> 32)) & 0xFFFFFFFF
    scale = POWERS_OF_TEN[np.uint64(decimals)]
    return ((first - ord("0")) * scale + all_eight) / scale


@helper
def _read_any(text: UInt8_1D, at: int, end: int) -> float:
    value = _read_plain(text, at, end)
    return value if value == value else _read_token(text, at, end, _POINT)


@inner_helper
def read_number(text: UInt8_1D, at: int, end: int) -> float:
    """The value of a whole token, or NaN if it is not a finite number."""
    value = _read_fraction(text, at, end)
    return value if value == value else _read_any(text, at, end)


@inner_helper
def read_measurement(text: UInt8_1D, at: int, end: int) -> tuple[float, bool]:
    """A number that may have a decimal comma, and whether it has."""
    value = read_number(text, at, end)
    if value == value:
        return value, False
    value = _read_token(text, at, end, _COMMA)
    return value, value == value
