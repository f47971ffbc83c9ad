"""ASE's `Atoms` as a listing."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_ATOMS
from pdd_cli.reading.listing import Listing, as_cell, as_occupancy, as_positions, with_mixtures
from pdd_cli.reading.open_directions import periodicity_flag
from pdd_cli.reading.text.lines import too_many_atoms
from pdd_cli.reading.unseen import CHARGE_NAMES, charges_flag, masses_flag, moments_flag, species_flag

_Mixture = tuple[tuple[str, float], ...]  # symbols with their shares
_OCCUPANCY_NAMES = ("occupancy", "occupancies", "occ")
_MOMENT_NAMES = ("magmom", "magnetic_moment", "spin")


def _by_main_element(mixtures: Sequence[_Mixture], symbols: list[str]) -> list[_Mixture]:
    """ASE gives a site the main element of its mixture, so that tells its kind unless two kinds share it."""
    candidates = defaultdict(set)
    for mixture in mixtures:
        most = max((share for _, share in mixture), default=0)
        for symbol, share in mixture:
            if share == most:
                candidates[symbol].add(mixture)
    certain = {symbol: kinds.pop() for symbol, kinds in candidates.items() if len(kinds) == 1}
    return [certain.get(symbol, ()) for symbol in symbols]


def _with_table(listing: Listing, table: dict[Any, Any], kinds: Any, tags: Any) -> Listing:
    """ASE does not update the table when an atom is replaced, so a mixture counts only if it has the site's element."""
    if not all(isinstance(mixture, dict) and len(mixture) <= len(SYMBOLS) for mixture in table.values()):
        raise Unreadable("occupancy", "the occupancies are not a table of elements and their shares")
    by_kind = {
        str(kind): tuple(sorted((str(symbol), as_occupancy(share)) for symbol, share in mixture.items()))
        for kind, mixture in table.items()
    }
    symbols = [SYMBOLS[element] for element in listing.elements]
    if kinds is None and tags is not None and set(map(str, tags)) == set(by_kind):
        kinds = tags
    if kinds is None or len(kinds) != len(symbols):
        stated = _by_main_element(list(by_kind.values()), symbols)
    else:
        stated = [by_kind.get(str(kind), ()) for kind in kinds]
    if sum(map(len, stated)) > MAX_ATOMS:
        raise too_many_atoms()
    contents = [
        each if symbol in dict(each) else ((symbol, 1.0),) for symbol, each in zip(symbols, stated, strict=True)
    ]
    unused = set(by_kind.values()) - set(contents)
    flags = listing.flags | species_flag(symbol for mixture in by_kind.values() for symbol, _ in mixture)
    if any(share < 1 for mixture in unused for _, share in mixture):
        flags |= notes.DATA_PASSED_OVER
    return with_mixtures(listing._replace(flags=flags), contents)


def with_ase_occupancies(listing: Listing, stated: Any, kinds: Any = None, tags: Any = None) -> Listing:
    """From a number for each atom, or from ASE's table of what each kind of site holds.

    Trajectories and databases keep that table, and lose the atoms' kinds.
    """
    if isinstance(stated, dict):
        return _with_table(listing, stated, kinds, tags)
    try:
        return listing._replace(occupancies=np.array(stated, np.float64).reshape(len(listing.xyz)))
    except (TypeError, ValueError, OverflowError):
        return listing._replace(flags=listing.flags | notes.DATA_PASSED_OVER)


def _moments_flag(atoms: Any, elements: list[int]) -> int:
    flags = 0
    for values in (atoms.arrays, getattr(atoms.calc, "results", {}), atoms.info):
        for name, value in values.items():
            is_listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim)
            if is_listed and len(value) == len(elements) and any(word in str(name).lower() for word in _MOMENT_NAMES):
                flags |= moments_flag(value, elements)
    return flags


def listing_of(atoms: Any) -> Listing:
    if len(atoms) > MAX_ATOMS:
        raise too_many_atoms()
    elements = [number if 0 < number < len(SYMBOLS) else 0 for number in atoms.numbers.tolist()]
    flags = (
        periodicity_flag(atoms.pbc) | _moments_flag(atoms, elements) | masses_flag(atoms.arrays.get("masses"), elements)
    )
    if np.array_equal(atoms.arrays.get("type"), elements) and "masses" not in atoms.arrays:
        flags |= notes.ELEMENT_GUESSED  # ASE has taken the types of LAMMPS for atomic numbers
    values = {**atoms.info, **atoms.arrays}
    for name in CHARGE_NAMES:
        flags |= charges_flag(values.get(name), elements)
    listing = Listing(as_cell(atoms.cell.array), as_positions(atoms.positions), True, elements, flags=flags)
    stated = next((values[name] for name in _OCCUPANCY_NAMES if values.get(name) is not None), None)
    if stated is None:
        return listing
    return with_ase_occupancies(listing, stated, values.get("spacegroup_kinds"), atoms.arrays.get("tags"))
