"""Structures in memory as a source. They are read like the records of a file, so the same rules apply to them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdd_cli.api.points import Structure, as_point_set
from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.point_sets import ELEMENT_BITS
from pdd_cli.errors import ArgumentError, Unreadable
from pdd_cli.reading import packed
from pdd_cli.reading.formats import PACKED
from pdd_cli.reading.listing import Listing, element_of, with_mixtures
from pdd_cli.reading.objects_in_memory import listing_of_object
from pdd_cli.reading.records import Record, as_field, follow
from pdd_cli.reading.sources import MEMORY, Source
from pdd_cli.tolerances import OCCUPANCY_PARTS


def _site_contents(structure: Structure) -> list[list[tuple[str, float]]]:
    shared: dict[int, list[tuple[str, float]]] = defaultdict(list)
    for point, element, parts in [] if structure._shares is None else structure._shares.tolist():
        shared[point].append((SYMBOLS[element], parts / OCCUPANCY_PARTS))
    return [shared.get(point, [(symbol, 1.0)]) for point, symbol in enumerate(structure.elements)]


def _listing(thing: Any) -> Listing:
    if listing := listing_of_object(thing):
        return listing
    given = as_point_set(thing)
    if given.lattice.shape != (3, 3):
        raise ArgumentError(f"searches take crystals that are periodic in all of three dimensions, not {given!r}")
    elements = [element_of(str(symbol)) for symbol in given.elements or "X" * len(given.points)]
    listing = Listing(given.lattice, given.points, True, elements)
    if isinstance(thing, Structure) and np.array_equal(thing._codes & ELEMENT_BITS, elements):  # as it was read
        return with_mixtures(listing, _site_contents(thing)) if "disorder" in thing.notes else listing
    return listing


def _keys(thing: Any) -> dict[str, Any]:
    """ASE's `info` with a calculator's results, or pymatgen's `properties`."""
    if hasattr(thing, "info"):
        return {**getattr(thing.calc, "results", {}), **thing.info}
    return getattr(thing, "properties", None) or {}


def _record(thing: Any, fields: Sequence[str]) -> Record | Unreadable:
    stated = thing.notes if isinstance(thing, Structure) else ()
    flags = sum(1 << bit for bit, name in enumerate(notes.NAMES) if name in stated and name != "disorder")
    values = tuple(as_field(follow(_keys(thing), field)) for field in fields)
    try:
        return Record(PACKED, packed.pack(_listing(thing)), values, flags)
    except Unreadable as error:
        return error


def memory_source(name: str, things: Sequence[Any], fields: Sequence[str]) -> Source:
    """A structure that was read keeps its id. Any other is known by its place in the list."""
    ids = [getattr(thing, "id", None) or str(place) for place, thing in enumerate(things)]
    blocks = tuple((id, _record(thing, fields)) for id, thing in zip(ids, things, strict=True))
    return Source(name, MEMORY, "", blocks=blocks)
