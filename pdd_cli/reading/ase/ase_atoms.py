"""ASE's `Atoms` as a listing."""

from collections.abc import Sequence
from typing import Any

from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.errors import Unreadable
from pdd_cli.reading.listing import Listing, as_cell, as_positions, moments_flag, periodicity_flag, with_mixtures


def with_ase_occupancies(listing: Listing, mixtures: Any, kinds: Sequence[Any]) -> Listing:
    """ASE keeps one element a site, and beside the atoms a table of what each kind of site really holds.

    It does not update the table when an atom is replaced, so a mixture counts only if it has the site's element.
    """
    if not (isinstance(mixtures, dict) and all(isinstance(mixture, dict) for mixture in mixtures.values())):
        raise Unreadable("occupancy", "the occupancies are not a table of elements and their shares")
    by_kind = {str(kind): mixture for kind, mixture in mixtures.items()}
    contents = []
    for element, kind in zip(listing.elements, kinds, strict=True):
        symbol, mixture = SYMBOLS[element], by_kind.get(str(kind), {})
        contents.append(list(mixture.items()) if symbol in mixture else [(symbol, 1)])
    return with_mixtures(listing, contents)


def listing_of(atoms: Any) -> Listing:
    results = getattr(atoms.calc, "results", {})
    flags = periodicity_flag(atoms.pbc) | moments_flag(atoms.arrays.get("initial_magmoms"))
    flags |= moments_flag(results.get("magmoms"))
    elements = [number if 0 < number < len(SYMBOLS) else 0 for number in atoms.numbers.tolist()]
    listing = Listing(as_cell(atoms.cell.array), as_positions(atoms.positions), True, elements, flags=flags)
    if isinstance(mixtures := atoms.info.get("occupancy"), dict):
        return with_ase_occupancies(listing, mixtures, atoms.arrays.get("spacegroup_kinds", atoms.get_tags()))
    return listing
