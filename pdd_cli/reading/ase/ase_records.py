"""The record, the name and the digest of each structure that ASE loads."""

import json
import pickle
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable, cause
from pdd_cli.reading import packed
from pdd_cli.reading.ase.ase_atoms import listing_of
from pdd_cli.reading.ase.ase_loading import Load, loads_of
from pdd_cli.reading.formats import ASE, PACKED
from pdd_cli.reading.listing import Listing
from pdd_cli.reading.records import ID_KEYS, Record, as_field, broken, digest_of, follow
from pdd_cli.reading.signs import SHORTEST_STRUCTURE, count_structures, names_other_positions

_LISTS_ATOMS = ("sites", "positions", "scaled_positions", "cartesian_site_positions", "coords", "frac_coords")


class AseRow(NamedTuple):
    number: int  # a row's id in its database, or a frame's place from 1
    name: str
    content: Record | Unreadable


def _plain(value: Any) -> Any:
    """For what JSON cannot write. Nothing is rounded or shortened."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return [value.dtype.str, value.shape, value.tobytes().hex()]
    return [type(value).__name__, value.todict() if hasattr(value, "todict") else pickle.dumps(value).hex()]


def _without_id(values: dict[Any, Any], key: str | None, name: Any) -> dict[Any, Any]:
    return {its_key: value for its_key, value in values.items() if its_key != key or str(value) != str(name)}


def _digest(atoms: Any, beside: dict[str, Any], key: str | None) -> bytes:
    """`beside` is what a database keeps with the atoms, and `key` is where the id is."""
    name = atoms.info.get(key)
    info = _without_id(atoms.info, key, name)
    if isinstance(info.get("data"), dict):
        info["data"] = _without_id(info["data"], key, name)
    calculator = [getattr(atoms.calc, part, None) for part in ("name", "parameters", "results")]
    cell = atoms.cell.array, atoms.pbc, atoms.get_celldisp()
    whole = atoms.arrays, cell, atoms.constraints, calculator, info, _without_id(beside, key, name)
    try:
        return digest_of(ASE.encode(), json.dumps(whole, default=_plain).encode())
    except TypeError:  # a key that is not text
        return digest_of(ASE.encode(), pickle.dumps(whole))


def _lists_atoms(key: Any, value: Any) -> bool:
    if isinstance(value, list):
        has_rows = bool(value) and isinstance(value[0], list | dict | np.ndarray)
    else:
        has_rows = isinstance(value, np.ndarray) and value.ndim > 1
    return has_rows and (key in _LISTS_ATOMS or names_other_positions(str(key)))


def _holds_a_structure(value: Any) -> bool:
    """For what is kept beside the atoms, such as the structure that a relaxation started from."""
    if isinstance(value, dict):
        return any(_lists_atoms(key, each) or _holds_a_structure(each) for key, each in value.items())
    if isinstance(value, list | tuple):
        return any(_holds_a_structure(each) for each in value if not isinstance(each, float | int))
    if isinstance(value, str):
        return len(value) >= SHORTEST_STRUCTURE and count_structures(value.encode(errors="replace"), 1) > 0
    return isinstance(value, Atoms)


def _listing(atoms: Any) -> Listing:
    listing = listing_of(atoms)
    has_second = _holds_a_structure(atoms.info) or any(map(names_other_positions, atoms.arrays))
    return listing._replace(flags=listing.flags | (notes.SECOND_STRUCTURE if has_second else 0))


def _row(number: int, load: Load, fields: Sequence[str], wants_digest: bool) -> AseRow:
    try:
        atoms, beside = load()
        keys = {**getattr(atoms.calc, "results", {}), **atoms.info}
        key = next((key for key in ID_KEYS if keys.get(key) is not None), None)
        values = tuple(as_field(follow(keys, field)) for field in fields)
        digest = _digest(atoms, beside, key) if wants_digest else b""
        record = Record(PACKED, packed.pack(_listing(atoms)), values, digest=digest)
        return AseRow(number, (str(keys[key]).strip() if key else "") or str(number), record)
    except Unreadable as error:
        return AseRow(number, str(number), error)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # ASE has no errors of its own for a broken record
        return AseRow(number, str(number), broken(f"ASE cannot read the record: {cause(error)}"))


def ase_rows(
    path: str, head: bytes, format: str | None = None, fields: Sequence[str] = (), wants_digests: bool = False
) -> Iterator[AseRow]:
    """`format` is ASE's name for that of a foreign file."""
    try:
        for number, load in loads_of(path, head, format):
            yield _row(number, load, fields, wants_digests)
    except (Unreadable, MemoryError, ImportError):
        raise
    except Exception as error:
        raise broken(f"ASE cannot read it: {cause(error)}") from None
