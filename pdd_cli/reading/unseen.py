"""What a record says of its atoms and no comparison sees: spins, isotopes and charges."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import ELEMENTS, HYDROGEN
from pdd_cli.reading.listing import element_of
from pdd_cli.reading.records import as_field
from pdd_cli.runtime.arrays import Array

SMALLEST_MOMENT = 0.5  # Bohr magnetons; any spin-polarised run prints smaller ones of either sign
_ISOTOPE_GAP = 0.5  # atomic mass units
_HEAVY_HYDROGEN = re.compile(r"[DT](?![A-Za-z])")
_SPIN = re.compile(r"spin=[-+]?[0.]*+[1-9]|_(?:up|dn|dw|down)\Z", re.IGNORECASE)
_CHARGE = re.compile(r"[A-Za-z]++([\d.]*+[-+]\d?)(?:\Z|,)")
_MIXTURE = re.compile(r"[A-Za-z]{1,2}:?0?\.\d|[A-Z][a-z]?/[A-Z][a-z]?\Z")
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+(?!\*)")  # the 2 of `2*5.0` is none
_ROWS = re.compile(r"\s*+[\[(]\s*+[\[(]")

# The compiled reader of JSON knows the same names by their parts `mom` and `spin`.
_MOMENT_NAME = re.compile(r"mag(?:netic)?[_ ]?mom|(?:\A|_)spins?\Z", re.IGNORECASE)
CHARGE_NAMES = ("oxi_states", "oxidation_states", "formal_charges")


def names_moments(name: str) -> bool:
    """For a key or a column, such as `magmom`, `MAGMOM`, `REF_magmoms` or `_alexandria_magnetic_moments`."""
    return bool(_MOMENT_NAME.search(name))


def spin_ordered(moments: Array, elements: Array, owners: Array) -> Array:
    """The owners in which an element has both signs. Each argument has one number for each atom of a batch."""
    kinds = owners * ELEMENTS + elements
    return np.intersect1d(kinds[moments > SMALLEST_MOMENT], kinds[moments < -SMALLEST_MOMENT]) // ELEMENTS


def moments_flag(moments: Any, elements: Sequence[int] | Array = ()) -> int:
    """From a vector or a number for each site, or None. Vectors always state a magnetic order, as in a magnetic CIF."""
    if moments is None:
        return 0
    try:
        values = np.array(moments, np.float64)
    except (TypeError, ValueError, OverflowError):
        return notes.DATA_PASSED_OVER
    if values.ndim == 2 and values.shape[1] > 1:
        return notes.MAGNETIC if values.any() else 0
    values = values.ravel()
    up, down = values > SMALLEST_MOMENT, values < -SMALLEST_MOMENT
    if not (up.any() and down.any()):
        return 0
    if len(values) != len(elements):
        return notes.MAGNETIC
    return notes.MAGNETIC if len(spin_ordered(values, np.asarray(elements), np.zeros(len(values), int))) else 0


def written_moments_flag(text: str, elements: Sequence[int] | Array = ()) -> int:
    """From moments as numpy prints them, as an INCAR has them, or with any other punctuation."""
    numbers = _NUMBER.findall(text)
    return moments_flag([numbers] if _ROWS.match(text) else numbers, elements)


def mixed_valence(charges: Array, elements: Array, owners: Array) -> Array:
    """The owners in which an element has two oxidation states. Each argument has a number for each atom, or NaN."""
    stated = ~np.isnan(charges)
    kinds, charges = (owners * ELEMENTS + elements)[stated], charges[stated]
    order = np.lexsort((charges, kinds))
    return kinds[order][1:][(np.diff(kinds[order]) == 0) & (np.diff(charges[order]) != 0)] // ELEMENTS


def charges_flag(charges: Any, elements: Sequence[int] | Array) -> int:
    """From an oxidation state for each site. Anything else says nothing of the sites."""
    listed = charges.tolist() if isinstance(charges, np.ndarray) else charges
    if not isinstance(listed, list) or len(listed) != len(elements):
        return 0
    stated, kinds = np.array([as_field(each) for each in listed]), np.array(elements, np.int64)
    return notes.MIXED_VALENCE if len(mixed_valence(stated, kinds, np.zeros_like(kinds))) else 0


def masses_flag(masses: Any, elements: Sequence[int] | Array) -> int:
    """From a mass for each site, or None: heavy hydrogen, or two isotopes of one element."""
    if masses is None:
        return 0
    numbers, kinds = np.nan_to_num(np.array(masses, np.float64)), np.asarray(elements)
    is_mixed = any(np.ptp(numbers[kinds == element]) > _ISOTOPE_GAP for element in set(kinds.tolist()))
    return notes.ISOTOPES if is_mixed or (numbers[kinds == HYDROGEN] > 1 + _ISOTOPE_GAP).any() else 0


def species_flag(names: Iterable[str]) -> int:
    """From the names of a record's species, such as `D`, `Fe3+`, `Fe_up`, `Fe,spin=-5` or `Fe0.5Co0.5`."""
    flags, charges = 0, dict[int, str]()
    for name in set(names):
        if _HEAVY_HYDROGEN.match(name):
            flags |= notes.ISOTOPES
        if _MIXTURE.match(name):
            flags |= notes.ELEMENT_GUESSED
        if _SPIN.search(name):
            flags |= notes.MAGNETIC
        if (charge := _CHARGE.match(name)) and charges.setdefault(element_of(name), charge[1]) != charge[1]:
            flags |= notes.MIXED_VALENCE
    return flags
