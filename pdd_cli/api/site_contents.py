"""What the sites of a crystal in memory hold, in the terms in which a file's sites are compared."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.api.points import PointSet, Structure
from pdd_cli.crystals.composition import parse_formula
from pdd_cli.crystals.point_sets import ELEMENT_BITS
from pdd_cli.overlays.elements import site_codes
from pdd_cli.reading.listing import NUMBERS
from pdd_cli.runtime.arrays import Int32_1D, Int32_2D
from pdd_cli.tolerances import OCCUPANCY_PARTS

_NO_SHARES = np.empty((0, 3), np.int32)


class Contents(NamedTuple):
    codes: Int32_1D  # for each site, as in `Crystals.elements`
    shares: Int32_2D  # as in `Occupancies.shares`; they may list ordered sites too
    amounts: dict[int, int]  # for each atomic number, in OCCUPANCY_PARTS


def pymatgen_contents(compositions: list[Any]) -> Contents:
    """From the composition of each site."""
    listed: list[tuple[int, int, int]] = []
    amounts: dict[int, int] = {}
    for point, composition in enumerate(compositions):
        parts: dict[int, int] = {}
        for species, share in composition.items():
            if amount := round(share * OCCUPANCY_PARTS):
                number = NUMBERS.get(species.symbol, 0)
                parts[number] = parts.get(number, 0) + amount
                amounts[number] = amounts.get(number, 0) + amount
        listed += [(point, *share) for share in sorted(parts.items())] or [(point, 0, 1)]
    if len(listed) == len(compositions) and all(amount == OCCUPANCY_PARTS for _, _, amount in listed):
        return Contents(np.array([number for _, number, _ in listed], np.int32), _NO_SHARES, amounts)
    shares = np.array(listed, np.int32)
    return Contents(site_codes(shares)[1].astype(np.int32), shares, amounts)


def contents_of(thing: Any, given: PointSet, labels: dict[str, int]) -> Contents:
    """A symbol that is no element's is a kind of its own, numbered by its place in `labels`."""
    if hasattr(thing, "species_and_occu"):
        return pymatgen_contents(thing.species_and_occu)
    symbols = [str(symbol) for symbol in given.elements or "X" * len(given.points)]
    numbers = [NUMBERS.get(symbol, 0) for symbol in symbols]
    if isinstance(thing, Structure) and np.array_equal(thing._codes & ELEMENT_BITS, numbers):
        return Contents(
            thing._codes, _NO_SHARES if thing._shares is None else thing._shares, parse_formula(thing.formula)
        )
    places = [0 if symbol in NUMBERS else labels.setdefault(symbol, len(labels) + 1) for symbol in symbols]
    codes = np.array(numbers) + (ELEMENT_BITS + 1) * np.array(places)
    amounts = {number: count * OCCUPANCY_PARTS for number, count in Counter(numbers).items()}
    return Contents(codes.astype(np.int32), _NO_SHARES, amounts)
