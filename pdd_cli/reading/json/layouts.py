"""What each kind of structure in JSON lists: pymatgen's, JARVIS's, OPTIMADE's, OQMD's and ASE's."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pdd_cli.crystals import notes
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
from pdd_cli.reading.unseen import (
    CHARGE_NAMES,
    charges_flag,
    masses_flag,
    moments_flag,
    names_moments,
    species_flag,
    written_moments_flag,
)
from pdd_cli.runtime.arrays import Array

# A site states its moment under these keys.
MOMENT_KEYS = (
    *("magmom", "magmoms", "final_magmom", "final_magmoms", "initial_magmom", "initial_magmoms"),
    *("magnetic_moment", "magnetic_moments", "spin", "spins"),
)
OCCUPANCY_KEYS = ("occupancy", "occupancies")
HYDROGENS_KEY = "implicit_hydrogens"

Object = dict[str, Any]


def _pymatgen_cell(lattice: Object, flags: int) -> Any:
    names = ("a", "b", "c", "alpha", "beta", "gamma")
    if "matrix" in lattice or not all(name in lattice for name in names):
        return as_cell(lattice.get("matrix"), flags)
    return cell_from_parameters([lattice[name] for name in names])


def _species_flags(species: list[Object], elements: Array) -> int:
    flags = species_flag(each["element"] for each in species)
    if any(each.get("spin") or follow(each, "properties.spin") for each in species):
        flags |= notes.MAGNETIC
    return flags | charges_flag([each.get("oxidation_state") for each in species], elements)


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
    flags = species_flag(names) & ~notes.ELEMENT_GUESSED  # a mixture is an unknown element here
    flags |= 0 if is_whole else notes.DATA_PASSED_OVER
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


def _array_or_text(value: Any) -> Any:
    """numpy prints a list without commas, which is no JSON."""
    with suppress(Unreadable):
        return _array(value)
    return value


def _ase(atoms: Object) -> Listing:
    xyz, species = as_positions(_array(atoms["positions"])), _array(atoms.get("numbers", atoms.get("symbols")))
    if not isinstance(species, list) or len(species) != len(xyz):
        raise broken(f"the record does not list an element for each of its {len(xyz)} positions")
    names = [str(int(each)) if isinstance(each, float) and each.is_integer() else str(each) for each in species]
    elements, periodic = [element_of(name) for name in names], _array_or_text(atoms.get("pbc"))
    flags = periodicity_flag([periodic] if isinstance(periodic, int) else periodic) | species_flag(names)
    flags |= masses_flag(_array(atoms.get("masses")), elements)
    listing = Listing(as_cell(_array(atoms.get("cell")), flags), xyz, True, elements, flags=flags)
    holders = [atoms, *(parsed(atoms.get(key)) for key in ("arrays", "info", "data"))]
    values = {key: value for holder in holders if isinstance(holder, dict) for key, value in holder.items()}
    for name in CHARGE_NAMES:
        flags |= charges_flag(_array(values.get(name)), elements)
    listing = listing._replace(flags=flags | listed_moments_flag([values], elements))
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


def _moments_flag(value: Any, elements: Sequence[int] | Array) -> int:
    """Of a list, of an object by site, or of text."""
    value = _array_or_text(value)
    if isinstance(value, dict):
        value = [as_field(each) for each in value.values()]
    if isinstance(value, str):
        return written_moments_flag(value, elements)
    return moments_flag(value, elements) if isinstance(value, list) else 0


def listed_moments(holders: Iterable[Any], opens: Callable[[Any], Any] = lambda value: value) -> Iterator[Any]:
    """The values that are named as moments in these objects, and in the objects inside them, such as `data`."""
    waiting, seen = [holder for holder in holders if isinstance(holder, dict)], set[int]()
    for holder in waiting:
        if id(holder) not in seen:
            seen.add(id(holder))
            yield from (value for key, value in holder.items() if names_moments(key))
            waiting += [inner for inner in map(opens, holder.values()) if isinstance(inner, dict)]


def listed_moments_flag(holders: Iterable[Any], elements: Sequence[int] | Array = ()) -> int:
    flags = 0
    for value in listed_moments(holders):
        flags |= _moments_flag(value, elements)
    return flags


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    _, around = find_structure(load(data))
    shape = shape_of(around[-1]) if around and isinstance(around[-1], dict) else None
    if shape is None:
        raise broken("the record has a CIF in a form that is not read")
    try:
        listing = _READERS[shape](around[-1])
        flags = listing.flags | listed_moments_flag(around, listing.elements)
    except KeyError as error:
        raise broken(f"the structure lacks the key {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise broken(f"a value in the structure is not of the type or length that {shape}'s layout needs") from None
    return listing._replace(flags=flags, fields=fields_of(around, fields))
