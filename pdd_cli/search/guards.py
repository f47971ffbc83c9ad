"""What keeps two entries apart however alike they are: a field in which they differ, or a curator's word."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D, is_among

_ROUNDING = 1e-12  # of the values, so that a difference right on the tolerance passes


class FieldGuard(NamedTuple):
    values: Float64_1D  # per entry; NaN agrees with nothing
    tolerance: float


def _keys(a: Array, b: Array) -> Int64_1D:
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


@dataclass(frozen=True)
class Guard:
    fields: tuple[FieldGuard, ...] = ()
    distinct_keys: Int64_1D = field(default_factory=lambda: np.empty(0, np.int64))  # in rising order

    def is_reviewed(self, entries: Array) -> Bool_1D:
        """Whether a curator has told each from some other entry."""
        return is_among(entries, np.union1d(self.distinct_keys >> 32, self.distinct_keys & 0xFFFFFFFF))

    def with_distinct(self, a: Array, b: Array) -> "Guard":
        is_pair = a != b
        return replace(self, distinct_keys=np.union1d(self.distinct_keys, _keys(a[is_pair], b[is_pair])))

    def allows(self, a: Array, b: Array) -> Bool_1D:
        is_allowed = ~is_among(_keys(a, b), self.distinct_keys)
        for values, tolerance in self.fields:
            is_allowed &= abs(values[a] - values[b]) <= tolerance + _ROUNDING * (abs(values[a]) + abs(values[b]))
        return is_allowed

    def sift(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The pairs that it allows."""
        if not self.fields and not len(self.distinct_keys):
            return a, b
        is_allowed = self.allows(a, b)
        return a[is_allowed], b[is_allowed]


NO_GUARD = Guard()
