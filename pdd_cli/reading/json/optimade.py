"""What an OPTIMADE structure lists. Tables often keep its nested values as JSON text."""

from typing import Any

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.limits import MAX_ATOMS
from pdd_cli.reading.json.spans import parsed
from pdd_cli.reading.listing import NUMBERS, Listing, as_cell, as_occupancy, as_positions, element_of, with_mixtures
from pdd_cli.reading.open_directions import periodicity_flag
from pdd_cli.reading.records import as_field, broken
from pdd_cli.reading.text.lines import too_many_atoms
from pdd_cli.reading.unseen import masses_flag, species_flag

_UNREAD_FEATURES = {"assemblies", "implicit_atoms", "site_attachments", "unknown_positions"}

Object = dict[str, Any]


def _value(entry: Object, key: str) -> Any:
    """An empty cell of a table is no value."""
    return None if entry.get(key) == "" else parsed(entry.get(key))


def _species(entry: Object) -> dict[str, Object]:
    """By name. Tables also keep each as JSON text, or all of them as one object of lists."""
    listed = _value(entry, "species") or []
    if isinstance(listed, dict) and "name" in listed:
        columns = {key: column for key, column in listed.items() if column is not None}
        listed = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {each["name"]: each for each in map(parsed, listed) if isinstance(each, dict)}


def _periodicity(entry: Object) -> int:
    """The number of periodic axes alone does not say which they are."""
    axes, count = _value(entry, "dimension_types"), as_field(entry.get("nperiodic_dimensions"))
    flags = periodicity_flag([False] if axes is None and count == 0 else axes)
    return notes.NOT_PERIODIC | notes.DATA_PASSED_OVER if count < 3 and not flags else flags


def _passed_over(entry: Object, species: dict[str, Object], names: list[str], listing: Listing) -> int:
    """Atoms without positions, and groups of sites that exclude each other, are not compared."""
    attached = {symbol for each in species.values() for symbol in each.get("attached") or ()}
    elements = _value(entry, "elements")
    symbols = [symbol for each in species.values() for symbol in each["chemical_symbols"]]
    stated = {element_of(str(symbol)) for symbol in (*symbols, *(elements if isinstance(elements, list) else ()))}
    features = _value(entry, "structure_features")
    has_more = (
        attached
        or _value(entry, "assemblies")
        or _UNREAD_FEATURES.intersection(features if isinstance(features, list) else ())
        or as_field(entry.get("nsites")) > len(names)
        or stated - {0, *listing.elements}
    )
    return (notes.DATA_PASSED_OVER if has_more else 0) | (notes.HYDROGENS_UNPLACED if "H" in attached else 0)


def _isotopes(species: dict[str, Object]) -> int:
    masses = [
        (as_field(mass), element_of(symbol))
        for each in species.values()
        if isinstance(each.get("mass"), list)
        for mass, symbol in zip(each["mass"], each["chemical_symbols"], strict=False)
        if as_field(mass) > 0
    ]
    return masses_flag(*zip(*masses, strict=True)) if masses else 0


def _with_assemblies(listing: Listing, sizes: list[int], assemblies: list[Object]) -> Listing:
    """Each assembly has groups of sites that exclude each other, with a probability for each group."""
    shares, disorder = np.ones(len(sizes)), np.zeros((len(sizes), 2), np.int64)
    for number, assembly in enumerate(assemblies, 1):
        groups = zip(assembly["sites_in_groups"], assembly["group_probabilities"], strict=True)
        for group, (sites, probability) in enumerate(groups, 1):
            shares[sites], disorder[sites] = as_occupancy(probability), (number, group)
    occupancies = np.repeat(shares, sizes) * np.array(listing.occupancies)
    return listing._replace(occupancies=occupancies, disorder=np.repeat(disorder, sizes, axis=0).tolist())


def optimade_listing(entry: Object) -> Listing:
    flags = _periodicity(entry)
    cell, xyz = (
        as_cell(_value(entry, "lattice_vectors"), flags),
        as_positions(_value(entry, "cartesian_site_positions")),
    )
    names, species = parsed(entry["species_at_sites"]), _species(entry)
    if len(names) != len(xyz):
        raise broken(f"the record has {len(xyz)} positions and {len(names)} species_at_sites")
    mixtures = {name: [(name, 1)] for name in names}
    if any(name not in NUMBERS and name not in species and element_of(name) for name in mixtures):
        flags |= notes.ELEMENT_GUESSED  # a species may have any name
    for name, each in species.items():
        shares = zip(each["chemical_symbols"], each["concentration"], strict=True)
        mixtures[name] = [(symbol, share) for symbol, share in shares if symbol != "vacancy"]
    contents = [mixtures[name] for name in names]
    if sum(map(len, contents)) > MAX_ATOMS:
        raise too_many_atoms()
    listing = with_mixtures(Listing(cell, xyz, True, []), contents)
    flags |= species_flag(names) | _isotopes(species) | _passed_over(entry, species, names, listing)
    if assemblies := _value(entry, "assemblies"):
        listing = _with_assemblies(listing, list(map(len, contents)), assemblies)
    return listing._replace(flags=flags)
