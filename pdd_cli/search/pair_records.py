"""Verified pairs, as NumPy records."""

import numpy as np

from pdd_cli.invariants.emd import LOWER_BOUND
from pdd_cli.runtime.arrays import Array, Bool_1D

MEASURES = ("rmsd", "max_shift", "strain", "volume_change")
MEASURED = np.dtype([*((name, "f8") for name in MEASURES), ("mirror", "?")], align=True)  # NaN without an overlay

_FIELDS = [
    ("a", "i4"),
    ("b", "i4"),
    ("emd", "f8"),
    ("ada_distance", "f8"),
    ("cell_distance", "f8"),
    ("same_composition", "?"),
    ("same_sites", "?"),
    ("emd_kind", "u1"),  # exact, or a bound
    ("is_undecided", "?"),  # the search for an overlay stopped at its limit
]
PAIR = np.dtype(_FIELDS, align=True)
OVERLAID_PAIR = np.dtype([*_FIELDS, ("overlay", MEASURED)], align=True)


def has_proven_distance(pairs: Array) -> Bool_1D:
    """False where `emd` is only a lower bound."""
    return pairs["emd_kind"] != LOWER_BOUND


def join_pairs(parts: list[Array], dtype: np.dtype = PAIR) -> Array:
    dtype = parts[0].dtype if parts else dtype
    return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype)
