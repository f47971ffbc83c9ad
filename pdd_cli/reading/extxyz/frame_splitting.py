"""Cutting extended XYZ into frames.

A frame starts with a line of one integer. The count is not trusted, since a frame may have lost lines.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pdd_cli.reading.cif.numbers import is_digit
from pdd_cli.reading.extxyz.frame_header import frame_name
from pdd_cli.reading.records import Piece
from pdd_cli.reading.text.cutting import cut
from pdd_cli.reading.text.lines import size_fault
from pdd_cli.reading.text.scanning import BLOCK, byte_at, mask_of, padded, skip_blanks
from pdd_cli.runtime.arrays import Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import inner_helper, kernel
from pdd_cli.runtime.kernels.simd import lowest_bit

_LATTICE = np.frombuffer(b'attice="', np.uint8).copy()


@inner_helper
def _is_count(text: UInt8_1D, at: int) -> bool:
    """Whether a whole line of one integer starts here. Files that were joined may each have a byte-order mark."""
    if byte_at(text, at) == 0xEF and byte_at(text, at + 1) == 0xBB and byte_at(text, at + 2) == 0xBF:
        at += 3
    first = at = skip_blanks(text, at)
    while is_digit(byte_at(text, at)):
        at += 1
    return at > first and byte_at(text, skip_blanks(text, at)) == ord("\n")


@inner_helper
def _ends_lattice_key(text: UInt8_1D, quote: int) -> bool:
    first = quote + 1 - len(_LATTICE)
    matched = 0
    while first >= 0 and matched < len(_LATTICE) and byte_at(text, first + matched) == _LATTICE[matched]:
        matched += 1
    return matched == len(_LATTICE)


@kernel
def _find_starts(text: UInt8_1D, first: int, end: int, starts: Int64_1D) -> int:
    """The frames after the one at `first`, and how many there are.

    A frame whose count is spoiled still shows by the lattice on its second line.
    """
    count, frame, line_before, line = 0, first, first, first
    for block in range(first, end, BLOCK):
        events = mask_of(text, block, ord("\n")) | mask_of(text, block, ord('"'))
        while events:
            at = block + lowest_bit(events)
            events &= events - 1
            start = frame
            if byte_at(text, at) == ord("\n"):
                line_before, line = line, at + 1
                is_comment = line_before == frame
                if not is_comment and _is_count(text, line):
                    start = line
            elif _ends_lattice_key(text, at):
                start = line_before
            if start > frame:
                starts[count] = frame = start
                count += 1
    return count


def _starts(text: bytes) -> list[int]:
    first = len(text) - len(text.lstrip())
    starts = np.empty(len(text) // 2 + 1, np.int64)
    return starts[: _find_starts(padded([text])[0], first, len(text), starts)].tolist()


def split(chunks: Iterable[bytes]) -> Iterator[Piece]:
    return cut(chunks, _starts, frame_name, lambda text: size_fault(text, has_comment=True))
