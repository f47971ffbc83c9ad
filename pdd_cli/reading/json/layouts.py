"""What each kind of structure in JSON lists: pymatgen's, JARVIS's, OPTIMADE's, OQMD's and ASE's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import ELEMENTS
from pdd_cli.errors import Unreadable
from pdd_cli.reading.ase.ase_atoms import with_ase_occupancies
from pdd_cli.reading.json import shapes
from pdd_cli.reading.json.optimade import optimade_listing
from pdd_cli.reading.json.shapes import fields_of, find_structure, shape_of
from pdd_cli.reading.json.spans import load, parsed
from pdd_cli.reading.listing import (
    NUMBERS,
    Listing,
    as_cell,
    as_positions,
    cell_from_parameters,
    element_of,
    with_mixtures,
)
from pdd_cli.reading.open_directions import periodicity_flag
from pdd_cli.reading.records import as_field, broken, follow
from pdd_cli.reading.unseen import masses_flag, moments_flag, species_flag
from pdd_cli.runtime.arrays import Array

# Moments are stated under these keys, by a site or in a list beside the sites or the structure.
MOMENT_KEYS = (
    *("magmom", "magmoms", "final_magmom", "final_magmoms", "initial_magmom", "initial_magmoms"),
    *("magnetic_moment", "magnetic_moments", "spin", "spins"),
)
OCCUPANCY_KEYS = ("occupancy", "occupancies")
HYDROGENS_KEY = "implicit_hydrogens"

Object = dict[str, Any]


def mixed_valence(charges: Array, elements: Array, owners: Array) -> Array:
    """The owners in which an element has two oxidation states. Each argument has a number for each atom, or NaN."""
    stated = ~np.isnan(charges)
    kinds, charges = (owners * ELEMENTS + elements)[stated], charges[stated]
    order = np.lexsort((charges, kinds))
    return kinds[order][1:][(np.diff(kinds[order]) == 0) & (np.diff(charges[order]) != 0)] // ELEMENTS


def _pymatgen_cell(lattice: Object, flags: int) -> Any:
    names = ("a", "b", "c", "alpha", "beta", "gamma")
    if "matrix" in lattice or not all(name in lattice for name in names):
        return as_cell(lattice.get("matrix"), flags)
    return cell_from_parameters([lattice[name] for name in names])


def _species_flags(species: list[Object], elements: Array) -> int:
    flags = species_flag(each["element"] for each in species)
    if any(each.get("spin") or follow(each, "properties.spin") for each in species):
        flags |= notes.MAGNETIC
    charges = np.array([as_field(each.get("oxidation_state")) for each in species])
    return flags | (notes.MIXED_VALENCE if len(mixed_valence(charges, elements, np.zeros_like(elements))) else 0)


def _properties_flags(properties: list[Object], elements: Array) -> int:
    """From the properties of each atom's site."""
    flags, keys = 0, set().union(*properties)
    for key in keys.intersection(MOMENT_KEYS):
        moments = [follow(each, f"{key}.moment") or each.get(key) for each in properties]
        flags |= moments_flag([each for each in moments if isinstance(each, list)])
        flags |= moments_flag([None if isinstance(each, list) else each for each in moments], elements)
    if any(each.get(key) not in (None, 1) for key in keys.intersection(OCCUPANCY_KEYS) for each in properties):
        flags |= notes.DATA_PASSED_OVER
    return flags | (notes.HYDROGENS_UNPLACED if any(each.get(HYDROGENS_KEY) for each in properties) else 0)


def _pymatgen(structure: Object) -> Listing:
    lattice, sites = parsed(structure.get("lattice")) or {}, parsed(structure["sites"])
    periodicity = periodicity_flag([False] if structure.get("@class") == "Molecule" else lattice.get("pbc"))
    cell, cartesian = _pymatgen_cell(lattice, periodicity), not all("abc" in site for site in sites)
    if cartesian and lattice and "matrix" not in lattice:
        raise Unreadable("coordinates", "bad coordinates: a site has no abc, and the lattice has no matrix")
    xyz = as_positions([site.get("xyz" if cartesian else "abc") for site in sites])
    contents = [[(each["element"], each.get("occu", 1)) for each in site["species"]] for site in sites]
    listing = with_mixtures(Listing(cell, xyz, cartesian, []), contents)
    elements = np.array(listing.elements, np.int64)
    properties = [site.get("properties") for site in sites for _ in site["species"]]
    flags = _properties_flags([each if isinstance(each, dict) else {} for each in properties], elements)
    flags |= _species_flags([each for site in sites for each in site["species"]], elements)
    return listing._replace(flags=flags | periodicity)


def _jarvis(atoms: Object) -> Listing:
    cell, xyz = as_cell(parsed(atoms["lattice_mat"])), as_positions(parsed(atoms.get("coords")))
    names = parsed(atoms["elements"])
    if len(names) != len(xyz):
        raise broken(f"the record has {len(xyz)} coords and {len(names)} elements")
    if not isinstance(atoms["cartesian"], bool):
        raise broken("the record does not say whether its coords are Cartesian")
    elements = [element_of(name) for name in names]
    moments = [as_field(each) for each in parsed(atoms.get("props")) or ()]  # JARVIS keeps any site property here
    return Listing(cell, xyz, atoms["cartesian"], elements, flags=species_flag(names) | moments_flag(moments, elements))


def _oqmd(entry: Object) -> Listing:
    """A site is written as `Fe @ 0.5 0.5 0`, in fractions."""
    sites = [site.partition("@") for site in parsed(entry["sites"])]
    names, numbers = [name.strip() for name, _, _ in sites], [position.split() for _, _, position in sites]
    xyz, elements = as_positions([each[:3] for each in numbers]), [NUMBERS.get(name, 0) for name in names]
    is_whole = all(len(each) == 3 for each in numbers) and entry.get("natoms") in (None, len(sites), str(len(sites)))
    flags = species_flag(names) | (0 if is_whole else notes.DATA_PASSED_OVER)
    return Listing(as_cell(parsed(entry["unit_cell"])), xyz, False, elements, flags=flags)


def _array(value: Any) -> Any:
    """As nested lists, also from the objects in which ASE and monty keep an array or a cell."""
    value = parsed(value)
    if isinstance(value, dict) and "__ndarray__" in value:
        shape, _, numbers = value["__ndarray__"]
        return np.reshape(numbers, shape).tolist() if numbers else []
    if isinstance(value, dict) and ("array" in value or value.get("@module") == "numpy"):
        return _array(value["array"] if "array" in value else value["data"])
    return value


def _ase(atoms: Object) -> Listing:
    xyz, species = as_positions(_array(atoms["positions"])), _array(atoms.get("numbers", atoms.get("symbols")))
    if not isinstance(species, list) or len(species) != len(xyz):
        raise broken(f"the record does not list an element for each of its {len(xyz)} positions")
    names = [str(int(each)) if isinstance(each, float) and each.is_integer() else str(each) for each in species]
    elements, periodic = [element_of(name) for name in names], _array(atoms.get("pbc"))
    flags = periodicity_flag([periodic] if isinstance(periodic, int) else periodic) | species_flag(names)
    flags |= masses_flag(_array(atoms.get("masses")), elements)
    listing = Listing(as_cell(_array(atoms.get("cell")), flags), xyz, True, elements, flags=flags)
    holders = [atoms, *(parsed(atoms.get(key)) for key in ("arrays", "info", "data"))]
    values = {key: value for holder in holders if isinstance(holder, dict) for key, value in holder.items()}
    listing = listing._replace(flags=flags | _listed_moments_flag(values, elements))
    stated = next((values[key] for key in OCCUPANCY_KEYS if values.get(key) is not None), None)
    if stated is None:
        return listing
    kinds, tags = _array(values.get("spacegroup_kinds")), _array(values.get("tags"))
    return with_ase_occupancies(listing, _array(stated), kinds, tags)


_READERS = {
    shapes.PYMATGEN: _pymatgen,
    shapes.JARVIS: _jarvis,
    shapes.OPTIMADE: optimade_listing,
    shapes.OQMD: _oqmd,
    shapes.ASE: _ase,
}


def is_moment_key(key: str) -> bool:
    """OPTIMADE's providers put their own name first, as in `_alexandria_magnetic_moments`."""
    return key in MOMENT_KEYS or (key.startswith("_") and key.endswith(MOMENT_KEYS))


def _listed_moments_flag(holder: Object, elements: Sequence[int] | Array) -> int:
    flags = 0
    for key in filter(is_moment_key, holder):
        if isinstance(moments := _array(holder[key]), list):
            flags |= moments_flag(moments, elements)
    return flags


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    _, around = find_structure(load(data))
    shape = shape_of(around[-1]) if around and isinstance(around[-1], dict) else None
    if shape is None:
        raise broken("the record has a CIF in a form that is not read")
    try:
        listing = _READERS[shape](around[-1])
        flags = listing.flags
        for holder in around:
            flags |= _listed_moments_flag(holder, listing.elements) if isinstance(holder, dict) else 0
    except KeyError as error:
        raise broken(f"the structure lacks the key {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise broken(f"a value in the structure is not of the type or length that {shape}'s layout needs") from None
    return listing._replace(flags=flags, fields=fields_of(around, fields))
