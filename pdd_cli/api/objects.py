"""Structures in memory as a source. They are read like the records of a file, so the same rules apply to them."""

from collections.abc import Sequence
from typing import Any

from pdd_cli.api.points import as_point_set
from pdd_cli.errors import ArgumentError, Unreadable
from pdd_cli.formats import ase_atoms, packed
from pdd_cli.formats.listing import Listing, element_of, with_mixtures
from pdd_cli.formats.names import PACKED
from pdd_cli.formats.records import Record
from pdd_cli.inputs.sources import MEMORY, Source


def _listing(thing: Any) -> Listing:
    given = as_point_set(thing)
    if given.lattice.shape != (3, 3):
        raise ArgumentError(f"searches take crystals that are periodic in all of three dimensions, not {given!r}")
    if hasattr(thing, "arrays") and hasattr(thing, "info"):
        return ase_atoms.listing_of(thing)
    elements = [element_of(str(symbol)) for symbol in given.elements or "X" * len(given.points)]
    listing = Listing(given.lattice, given.points, True, elements)
    if hasattr(thing, "species_and_occu"):
        contents = [[(kind.symbol, share) for kind, share in site.items()] for site in thing.species_and_occu]
        return with_mixtures(listing, contents)
    return listing


def _record(thing: Any) -> Record | Unreadable:
    try:
        return Record(PACKED, packed.pack(_listing(thing)))
    except Unreadable as error:
        return error


def memory_source(name: str, things: Sequence[Any]) -> Source:
    """A structure that was read keeps its id. Any other is known by its place in the list."""
    blocks = tuple((getattr(thing, "id", None) or str(place), _record(thing)) for place, thing in enumerate(things))
    return Source(name, MEMORY, "", blocks=blocks)
