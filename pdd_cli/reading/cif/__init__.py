"""From bytes to what a CIF block states: its cell, sites, formula and symmetry."""

import re

_ITEM = re.compile(rb"(?:\A|\n)[ \t]*+(?:_[a-z][\w.-]++\s|loop_\s|data_\S*+[ \t]++_)", re.IGNORECASE)
_START = re.compile(rb"\s*+(?:#|data_|;)", re.IGNORECASE)


def recognises(text: bytes) -> bool:
    return bool(_ITEM.search(text))


def may_start(text: bytes) -> bool:
    """For a CIF whose items come later than its head."""
    return bool(_START.match(text))
