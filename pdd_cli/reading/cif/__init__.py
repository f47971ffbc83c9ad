"""From bytes to what a CIF block states: its cell, sites, formula and symmetry."""

import re

_ITEM = re.compile(rb"(?:\A|\n)[ \t]*+(?:_[a-z][\w.-]++\s|loop_\s|data_\S*+[ \t]++_)", re.IGNORECASE)
_CRYSTAL_ITEM = (
    rb"(?im)^[ \t]*+(?:loop_\s|data_\S*+\s++(?:#.*+\s++)*+_\S++[ \t]++\S"
    rb"|_(?:cell[._]length_a|atom_site[._](?:fract|cartn)_x)\s)"
)
_START = re.compile(rb"\s*+(?:#|data_|;)", re.IGNORECASE)


def recognises(text: bytes) -> bool:
    return bool(_ITEM.search(text))


def may_start(text: bytes) -> bool:
    """For a CIF whose items come later than its head."""
    return bool(_START.match(text))


def has_crystal_items(text: bytes) -> bool:
    """Stricter than `recognises`, which a list of paths such as `_old.cif` would pass."""
    return bool(re.search(_CRYSTAL_ITEM, text))
