"""Telling, for many short files at once, which are plainly one CIF block, to be read as they stand."""

import numpy as np

from pdd_cli.reading.cif.masks import WINDOW, bytes_above, bytes_equal
from pdd_cli.reading.cif.words import HEADER, newline_before, skip_blanks, word_kind
from pdd_cli.runtime.arrays import Bool_1D, Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import inner_helper, kernel
from pdd_cli.runtime.kernels.simd import lowest_bit


@inner_helper
def _has_header(text: UInt8_1D, at: int, end: int) -> bool:
    """Whether a line between `at` and `end` starts with `data_`, in a text field or not."""
    for window in range(at, end - 4, WINDOW):
        found = bytes_equal(text, window, ord("d")) | bytes_equal(text, window, ord("D"))
        found &= bytes_equal(text, window + 4, ord("_"))
        while found:
            start = window + lowest_bit(found)
            if start < end and word_kind(text, start, start + 5) == HEADER and newline_before(text, start) >= 0:
                return True
            found &= found - 1
    return False


@inner_helper
def _is_plain_text(text: UInt8_1D, at: int, end: int) -> bool:
    """ASCII without zero bytes or carriage returns, which normalising leaves as it is."""
    for window in range(at, end, WINDOW):
        odd = bytes_above(text, window, 127) | bytes_equal(text, window, 0) | bytes_equal(text, window, ord("\r"))
        if odd:
            return window + lowest_bit(odd) >= end
    return True


@kernel
def _mark_plain(text: UInt8_1D, starts: Int64_1D, is_plain: Bool_1D) -> None:
    """No compressed file, archive or table starts with a comment or a header, except a tar, which has zero bytes."""
    for place in range(len(is_plain)):
        start, end = starts[place] + 1, starts[place + 1]
        is_header = text[start] == ord("d") and word_kind(text, start, end) == HEADER
        if (is_header or text[start] == ord("#")) and _is_plain_text(text, start, end):
            first_word, _ = skip_blanks(text, start, end)
            is_plain[place] = not _has_header(text, first_word + 1, end)


def are_plain_blocks(text: UInt8_1D, starts: Int64_1D) -> Bool_1D:
    """For texts as `joined` gives them. It errs only towards False."""
    is_plain = np.zeros(len(starts) - 1, bool)
    _mark_plain(text, starts, is_plain)
    return is_plain
