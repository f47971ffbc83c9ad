"""The model of a crystal: its sites that are at least half full, each as its main element."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.occupancies import ELEMENT, PARTS, POINT, Occupancies
from pdd_cli.crystals.periodic_table import ELEMENTS, HYDROGEN
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, Int64_2D, starts_of
from pdd_cli.tolerances import MODEL_SITE, OCCUPANCY_PARTS


class Models(NamedTuple):
    crystals: Crystals  # with all their points, each as its main element
    is_present: Bool_1D  # for each point, whether it is full enough
    is_compared: Bool_1D  # whether it is in the model, once the ignored elements are left out
    is_heavy: Bool_1D  # whether it stays when the hydrogens leave too


def sums_of(values: Array, starts: Int64_1D) -> Int64_1D:
    """Over the points of each crystal."""
    return np.diff(starts_of(values)[starts])


def with_points(crystals: Crystals, is_kept: Bool_1D) -> Crystals:
    if is_kept.all():
        return crystals
    kept = np.flatnonzero(is_kept)
    columns = (column.take(kept, axis=0) for column in (crystals.sites, crystals.elements, crystals.multiplicities))
    return Crystals(crystals.cells, starts_of(is_kept)[crystals.starts], *columns)


def told_apart(crystals: Crystals, labels: Int64_1D) -> Crystals:
    """Points of one element are no longer alike if their labels differ."""
    return crystals._replace(elements=(crystals.elements + (ELEMENT_BITS + 1) * labels).astype(np.int32))


def _or_else(is_kept: Bool_1D, otherwise: Bool_1D | bool, crystals: Crystals) -> Bool_1D:
    """No step may leave a crystal without points."""
    is_emptied = sums_of(is_kept, crystals.starts) == 0
    return np.where(np.repeat(is_emptied, crystals.sizes), otherwise, is_kept) if is_emptied.any() else is_kept


def make_models(crystals: Crystals, occupancies: Occupancies, ignored: tuple[int, ...]) -> Models:
    """From `recoded` crystals. An ignored element fills no site that it shares with others."""
    elements, shares = crystals.elements & ELEMENT_BITS, occupancies.numbered_through(crystals.starts)
    is_present, is_ignored = np.ones(len(elements), bool), np.zeros(ELEMENT_BITS + 1, bool)
    is_ignored[list(ignored)] = True
    if len(shares):
        shares = shares[is_ignored[shares[:, ELEMENT]] == is_ignored[elements[shares[:, POINT]]]]
        totals = np.bincount(shares[:, POINT], shares[:, PARTS], len(elements))
        is_present = _or_else((totals == 0) | (totals >= MODEL_SITE * OCCUPANCY_PARTS), True, crystals)
    is_compared = _or_else(is_present & ~is_ignored[elements], is_present, crystals) if ignored else is_present
    is_heavy = _or_else(is_compared & (elements != HYDROGEN), is_compared, crystals)
    return Models(crystals._replace(elements=elements), is_present, is_compared, is_heavy)


def element_counts(crystals: Crystals, weights: Array) -> Int64_2D:
    """For each crystal and atomic number, the sum of the weights of its points."""
    places = np.repeat(np.arange(len(crystals.cells)) * ELEMENTS, crystals.sizes) + crystals.elements
    return np.bincount(places, weights, len(crystals.cells) * ELEMENTS).astype(np.int64).reshape(-1, ELEMENTS)


def real_amounts(crystals: Crystals, occupancies: Occupancies) -> Int64_2D:
    """For each crystal and atomic number, the sum of the occupancies. Points must have their main elements."""
    shares, parts = occupancies.numbered_through(crystals.starts), np.full(len(crystals.sites), OCCUPANCY_PARTS)
    parts[shares[:, POINT]] = 0
    amounts = element_counts(crystals, parts)
    np.add.at(amounts, (np.repeat(np.arange(len(amounts)), occupancies.sizes), shares[:, ELEMENT]), shares[:, PARTS])
    return amounts


def without_elements(amounts: Int64_2D, left_out: tuple[int, ...]) -> Int64_2D:
    """A row of nothing else keeps them."""
    rest = amounts.copy()
    rest[:, list(left_out)] = 0
    return np.where(rest.any(axis=1, keepdims=True), rest, amounts)


def atom_fractions(amounts: Int64_2D) -> Array:
    return amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1)
