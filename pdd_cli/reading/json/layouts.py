"""The layouts of a structure in JSON: pymatgen's, JARVIS's and OPTIMADE's."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, cause
from pdd_cli.reading.listing import (
    Listing,
    as_cell,
    as_occupancy,
    as_positions,
    cell_from_parameters,
    element_of,
    with_mixtures,
)
from pdd_cli.reading.open_directions import periodicity_flag
from pdd_cli.reading.records import as_field, broken, follow
from pdd_cli.reading.unseen import moments_flag

STRUCTURE_KEYS = ("sites", "lattice_mat", "cartesian_site_positions")  # each shows one layout
HOLDING_KEYS = ("structure", "final_structure", "atoms")  # under which an entry keeps its structure
_ENVELOPE_KEYS = ("attributes", "data", "entry", "output")  # under which a record may keep its entry
_ONCE_ONLY = {*STRUCTURE_KEYS, *HOLDING_KEYS, "lattice", "abc", "species", "lattice_vectors", "coords", "attributes"}
_DEEPEST = 3
_LATTICE_KEY = re.compile(rb'"lattice(?:_mat|_vectors)?\\?"\s*+:\s*+[\[{]')  # also in JSON that is kept as a string

Object = dict[str, Any]


def _object(members: list[tuple[str, Any]]) -> Object:
    """Where text was lost, two records can run together, and the second would silently replace the first."""
    found = dict(members)
    if len(found) < len(members):
        keys = [key for key, _ in members]
        for key in sorted(_ONCE_ONLY):
            if keys.count(key) > 1:
                raise broken(f"the record has the key {key!r} twice")
    return found


def load(text: bytes | str) -> Any:
    try:
        if isinstance(text, bytes) and not text.isascii():
            text = text.decode(errors="replace")
        return json.loads(text, object_pairs_hook=_object, strict=False)
    except (ValueError, RecursionError) as error:
        raise broken(f"the record is not valid JSON: {cause(error)}") from None


def is_other_entry(text: bytes) -> bool:
    """Whether an object without a structure is a header or another type of entry, as in OPTIMADE's JSON Lines."""
    try:
        record = load(text)
    except Unreadable:
        return False
    if isinstance(record.get("type"), str) and "attributes" in record:
        return record["type"] != "structures"
    is_header = "x-optimade" in record or list(record) == ["meta"] or "output_fields_by_format" in record
    return is_header or follow(record, "data.type") == "info"


def has_several_structures(text: bytes) -> bool:
    return len(_LATTICE_KEY.findall(text)) > 1


def _pymatgen_cell(lattice: Object) -> Any:
    names = ("a", "b", "c", "alpha", "beta", "gamma")
    if "matrix" in lattice or not all(name in lattice for name in names):
        return as_cell(lattice.get("matrix"))
    return cell_from_parameters([lattice[name] for name in names])


def _is_magnetic(site: Object) -> bool:
    """A species has a spin, or the site's moment is a vector."""
    spins = (follow(species, "spin") or follow(species, "properties.spin") for species in site["species"])
    moment = follow(site, "properties.magmom.moment") or follow(site, "properties.magmom")
    return any(spins) or bool(isinstance(moment, list) and moments_flag([moment]))


def _pymatgen(structure: Object) -> Listing:
    lattice, sites = structure.get("lattice") or {}, structure["sites"]
    cell = _pymatgen_cell(lattice)
    cartesian = not all("abc" in site for site in sites)
    if cartesian and "matrix" not in lattice:
        raise Unreadable("coordinates", "bad coordinates: a site has no abc, and the lattice has no matrix")
    xyz = as_positions([site.get("xyz" if cartesian else "abc") for site in sites])
    flags = periodicity_flag(lattice.get("pbc")) | (notes.MAGNETIC if any(map(_is_magnetic, sites)) else 0)
    contents = [[(each["element"], each.get("occu", 1)) for each in site["species"]] for site in sites]
    return with_mixtures(Listing(cell, xyz, cartesian, [], flags=flags), contents)


def _jarvis(atoms: Object) -> Listing:
    cell, xyz = as_cell(atoms["lattice_mat"]), as_positions(atoms.get("coords"))
    if len(atoms["elements"]) != len(xyz):
        raise broken(f"the record has {len(xyz)} coords and {len(atoms['elements'])} elements")
    if not isinstance(atoms["cartesian"], bool):
        raise broken("the record does not say whether its coords are Cartesian")
    return Listing(cell, xyz, atoms["cartesian"], [element_of(symbol) for symbol in atoms["elements"]])


def _unpacked(value: Any) -> Any:
    """Tables often keep a nested value as JSON text."""
    return load(value) if isinstance(value, str) else value


def _species(value: Any) -> list[Any]:
    """As a list of objects. Tables also keep each as JSON text, or all of them as one object of lists."""
    value = _unpacked(value) or []
    if isinstance(value, dict) and "name" in value:
        columns = {key: column for key, column in value.items() if column is not None}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [load(each) if isinstance(each, str) and each.startswith("{") else each for each in value]


def _with_assemblies(listing: Listing, sizes: list[int], assemblies: list[Object]) -> Listing:
    """Each assembly has groups of sites that exclude each other, with a probability for each group."""
    shares, disorder = np.ones(len(sizes)), np.zeros((len(sizes), 2), np.int64)
    for number, assembly in enumerate(assemblies, 1):
        groups = zip(assembly["sites_in_groups"], assembly["group_probabilities"], strict=True)
        for group, (sites, probability) in enumerate(groups, 1):
            shares[sites], disorder[sites] = as_occupancy(probability), (number, group)
    occupancies = np.repeat(shares, sizes) * np.array(listing.occupancies)
    return listing._replace(occupancies=occupancies, disorder=np.repeat(disorder, sizes, axis=0).tolist())


def _optimade(entry: Object) -> Listing:
    cell = as_cell(_unpacked(entry.get("lattice_vectors")))
    xyz = as_positions(_unpacked(entry["cartesian_site_positions"]))
    names = _unpacked(entry["species_at_sites"])
    if len(names) != len(xyz):
        raise broken(f"the record has {len(xyz)} positions and {len(names)} species_at_sites")
    flags = periodicity_flag(_unpacked(entry.get("dimension_types")))
    flags |= notes.NOT_PERIODIC if entry.get("nperiodic_dimensions") in (0, 1, 2) else 0
    mixtures = {}
    for species in _species(entry.get("species")):
        if isinstance(species, dict):
            pairs = zip(species["chemical_symbols"], species["concentration"], strict=True)
            mixtures[species["name"]] = [(symbol, share) for symbol, share in pairs if symbol != "vacancy"]
            flags |= notes.HYDROGENS_UNPLACED if "H" in (species.get("attached") or ()) else 0
    contents = [mixtures.get(name, [(name, 1)]) for name in names]
    listing = with_mixtures(Listing(cell, xyz, True, [], flags=flags), contents)
    if assemblies := _unpacked(entry.get("assemblies")):
        return _with_assemblies(listing, list(map(len, contents)), assemblies)
    return listing


def _find_structure(value: Any, depth: int = 0) -> Object | None:
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = load(value)
    if not isinstance(value, dict) or depth > _DEEPEST:
        return None
    if isinstance(value.get("sites"), list) or "lattice_mat" in value or "cartesian_site_positions" in value:
        return value
    inner = (_find_structure(value.get(key), depth + 1) for key in (*HOLDING_KEYS, *_ENVELOPE_KEYS))
    return next(filter(None, inner), None)


def fields_of(record: Any, fields: Sequence[str]) -> list[float]:
    """An OPTIMADE property may be named without `attributes.` before it."""
    values = [follow(record, path) for path in fields]
    return [
        as_field(follow(record, f"attributes.{path}") if value is None else value)
        for path, value in zip(fields, values, strict=True)
    ]


def parse(data: bytes, fields: Sequence[str]) -> Listing:
    record = load(data)
    structure = _find_structure(record)
    if structure is None:
        keys = ", ".join(repr(key[:30]) for key in list(record)[:8]) if isinstance(record, dict) else ""
        raise broken(f"unknown layout: no pymatgen, JARVIS or OPTIMADE structure among the keys {keys or '(none)'}")
    try:
        if "cartesian_site_positions" in structure:
            listing = _optimade(structure)
        else:
            listing = _jarvis(structure) if "lattice_mat" in structure else _pymatgen(structure)
    except KeyError as error:
        raise broken(f"the structure lacks the key {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise broken("a value in the structure is not of the type or length that its layout needs") from None
    return listing._replace(fields=fields_of(record, fields))
