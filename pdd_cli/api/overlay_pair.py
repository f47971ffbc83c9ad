"""The overlay of one crystal on another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pdd_cli import limits, tolerances
from pdd_cli.api.points import Floats, as_point_set
from pdd_cli.api.site_contents import contents_of
from pdd_cli.crystals.composition import composition_key
from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.point_sets import Crystals, join_crystals
from pdd_cli.errors import ArgumentError
from pdd_cli.overlays.elements import are_compared, compared_atoms, recoded
from pdd_cli.overlays.proof import prove
from pdd_cli.overlays.rules import make_rules
from pdd_cli.runtime.arrays import starts_of
from pdd_cli.search.overlayer import limits_of

_THINNEST_CELL = 1e-3  # Å between opposite faces
_FARTHEST_ATOM = 1e6  # Å from the origin: beyond it, too few digits are left


@dataclass(frozen=True, eq=False, repr=False)
class Overlay:
    """A proof that two crystals are one structure. Lengths are in Å, and vectors are rows.

    `cell_a` and `cell_b` are the cells that were matched, often smaller than the given ones. With `x` an atom of a
    in fractional coordinates of `cell_a`, and `y` its partner in those of `cell_b`, `x @ lattice_map + translation`
    lies on `y + image`. `pairing` has the indices of one such pair for each site of the cell, and `images` its image.
    """

    rmsd: float
    max_shift: float
    strain: float
    volume_change: float
    mirror: bool
    cell_a: Floats
    cell_b: Floats
    lattice_map: NDArray[np.int64]
    translation: Floats
    pairing: NDArray[np.int64]
    images: NDArray[np.int64]

    def __repr__(self) -> str:
        shifts = f"rmsd {self.rmsd:.3f} Å, max_shift {self.max_shift:.3f} Å"
        cells = f"strain {self.strain:.3f}, volume_change {self.volume_change:.3f}"
        return f"<Overlay: {shifts}, {cells}{', mirror' if self.mirror else ''}>"


def _crystal(
    name: str, thing: Any, labels: dict[str, int], ignored: tuple[int, ...]
) -> tuple[Crystals, dict[int, int]]:
    """One crystal, and the amount of each of its elements."""
    given = as_point_set(thing)
    cell, count = given.lattice, len(given.points)
    if cell.shape != (3, 3):
        raise ArgumentError(f"{name} must be a crystal that is periodic in all of three dimensions, not {given!r}")
    if count > limits.MAX_ATOMS:
        raise ArgumentError(f"{name} has {count:,} atoms, over the limit of {limits.MAX_ATOMS:,}")
    inverse = np.linalg.inv(cell)
    thickness = 1 / np.linalg.norm(inverse, axis=0).max()
    if thickness < _THINNEST_CELL or np.linalg.norm(cell, axis=1).max() > limits.MAX_CELL_LENGTH:
        span = f"{_THINNEST_CELL:g} to {limits.MAX_CELL_LENGTH:g} Å"
        raise ArgumentError(f"the cell of {name} must measure from {span} in each direction")
    if abs(given.points).max() > _FARTHEST_ATOM:
        raise ArgumentError(f"{name} has an atom more than {_FARTHEST_ATOM:g} Å from the origin")
    codes, shares, amounts = contents_of(thing, given, labels)
    sites = given.points @ inverse
    crystal = Crystals(cell[None].copy(), starts_of([count]), sites, codes, np.ones(count, np.int32))
    return recoded(crystal, Occupancies(starts_of([len(shares)]), shares), ignored), amounts


def _composition(amounts: dict[int, int], ignored: tuple[int, ...]) -> int:
    return composition_key({number: parts for number, parts in amounts.items() if number not in ignored} or amounts)


def overlay(
    a: Any,
    b: Any,
    *,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: Literal["same", "distinct"] = "same",
    ignore_elements: str | Iterable[str] = (),
) -> Overlay | None:
    """The overlay of a on b with the least `max_shift`, or None if there is none within the limits.

    Each is a PointSet, ASE `Atoms` or a pymatgen `Structure`. Both must have one composition, and paired sites one
    element or mixture. Occupancies count for pymatgen's structures, and for those from `read` or a store.
    With `mirrors="distinct"` no reflection is allowed, and otherwise one is used only if needed.
    A search that reaches its limit on work raises PddError.
    """
    rules = make_rules(max_shift, max_strain, max_volume_change, mirrors, ignore_elements)
    ignored = rules.ignored_numbers
    labels: dict[str, int] = {}
    (one, amounts_a), (other, amounts_b) = _crystal("a", a, labels, ignored), _crystal("b", b, labels, ignored)
    if _composition(amounts_a, ignored) != _composition(amounts_b, ignored):
        return None
    proof = prove(compared_atoms(join_crystals([one, other]), ignored), limits_of(rules))
    if proof is None:
        return None
    kept_a, kept_b = (np.flatnonzero(are_compared(crystal, ignored)) for crystal in (one, other))
    return Overlay(
        rmsd=proof.rmsd,
        max_shift=proof.max_shift,
        strain=proof.strain,
        volume_change=proof.volume_change,
        mirror=proof.mirror,
        cell_a=proof.a.cell,
        cell_b=proof.b.cell,
        lattice_map=proof.lattice_map,
        translation=proof.translation,
        pairing=np.column_stack([kept_a[proof.a.atoms], kept_b[proof.b.atoms]]),
        images=proof.images,
    )
