"""The numeric values of items that the user names, such as an energy or an R factor."""

from collections.abc import Sequence

import numpy as np

from pdd_cli.arrays import Float64_2D, Int64_1D
from pdd_cli.cif.numbers import read_number
from pdd_cli.cif.scanner import CLASH, FIRST, ROWS, Items
from pdd_cli.compiled.jit import kernel


@kernel
def _read_fields(items: Items, numbers: Int64_1D, out: Float64_2D) -> None:
    for block in range(len(out)):
        for field in range(len(numbers)):
            item = items.table[block, numbers[field]]
            if item[ROWS] == 1 and not item[CLASH]:
                out[block, field] = read_number(items.text, items.values[item[FIRST], 0], items.values[item[FIRST], 1])


def read_fields(items: Items, numbers: Sequence[int]) -> Float64_2D:
    """A column for each tag number. NaN where the item is absent, is not a number, or has several values."""
    out = np.full((len(items.states), len(numbers)), np.nan)
    _read_fields(items, np.array(numbers, np.int64), out)
    return out
