"""What the sites of a crystal in memory hold, in the terms in which a file's sites are compared."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.api.points import PointSet, Structure
from pdd_cli.arrays import Int32_1D
from pdd_cli.compiled.ordering import mix
from pdd_cli.formats.listing import NUMBERS
from pdd_cli.geometry.composition import parse_formula
from pdd_cli.geometry.crystals import ELEMENT_BITS
from pdd_cli.tolerances import OCCUPANCY_PARTS

_MIXTURE_BITS = 0x3FFFFF


class Contents(NamedTuple):
    codes: Int32_1D  # for each site, as in `Crystals.elements`
    amounts: dict[int, int]  # for each atomic number, in OCCUPANCY_PARTS


def _code(parts: dict[int, int]) -> int:
    """The code that `geometry.merging` gives to a site with these parts of each element."""
    main = max(sorted(parts), key=parts.__getitem__)
    if len(parts) == 1:
        return main
    total, mixture = sum(parts.values()), 0
    for number in sorted(parts):
        for value in (number, (100 * parts[number] + total // 2) // total):
            mixture = mix.py_func(mixture, value)  # type: ignore[attr-defined]
    return main + (ELEMENT_BITS + 1) * (1 + (mixture & _MIXTURE_BITS))


def _pymatgen_contents(structure: Any) -> Contents:
    codes, amounts = [], Counter[int]()
    for site in structure.species_and_occu:
        parts = Counter[int]()
        for species, share in site.items():
            parts[NUMBERS.get(species.symbol, 0)] += round(share * OCCUPANCY_PARTS)
        codes.append(_code(+parts or {0: 0}))
        amounts += parts
    return Contents(np.array(codes, np.int32), amounts)


def contents_of(thing: Any, given: PointSet, labels: dict[str, int]) -> Contents:
    """A symbol that is no element's is a kind of its own, numbered by its place in `labels`."""
    if hasattr(thing, "species_and_occu"):
        return _pymatgen_contents(thing)
    symbols = [str(symbol) for symbol in given.elements or "X" * len(given.points)]
    numbers = [NUMBERS.get(symbol, 0) for symbol in symbols]
    if isinstance(thing, Structure) and np.array_equal(thing._codes & ELEMENT_BITS, numbers):
        return Contents(thing._codes, parse_formula(thing.formula))
    places = [0 if symbol in NUMBERS else labels.setdefault(symbol, len(labels) + 1) for symbol in symbols]
    codes = np.array(numbers) + (ELEMENT_BITS + 1) * np.array(places)
    amounts = {number: count * OCCUPANCY_PARTS for number, count in Counter(numbers).items()}
    return Contents(codes.astype(np.int32), amounts)
