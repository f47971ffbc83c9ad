"""Exchanges and types in words, and the few bytes in which a record holds an exchange."""

import math
from collections.abc import Iterable
from functools import lru_cache
from string import ascii_uppercase

import numpy as np

from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.point_sets import ELEMENT_BITS
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, starts_of

_MOST_CHANGES = 16  # that a record holds
_MIXTURE = 0x80  # in a byte, beside the atomic number plus 1

# Two bytes for each species that changes, and a last byte if there are more.
PACKED_EXCHANGE = np.dtype(f"S{2 * _MOST_CHANGES + 1}")


def symbol_of(code: int) -> str:
    """A mixture is its main element with a star."""
    return SYMBOLS[code & ELEMENT_BITS] + "*" * (code > ELEMENT_BITS)


def spell_exchange(changes: Iterable[tuple[str, str]]) -> str:
    return ";".join(f"{old}:{new}" for old, new in sorted(changes))


def pack_exchanges(starts: Int64_1D, codes_a: Int64_1D, codes_b: Int64_1D) -> Array:
    """One PACKED_EXCHANGE for each run of codes."""
    is_changed, count = codes_a != codes_b, len(starts) - 1
    owners = np.repeat(np.arange(count), np.diff(starts))[is_changed]
    places = np.arange(len(owners)) - starts_of(is_changed)[starts][owners]
    fits, packed = places < _MOST_CHANGES, np.zeros((count, PACKED_EXCHANGE.itemsize), np.uint8)
    for side, codes in enumerate((codes_a[is_changed][fits], codes_b[is_changed][fits])):
        packed[owners[fits], 2 * places[fits] + side] = (codes & ELEMENT_BITS) + 1 + _MIXTURE * (codes > ELEMENT_BITS)
    packed[owners[~fits], -1] = 1
    return packed.view(PACKED_EXCHANGE)[:, 0]


_SYMBOLS_BY_BYTE = {
    number + 1 + mark: symbol + star
    for number, symbol in enumerate(SYMBOLS)
    for mark, star in ((0, ""), (_MIXTURE, "*"))
}


@lru_cache(maxsize=1 << 14)
def _unpacked(packed: bytes, is_turned: bool) -> str:
    symbols = [_SYMBOLS_BY_BYTE[byte] for byte in packed[: 2 * _MOST_CHANGES]]
    changes = zip(symbols[is_turned::2], symbols[not is_turned :: 2], strict=True)
    return spell_exchange(changes) + ";..." * (len(packed) > 2 * _MOST_CHANGES)


def exchange_texts(packed: Array, is_turned: Bool_1D) -> list[str]:
    """Such as `Ti:Sn`, or `Sn:Ti` where the pair is turned round."""
    return list(map(_unpacked, packed.tolist(), is_turned.tolist()))


def anonymous_formula(counts: list[int]) -> str:
    """Such as `AB2`, from rising counts. After Z come Aa, Ba and so on."""
    common, terms = math.gcd(*counts), []
    for place, count in enumerate(counts):
        turn, letter = divmod(place, len(ascii_uppercase))
        terms.append(ascii_uppercase[letter] + "a" * turn + (str(count // common) if count > common else ""))
    return "".join(terms)
