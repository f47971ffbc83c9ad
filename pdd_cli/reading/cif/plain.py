"""Telling, for many short texts at once, which are plainly one block and need no splitting."""

from collections.abc import Sequence

import numpy as np

from pdd_cli.reading.cif.masks import WINDOW, bytes_equal, joined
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


@kernel
def _mark_single(text: UInt8_1D, starts: Int64_1D, single: Bool_1D) -> None:
    for place in range(len(single)):
        end = starts[place + 1]
        first_word, _ = skip_blanks(text, starts[place], end)
        single[place] = not _has_header(text, first_word + 1, end)


def are_single_blocks(texts: Sequence[bytes]) -> list[bool]:
    """For normalised texts. It errs only towards False: no header follows the first word."""
    single = np.empty(len(texts), bool)
    _mark_single(*joined(texts), single)
    return single.tolist()
