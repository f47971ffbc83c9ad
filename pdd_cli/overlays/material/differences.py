"""Whether two crystals are one material, and if they are not, the first rule that stands against it."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.overlays.batch import Limits
from pdd_cli.overlays.material.material_pairs import GEOMETRY_ALONE, WITH_BONDS
from pdd_cli.overlays.material.material_proof import UNKNOWN_OCCUPANCIES, prove_material
from pdd_cli.overlays.material.materials import Materials
from pdd_cli.overlays.material.models import element_counts
from pdd_cli.overlays.material.radii import NON_METAL_PLACES, RADII
from pdd_cli.overlays.proof import Proof, Undecided
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D
from pdd_cli.tolerances import ATOM_FRACTION, BONDED, ROUNDING, UNBONDED


class Atom(NamedTuple):
    element: str
    atom: int  # its place in its crystal
    position: list[float]  # fractional, in the crystal's own cell


class BrokenBond(NamedTuple):
    side: int  # the crystal that has the bond
    atoms: tuple[Atom, Atom]  # of that crystal
    length: float
    other_length: float  # between their partners


class MovedProton(NamedTuple):
    """Both are atoms of the first crystal."""

    donor: Atom  # it has more hydrogens than its partner
    acceptor: Atom


class MaterialVerdict(NamedTuple):
    code: str  # same, undecided, composition, model, slab-and-bulk, proton-moved, bond-broken or no-overlay
    proof: Proof | None = None  # of the match, or of the overlay that breaks a rule
    bond: BrokenBond | None = None
    proton: MovedProton | None = None
    are_slabs: tuple[bool, bool] = (False, False)  # where that explains it
    doubt: str = ""


def _atom(materials: Materials, side: int, place: int) -> Atom:
    crystals = materials.models.crystals
    point = crystals.starts[side] + place
    return Atom(SYMBOLS[crystals.elements[point]], int(place), (crystals.sites[point].round(6) % 1).tolist())


def _moved_proton(materials: Materials, proof: Proof) -> MovedProton | None:
    surplus = materials.held[proof.a.atoms] - materials.held[materials.models.crystals.starts[1] + proof.b.atoms]
    if not surplus.min() < 0 < surplus.max():
        return None
    return MovedProton(*(_atom(materials, 0, proof.a.atoms[site]) for site in (surplus.argmax(), surplus.argmin())))


def _bonds(cell: Float64_2D, sites: Float64_2D, numbers: Int64_1D) -> tuple[Int64_1D, Int64_1D, Float64_2D]:
    """The two ends of each, and the lattice vector that is added to the second."""
    ends = np.flatnonzero(NON_METAL_PLACES[numbers] >= 0)
    reach, inside = 2 * RADII[numbers[ends]].max(initial=0) + BONDED, np.floor(sites[ends])
    counts = np.ceil(reach * np.linalg.norm(np.linalg.inv(cell), axis=0)).astype(int)
    steps = np.array(list(itertools.product(*(range(-count, count + 1) for count in counts))))
    around = (steps[:, None] + sites[ends] - inside).reshape(-1, 3)
    near = cKDTree((sites[ends] - inside) @ cell).sparse_distance_matrix(
        cKDTree(around @ cell), reach, output_type="ndarray"
    )
    step, second = np.divmod(near["j"], max(len(ends), 1))
    is_bond = near["v"] <= RADII[numbers[ends[near["i"]]]] + RADII[numbers[ends[second]]] + BONDED
    first, second, step = near["i"][is_bond], second[is_bond], step[is_bond]
    return ends[first], ends[second], steps[step] - inside[second] + inside[first]


def _broken_bond(materials: Materials, proof: Proof) -> BrokenBond | None:
    """The one that is farthest from holding."""
    numbers = materials.models.crystals.elements[proof.a.atoms]
    cells = np.linalg.inv(proof.lattice_map) @ proof.a.cell, proof.b.cell
    sites, worst, largest = proof.superposed(), None, UNBONDED
    for side, atoms in enumerate((proof.a.atoms, proof.b.atoms)):
        first, second, images = _bonds(cells[side], sites[side], numbers)
        lengths = [
            np.linalg.norm((own[second] + images - own[first]) @ cell, axis=1)
            for own, cell in zip(sites, cells, strict=True)
        ]
        excess = lengths[1 - side] - RADII[numbers[first]] - RADII[numbers[second]]
        if excess.max(initial=0) > largest:
            at, largest = excess.argmax(), excess.max()
            ends = _atom(materials, side, atoms[first[at]]), _atom(materials, side, atoms[second[at]])
            worst = BrokenBond(side, ends, float(lengths[side][at]), float(lengths[1 - side][at]))
    return worst


def _overlay_by(materials: Materials, limits: Limits, rules: int) -> Proof | None:
    try:
        return prove_material(materials, limits, rules)
    except Undecided:  # only the explanation is lost
        return None


def judge_material(materials: Materials, limits: Limits) -> MaterialVerdict:
    """Of crystals 0 and 1."""
    models, pair = materials.models, (np.array([0]), np.array([1]))
    if not materials.specimens.is_known.all():
        return MaterialVerdict("undecided", doubt=UNKNOWN_OCCUPANCIES)
    is_stripped = materials.terms(*pair).is_stripped
    if materials.fraction_gaps(*pair, is_stripped)[0] > ATOM_FRACTION + ROUNDING:
        return MaterialVerdict("composition")
    one, other = element_counts(models.crystals, models.is_heavy if is_stripped[0] else models.is_compared)
    if (one * other.sum() != other * one.sum()).any():
        return MaterialVerdict("model")
    are_slabs = bool(materials.is_slab[0]), bool(materials.is_slab[1])
    if sum(are_slabs) == 1:
        return MaterialVerdict("slab-and-bulk", are_slabs=are_slabs)
    try:
        if proof := prove_material(materials, limits):
            return MaterialVerdict("same", proof)
    except Undecided as doubt:
        return MaterialVerdict("undecided", doubt=str(doubt))
    if materials.is_organic.any() and (proof := _overlay_by(materials, limits, WITH_BONDS)):
        return MaterialVerdict("proton-moved", proof, proton=_moved_proton(materials, proof))
    if proof := _overlay_by(materials, limits, GEOMETRY_ALONE):
        return MaterialVerdict("bond-broken", proof, bond=_broken_bond(materials, proof))
    return MaterialVerdict("no-overlay", are_slabs=are_slabs)
