"""From listed cells and atoms to statements. The checks and limits that all formats share are here."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pdd_cli import limits
from pdd_cli.crystals import notes
from pdd_cli.crystals.sites import Sites, empty_sites
from pdd_cli.crystals.statements import Statements
from pdd_cli.crystals.symmetry import P1, Symmetry, listed_symmetry
from pdd_cli.errors import Unreadable
from pdd_cli.reading.listing import Listing
from pdd_cli.reading.open_directions import ANY_OPEN, widened
from pdd_cli.runtime.arrays import (
    Array,
    Bool_1D,
    Float64_1D,
    Float64_2D,
    Float64_3D,
    Int64_1D,
    Int64_2D,
    runs,
    starts_of,
)
from pdd_cli.tolerances import OCCUPANCY_PARTS, OVER_OCCUPIED

_FARTHEST = 1e6  # beyond this a fractional coordinate has lost the digits that place it in the cell
_FLATTEST = 1e-7  # the volume of a cell with edges of length 1, below which it is rounding
_PER_RECORD = ("cells", "formulas", "units", "flags")  # the other columns of `Sites` have a row per atom

_cached_symmetry = lru_cache(maxsize=256)(listed_symmetry)


class Listings(NamedTuple):
    """Many listings in flat arrays."""

    cells: Float64_3D
    cartesian: Bool_1D
    flags: Int64_1D
    sizes: Int64_1D
    xyz: Float64_2D
    elements: Int64_1D
    occupancies: Float64_1D

    def only(self, read: Bool_1D) -> "Listings":
        """The records that a kernel has read. It has left no gaps for the atoms of the others."""
        atoms = slice(self.sizes[read].sum())
        per_record = self.cells[read], self.cartesian[read], self.flags[read], self.sizes[read]
        return Listings(*per_record, self.xyz[atoms], self.elements[atoms], self.occupancies[atoms])


class Stated(NamedTuple):
    """Some records of a batch. Block i of the statements is the record at `places[i]`."""

    places: Int64_1D
    statements: Statements
    fields: Float64_2D


def _widen_open_cells(listed: Listings) -> None:
    """In place. The positions of such a record become Cartesian, so that no atom moves."""
    records = np.flatnonzero(listed.flags & ANY_OPEN).tolist()
    starts = starts_of(listed.sizes) if records else listed.sizes
    for record in records:
        cell, xyz = listed.cells[record], listed.xyz[starts[record] : starts[record + 1]]
        if not listed.cartesian[record]:
            xyz[:], listed.cartesian[record] = xyz @ np.nan_to_num(cell), True
        cell[:] = widened(cell, xyz, int(listed.flags[record]))


def _check_cells(cells: Float64_3D, failures: dict[int, Unreadable]) -> None:
    """A cell that fails becomes a unit cube, so that the batch can be inverted."""
    lengths = np.linalg.norm(cells, axis=2)
    in_range = ((lengths >= limits.MIN_CELL_LENGTH) & (lengths <= limits.MAX_CELL_LENGTH)).all(axis=1)
    solid = abs(np.linalg.det(cells)) > _FLATTEST * lengths.prod(axis=1)
    for record in np.flatnonzero(~(in_range & solid)).tolist():
        if not lengths[record].all():
            message = "no unit cell: a lattice vector is zero"
        elif not in_range[record]:
            allowed = f"{limits.MIN_CELL_LENGTH:g} to {limits.MAX_CELL_LENGTH:,g} angstroms"
            message = f"bad unit cell: an edge is not a number within the limits of {allowed}"
        else:
            message = "bad unit cell: its three vectors enclose no volume"
        failures[record], cells[record] = Unreadable("cell", message), np.eye(3)


def _fractional(listed: Listings) -> Float64_2D:
    """Left-handed axes are reversed in place, and the coordinates with them, so that no atom moves."""
    cells = listed.cells
    hands = np.sign(np.linalg.det(cells))[:, None, None]
    cells *= hands
    if not listed.cartesian.any():
        return listed.xyz * np.repeat(hands[:, 0], listed.sizes, axis=0)
    transforms = np.where(listed.cartesian[:, None, None], np.linalg.inv(cells), hands * np.eye(3))
    return np.einsum("ai,aij->aj", listed.xyz, np.repeat(transforms, listed.sizes, axis=0))


def state(listed: Listings, disorder: Int64_2D | None = None) -> Statements:
    """Every record is in P1. `disorder` has each atom's assembly and group."""
    count, failures = len(listed.cells), dict[int, Unreadable]()
    owners = np.repeat(np.arange(count), listed.sizes)

    def fail(records: Array, reason: str, message: str) -> None:
        for record in set(records.tolist()):
            failures.setdefault(record, Unreadable(reason, message))

    with np.errstate(all="ignore"):
        _widen_open_cells(listed)
        _check_cells(listed.cells, failures)
        xyz = _fractional(listed)
    occupancies, flags = listed.occupancies, listed.flags & ~ANY_OPEN
    present = occupancies > 0
    unusable = np.flatnonzero(~(abs(xyz) < _FARTHEST)) // 3
    too_many = f"the record lists more than the limit of {limits.MAX_ATOMS:,} atoms"
    fail(np.flatnonzero(listed.sizes > limits.MAX_ATOMS), "too-large", too_many)
    fail(owners[~np.isfinite(occupancies)], "occupancy", "an occupancy is not a number")
    fail(owners[unusable], "coordinates", "bad coordinates: a position is unknown, or not a usable number")
    sizes = np.bincount(owners[present], minlength=count)
    fail(np.flatnonzero(sizes == 0), "no-atoms", "no atoms: the record lists none, or only empty sites")

    flags[owners[~present]] |= notes.DUMMY_SITES
    flags[owners[occupancies > OVER_OCCUPIED]] |= notes.OCCUPANCY_ABOVE_ONE
    flags[owners[present & (listed.elements == 0)]] |= notes.ELEMENT_UNKNOWN
    kept = slice(None) if present.all() else present
    parts = np.maximum(1, (np.minimum(occupancies[kept], 1) * OCCUPANCY_PARTS + 0.5).astype(np.int64))
    flags[owners[kept][parts < OCCUPANCY_PARTS]] |= notes.DISORDER

    sites = empty_sites(count, len(parts))._replace(
        cells=listed.cells,
        flags=flags,
        starts=starts_of(sizes),
        xyz=np.ascontiguousarray(xyz[kept]),
        elements=listed.elements[kept],
        occupancies=parts,
    )
    if disorder is not None:
        sites.assemblies[:], sites.groups[:] = disorder[kept].T
    return Statements(sites, {record: P1 for record in range(count) if record not in failures}, failures)


def _gather(listings: Sequence[Listing]) -> Listings:
    occupancies = [np.ones(len(each.xyz)) if each.occupancies is None else each.occupancies for each in listings]
    return Listings(
        cells=np.array([each.cell for each in listings]),
        cartesian=np.array([each.cartesian for each in listings], bool),
        flags=np.array([each.flags for each in listings], np.int64),
        sizes=np.array([len(each.xyz) for each in listings], np.int64),
        xyz=np.concatenate([each.xyz for each in listings]),
        elements=np.concatenate([each.elements for each in listings]).astype(np.int64),
        occupancies=np.concatenate(occupancies).astype(np.float64),
    )


def state_each(
    parse: Callable[[bytes, Sequence[str]], Listing], texts: Sequence[bytes], places: Int64_1D, fields: Sequence[str]
) -> Stated:
    """Parse the texts at the given places one by one. There must be at least one."""
    listings, failures = [], {}
    values = np.full((len(places), len(fields)), np.nan)
    for block, place in enumerate(places.tolist()):
        try:
            with np.errstate(all="ignore"):
                listing = parse(texts[place], fields)
        except Unreadable as error:
            listing, failures[block] = Listing(np.eye(3), np.empty((0, 3)), False, []), error.with_traceback(None)
        listings.append(listing)
        values[block, : len(listing.fields)] = listing.fields
    disorder = [np.array(each.disorder) if each.disorder else np.zeros((len(each.xyz), 2)) for each in listings]
    statements = state(_gather(listings), np.concatenate(disorder).astype(np.int64))
    statements.failures.update(failures)
    for block, listing in enumerate(listings):
        if listing.operators and block in statements.symmetries:
            statements.symmetries[block] = _cached_symmetry(listing.operators)
    return Stated(places, statements, values)


def join(parts: Sequence[Stated]) -> tuple[Statements, Float64_2D]:
    """Put the parts of a batch together, in the order of their places. Each part's places must ascend."""
    if len(parts) == 1:
        return parts[0].statements, parts[0].fields
    every = [part.statements.sites for part in parts]
    order = np.argsort(np.concatenate([part.places for part in parts]))
    firsts = starts_of([len(sites.xyz) for sites in every])
    starts = np.concatenate([sites.starts[:-1] + first for sites, first in zip(every, firsts, strict=False)])[order]
    sizes = np.concatenate([np.diff(sites.starts) for sites in every])[order]
    atoms = runs(starts, sizes)
    columns = {"starts": starts_of(sizes)}
    for name in Sites._fields:
        if name != "starts":
            column = np.concatenate([getattr(sites, name) for sites in every])
            columns[name] = column[order if name in _PER_RECORD else atoms]
    symmetries: dict[int, Symmetry] = {}
    failures: dict[int, Unreadable] = {}
    for part in parts:
        places = part.places.tolist()
        symmetries |= {places[block]: each for block, each in part.statements.symmetries.items()}
        failures |= {places[block]: each for block, each in part.statements.failures.items()}
    statements = Statements(Sites(**columns), dict(sorted(symmetries.items())), failures)
    return statements, np.concatenate([part.fields for part in parts])[order]
