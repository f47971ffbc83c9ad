"""Verified pairs, as NumPy records."""

from functools import cache

import numpy as np

from pdd_cli.invariants.emd import LOWER_BOUND
from pdd_cli.runtime.arrays import Array, Bool_1D
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.matches.match_table import load_match

MEASURES = ("rmsd", "max_shift", "strain", "volume_change")  # NaN without an overlay
_MEASURED_FIELDS = [*((name, "f8") for name in MEASURES), ("mirror", "?"), ("notes", "u1")]  # bits of `pair_notes`
MEASURED = np.dtype(_MEASURED_FIELDS, align=True)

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


@cache
def measured_type(criteria: Criteria) -> np.dtype:
    """MEASURED, and then the further fields of the match."""
    further = load_match(criteria.match).further_fields if criteria.by_overlay else ()
    return np.dtype([*_MEASURED_FIELDS, *further], align=True)


@cache
def pair_type(criteria: Criteria, with_overlays: bool) -> np.dtype:
    return np.dtype([*_FIELDS, ("overlay", measured_type(criteria))], align=True) if with_overlays else PAIR


def blank_measures(count: int, dtype: np.dtype = MEASURED) -> Array:
    measured = np.zeros(count, dtype)
    for name in MEASURES:
        measured[name] = np.nan
    return measured


def has_proven_distance(pairs: Array) -> Bool_1D:
    """False where `emd` is only a lower bound."""
    return pairs["emd_kind"] != LOWER_BOUND


def join_pairs(parts: list[Array], dtype: np.dtype = PAIR) -> Array:
    dtype = parts[0].dtype if parts else dtype
    return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype)
