"""The overlay of one crystal on another."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pdd_cli import limits, tolerances
from pdd_cli.api.points import Floats, as_point_set
from pdd_cli.arrays import starts_of
from pdd_cli.cif.periodic_table import HYDROGEN, SYMBOLS
from pdd_cli.errors import ArgumentError
from pdd_cli.geometry.crystals import ELEMENT_BITS, Crystals, join_crystals
from pdd_cli.overlays.batch import Limits
from pdd_cli.overlays.elements import without_elements
from pdd_cli.overlays.proof import prove

_NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS)} | {"D": HYDROGEN, "T": HYDROGEN}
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


def _require_limit(name: str, value: Any, most: float, wording: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise ArgumentError(f"{name} must be a number {wording}, not {value!r}")


def _limits(max_shift: float, max_strain: float, max_volume_change: float, mirrors: str) -> Limits:
    _require_limit("max_shift", max_shift, limits.MAX_CELL_LENGTH, f"from 0 to {limits.MAX_CELL_LENGTH:g}")
    _require_limit("max_strain", max_strain, limits.LARGEST_MAX_STRAIN, f"from 0 to {limits.LARGEST_MAX_STRAIN:g}")
    _require_limit("max_volume_change", max_volume_change, math.inf, "of at least 0")
    if mirrors not in ("same", "distinct"):
        raise ArgumentError(f"mirrors must be one of same, distinct, not {mirrors!r}")
    return Limits(max_shift, max_strain, max_volume_change, mirrors == "same")


def _ignored_numbers(symbols: Iterable[str]) -> list[int]:
    if not isinstance(symbols, Iterable):
        raise ArgumentError(f"ignore_elements must be a list of element symbols, not {symbols!r}")
    listed = [symbols] if isinstance(symbols, str) else list(symbols)
    for symbol in listed:
        if not isinstance(symbol, str) or symbol not in _NUMBERS:
            raise ArgumentError(f"ignore_elements holds {symbol!r}, which is not an element symbol")
    return [_NUMBERS[symbol] for symbol in listed]


def _code(shares: dict[str, float], other_kinds: dict[Hashable, int]) -> int:
    """The main element's number. Mixtures and unknown symbols are told apart by their place in `other_kinds`."""
    main = max(sorted(shares), key=shares.__getitem__)
    if len(shares) == 1 and main in _NUMBERS:
        return _NUMBERS[main]
    kind = frozenset((symbol, round(share * tolerances.OCCUPANCY_PARTS)) for symbol, share in shares.items())
    place = other_kinds.setdefault(kind, len(other_kinds) + 1)
    return _NUMBERS.get(main, 0) + place * (ELEMENT_BITS + 1)


def _pymatgen_shares(site: Any) -> dict[str, float]:
    shares: dict[str, float] = {}
    for species, share in site.items():
        shares[species.symbol] = shares.get(species.symbol, 0.0) + share
    return shares or {"X": 1.0}


def _crystal(name: str, thing: Any, other_kinds: dict[Hashable, int]) -> Crystals:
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
    if hasattr(thing, "species_and_occu"):
        contents = [_pymatgen_shares(site) for site in thing.species_and_occu]
    else:
        contents = [{str(symbol): 1.0} for symbol in given.elements or "X" * count]
    codes = np.array([_code(shares, other_kinds) for shares in contents], np.int32)
    return Crystals(cell[None].copy(), starts_of([count]), given.points @ inverse, codes, np.ones(count, np.int32))


def overlay(
    a: Any,
    b: Any,
    *,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: Literal["same", "distinct"] = "same",
    ignore_elements: Iterable[str] = (),
) -> Overlay | None:
    """The overlay of a on b with the least `max_shift`, or None if there is none within the limits.

    Each is a PointSet, ASE `Atoms` or a pymatgen `Structure`. Atoms are alike if their elements are; mixed sites of
    pymatgen must hold the same mixture. With `mirrors="distinct"` no reflection is allowed, and otherwise one is used
    only if needed. A search that reaches its limit on work raises PddError.
    """
    within, ignored = _limits(max_shift, max_strain, max_volume_change, mirrors), _ignored_numbers(ignore_elements)
    other_kinds: dict[Hashable, int] = {}
    both = _crystal("a", a, other_kinds), _crystal("b", b, other_kinds)
    proof = prove(without_elements(join_crystals(both), ignored), within)
    if proof is None:
        return None
    kept_a, kept_b = (np.flatnonzero(~np.isin(crystal.elements & ELEMENT_BITS, ignored)) for crystal in both)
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
