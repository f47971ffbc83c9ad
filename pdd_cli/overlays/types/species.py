"""The species of a crystal, which an exchange permutes: its elements, and each of its mixtures as one more."""

import itertools
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.periodic_table import ELEMENTS, HYDROGEN
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.runtime.arrays import Array, Float64_1D, Int64_1D, runs, starts_of
from pdd_cli.runtime.kernels.ordering import mix

_CODE_BITS = 32
_NOBLE_GASES = (2, 10, 18, 36, 54, 86, 118)


class Species(NamedTuple):
    """Those of each crystal stand in the order of the kinds in its tried cells: by count, and then by code."""

    starts: Int64_1D  # crystal i has the species from starts[i] to starts[i + 1]
    codes: Int64_1D
    counts: Int64_1D  # in the crystal's own cell
    places: Int64_1D  # of the main element, from the alkali metals to the halogens


def _place_in_table(number: int) -> tuple[int, int]:
    """By the column of the periodic table, and upwards in each. Hydrogen follows nitrogen, as it does in formulas."""
    if number == HYDROGEN:
        return 29, 0
    period = sum(number > last for last in _NOBLE_GASES)
    from_left, from_right = number - (0, *_NOBLE_GASES)[period], _NOBLE_GASES[period] - number
    return (from_left if period and from_left <= 2 else 32 - from_right), -number


_PLACES = np.argsort(sorted(range(ELEMENTS), key=_place_in_table))


def _keys(sizes: Int64_1D, codes: Array) -> Int64_1D:
    """Codes that are told apart by the run that they stand in."""
    return np.repeat(np.arange(len(sizes)) << _CODE_BITS, sizes) | codes


def species_of(crystals: Crystals) -> Species:
    keys, counts = np.unique(_keys(crystals.sizes, crystals.elements), return_counts=True)
    owners, codes = np.divmod(keys, 1 << _CODE_BITS)
    order = np.argsort(_keys(np.bincount(owners), counts), kind="stable")
    starts = starts_of(np.bincount(owners, minlength=len(crystals.cells)))
    return Species(starts, codes[order], counts[order], _PLACES[codes[order] & ELEMENT_BITS])


def volumes_per_atom(crystals: Crystals) -> Float64_1D:
    return abs(np.linalg.det(crystals.cells)) / np.maximum(crystals.sizes, 1)


def proportion_keys(crystals: Crystals) -> Int64_1D:
    """A hash of each crystal's sorted counts in lowest terms. No exchange, and no choice of cell, changes it."""
    species = species_of(crystals)
    sizes = np.diff(species.starts)
    keys, firsts = np.zeros(len(sizes), np.int64), species.starts[:-1][sizes > 0]
    lowest = species.counts // np.repeat(np.gcd.reduceat(species.counts, firsts), sizes[sizes > 0])
    keys[sizes > 0] = np.add.reduceat(mix.py_func(mix.py_func(0, lowest), lowest), firsts)  # type: ignore[attr-defined]
    return keys


def with_codes(crystals: Crystals, sizes: Int64_1D, old: Int64_1D, new: Int64_1D) -> Crystals:
    """The crystals after an exchange each. `old` has the codes of all their species, and `sizes` their numbers."""
    keys = _keys(sizes, old)
    order = np.argsort(keys)
    found = np.searchsorted(keys[order], _keys(crystals.sizes, crystals.elements))
    return crystals._replace(elements=new[order].astype(np.int32)[found])


def rows_of(species: Species, crystals: Array) -> Int64_1D:
    """The rows of the species of some crystals, one crystal after another."""
    return runs(species.starts[crystals], species.starts[crystals + 1] - species.starts[crystals])


def first_exchanges(species: Species, a: int, b: int, most: int) -> tuple[list[Int64_1D], bool]:
    """Some exchanges between two crystals with the same proportions, the smallest first, and whether that is all.

    Each lists the species of b that those of a become. The one that keeps their order is always among them.
    """
    rows_a, rows_b = rows_of(species, np.array([a])), rows_of(species, np.array([b]))
    exchanges = [np.empty(0, np.int64)]
    for first, count in zip(*np.unique(species.counts[rows_a], return_index=True, return_counts=True)[1:], strict=True):
        orders = list(itertools.islice(itertools.permutations(range(first, first + count)), most + 1))
        exchanges = [np.append(start, order) for start in exchanges for order in orders][: most + 1]

    def size(targets: Int64_1D) -> tuple[int, int]:
        apart = species.places[rows_a] - species.places[rows_b[targets]]
        return int((species.codes[rows_a] != species.codes[rows_b[targets]]).sum()), int(apart @ apart)

    return sorted(exchanges[:most], key=size), len(exchanges) <= most
