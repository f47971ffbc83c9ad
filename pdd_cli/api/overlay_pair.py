"""The overlay of one crystal on another."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pdd_cli import tolerances
from pdd_cli.api.lone_crystal import LoneCrystal, lone_crystal
from pdd_cli.api.points import Floats, Structure
from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.errors import ArgumentError
from pdd_cli.overlays.batch import Limits
from pdd_cli.overlays.elements import are_compared, compared_atoms, recoded
from pdd_cli.overlays.pair_notes import spell_pair_notes
from pdd_cli.overlays.proof import Proof, prove
from pdd_cli.overlays.rules import OverlayRules, make_rules
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.geometry import parcel_of
from pdd_cli.search.matches.interface import LACKS_HYDROGENS, Batch
from pdd_cli.search.matches.match_table import load_match
from pdd_cli.search.overlayer import limits_of
from pdd_cli.settings import require_one_of

Prover = Callable[[Crystals, Limits], Proof | None]


@dataclass(frozen=True, eq=False, repr=False)
class Overlay:
    """A proof that two crystals are one structure, material or type. Lengths are in Å, and vectors are rows.

    `cell_a` and `cell_b` are the cells that were matched, often smaller than the given ones. With `x` an atom of a
    in fractional coordinates of `cell_a`, and `y` its partner in those of `cell_b`, `x @ lattice_map + translation`
    lies on `y + image`. `pairing` has the indices of one such pair for each site of the cell, and `images` its image.
    `notes` says what a match by material rests on. On a supercell, an index occurs once for each copy.
    By type, the cells are scaled to one volume per atom, and `exchange` turns the elements of a into those of b.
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
    notes: tuple[str, ...] = ()
    exchange: str = ""

    def __repr__(self) -> str:
        shifts = f"rmsd {self.rmsd:.3f} Å, max_shift {self.max_shift:.3f} Å"
        cells = f"strain {self.strain:.3f}, volume_change {self.volume_change:.3f}"
        return f"<Overlay: {shifts}, {cells}{', mirror' if self.mirror else ''}>"


def _joined(one: LoneCrystal, other: LoneCrystal) -> Crystals:
    codes = np.concatenate([one.contents.codes, other.contents.codes])
    starts = np.array([0, len(one.sites), len(codes)], np.int64)
    sites = np.concatenate([one.sites, other.sites])
    return Crystals(np.array([one.cell, other.cell]), starts, sites, codes, np.ones(len(codes), np.int32))


def _occupancies(one: LoneCrystal, other: LoneCrystal) -> Occupancies:
    shares = np.concatenate([one.contents.shares, other.contents.shares])
    return Occupancies(np.array([0, len(one.contents.shares), len(shares)], np.int64), shares)


def _proportions(crystal: LoneCrystal, ignored: tuple[int, ...]) -> dict[int, int]:
    amounts = crystal.contents.amounts
    amounts = {number: parts for number, parts in amounts.items() if number not in ignored} or amounts
    common = math.gcd(*amounts.values())
    return {number: parts // common for number, parts in amounts.items()}


def _overlay_of(proof: Proof, atoms_a: Array, atoms_b: Array) -> Overlay:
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
        pairing=np.array([atoms_a, atoms_b]).T.copy(),
        images=proof.images,
        notes=tuple(spell_pair_notes(proof.notes)),
        exchange=getattr(proof, "exchange", ""),
    )


def _by_atoms(one: LoneCrystal, other: LoneCrystal, rules: OverlayRules, prover: Prover) -> Overlay | None:
    ignored = rules.ignored_numbers
    crystals = recoded(_joined(one, other), _occupancies(one, other), ignored) if ignored else _joined(one, other)
    proof = prover(compared_atoms(crystals, ignored), limits_of(rules))
    if proof is None:
        return None
    if not ignored:
        return _overlay_of(proof, proof.a.atoms, proof.b.atoms)
    kept_a, kept_b = map(np.flatnonzero, np.split(are_compared(crystals, ignored), [len(one.sites)]))
    return _overlay_of(proof, kept_a[proof.a.atoms], kept_b[proof.b.atoms])


def _by_structure(one: LoneCrystal, other: LoneCrystal, rules: OverlayRules) -> Overlay | None:
    if _proportions(one, rules.ignored_numbers) != _proportions(other, rules.ignored_numbers):
        return None
    return _by_atoms(one, other, rules, prove)


def _by_type(one: LoneCrystal, other: LoneCrystal, rules: OverlayRules) -> Overlay | None:
    from pdd_cli.overlays.types.type_proof import prove_type  # no other match needs its kernels

    return _by_atoms(one, other, rules, prove_type)


def _by_material(one: LoneCrystal, other: LoneCrystal, things: tuple[Any, Any], rules: OverlayRules) -> Overlay | None:
    """Only a structure that was read can have flags, or come from a store without occupancies."""
    notes = [thing.notes if isinstance(thing, Structure) else () for thing in things]
    is_known = np.array(
        ["disorder" not in own or thing._shares is not None for thing, own in zip(things, notes, strict=True)]
    )
    lacks = ["formula-mismatch-hydrogen" in own for own in notes]
    occupancies = _occupancies(one, other)
    crystals = recoded(_joined(one, other), occupancies, rules.ignored_numbers)
    parcel, marks = (
        parcel_of(crystals, occupancies, is_known, np.arange(2)),
        np.array(lacks) * np.uint8(LACKS_HYDROGENS),
    )
    proof = load_match("material").judge(Batch(crystals, parcel, np.zeros(2, np.int64), marks, None), rules).prove(0, 1)
    return _overlay_of(proof, proof.a.atoms, proof.b.atoms) if proof else None


def overlay(
    a: Any,
    b: Any,
    *,
    match: Literal["structure", "material", "type"] = "structure",
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: Literal["same", "distinct"] = "same",
    ignore_elements: str | Iterable[str] = (),
) -> Overlay | None:
    """The overlay of a on b with the least `max_shift`, or None if there is none within the limits.

    Each is a PointSet, ASE `Atoms` or a pymatgen `Structure`. For one structure, both must have one composition, and
    paired sites one element or mixture. `match="material"` and `match="type"` apply their own rules instead.
    Occupancies count for pymatgen's structures, and for those from `read` or a store.
    With `mirrors="distinct"` no reflection is allowed, and otherwise one is used only if needed.
    A search that reaches its limit on work raises PddError.
    """
    require_one_of("match", match, ("structure", "material", "type"))
    rules = make_rules(max_shift, max_strain, max_volume_change, mirrors, ignore_elements)
    labels: dict[str, int] = {}
    one, other = lone_crystal("a", a, labels), lone_crystal("b", b, labels)
    if match == "structure":
        return _by_structure(one, other, rules)
    if labels:
        raise ArgumentError(f"a match by {match} needs elements, and {min(labels)!r} is none")
    return _by_type(one, other, rules) if match == "type" else _by_material(one, other, (a, b), rules)
