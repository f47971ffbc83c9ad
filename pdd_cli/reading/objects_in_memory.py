"""The structures of ASE and pymatgen as listings, by the rules for their files. Neither library is imported."""

from typing import Any

from pdd_cli.crystals import notes
from pdd_cli.reading.ase.ase_atoms import listing_of
from pdd_cli.reading.listing import Listing, as_cell, as_positions, element_of, with_mixtures
from pdd_cli.reading.open_directions import periodicity_flag
from pdd_cli.reading.unseen import moments_flag, species_flag


def _moment(value: Any) -> Any:
    """A number or a vector. pymatgen's `Magmom` holds a collinear moment as a vector along z."""
    if hasattr(value, "global_moment"):
        x, y, z = value.global_moment
        return (x, y, z) if x or y else z
    return 0.0 if value is None else value


def _pymatgen_listing(thing: Any) -> Listing:
    """A `Molecule` has no lattice. The text of a species has its charge and spin, as in `Fe2+,spin=4`."""
    lattice, sites = getattr(thing, "lattice", None), thing.species_and_occu
    flags = periodicity_flag([False] if lattice is None else getattr(lattice, "pbc", None))
    kinds = {kind for site in sites for kind in site}
    flags |= species_flag(map(str, kinds))
    if any(getattr(kind, "_is_named_isotope", False) for kind in kinds):
        flags |= notes.ISOTOPES
    contents = [[(kind.symbol, share) for kind, share in site.items()] for site in sites]
    elements = [element_of(max(content, key=lambda each: each[1])[0]) if content else 0 for content in contents]
    for name, values in getattr(thing, "site_properties", {}).items():
        if "magmom" in name:
            flags |= moments_flag(list(map(_moment, values)), elements)
    cell = as_cell(None if lattice is None else lattice.matrix, flags)
    return with_mixtures(Listing(cell, as_positions(thing.cart_coords), True, elements, flags=flags), contents)


def listing_of_object(thing: Any) -> Listing | None:
    """None for anything but ASE's `Atoms` and pymatgen's `Structure` and `Molecule`. Raises Unreadable."""
    if hasattr(thing, "arrays") and hasattr(thing, "info"):
        return listing_of(thing)
    return _pymatgen_listing(thing) if hasattr(thing, "species_and_occu") else None
