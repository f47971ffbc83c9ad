"""The proof that two crystals are one material."""

from dataclasses import replace

import numpy as np

from pdd_cli.overlays.batch import UNDECIDED, Limits
from pdd_cli.overlays.material.material_pairs import ALL_RULES, LastOverlay, search_materials
from pdd_cli.overlays.material.materials import Materials
from pdd_cli.overlays.proof import Folded, Proof, Undecided, folded, proof_of

UNKNOWN_OCCUPANCIES = "a store of format 1 has no occupancies, so the pair is undecided"


def _folded(last: LastOverlay, cell: int) -> Folded:
    """With the atoms as places among the points of all models."""
    tried = last.tried
    own, first = folded(tried.views.crystals, tried.prepared, cell), tried.views.crystals.starts[tried.view_of[cell]]
    return own._replace(atoms=tried.views.points[first + own.atoms])


def _as_searched(last: LastOverlay) -> Folded:
    """The small cell, or what the spare one was made of it."""
    tried, small = last.tried, _folded(last, last.small)
    cells, copies = tried.prepared.cells, tried.sizes[last.large] // tried.sizes[last.small]
    if copies == 1 and not tried.is_slab[last.small]:
        return small
    basis, sites = cells.bases[-1], cells.grid.points[cells.starts[-2] :][: cells.sizes[-1]]
    if copies == 1:
        return Folded(basis, small.multiple, sites, small.atoms, small.positions @ small.cell @ np.linalg.inv(basis))
    multiple = (small.multiple @ np.linalg.inv(last.space.spare[0])).round(12)
    return Folded(basis, multiple, sites, np.repeat(small.atoms.min(axis=1), copies)[:, None], sites[:, None])


def prove_material(materials: Materials, limits: Limits, rules: int = ALL_RULES) -> Proof | None:
    """The overlay of crystal 0 on crystal 1 that `search_materials` reports, if there is one. Raises Undecided.

    Its atoms are places among all points of a crystal. The cell of a slab has the height that the two were given.
    """
    (found,), last = search_materials(materials, np.array([0]), np.array([1]), limits, False, rules)
    if found["status"] == UNDECIDED:
        raise Undecided if materials.specimens.is_known.all() else Undecided(UNKNOWN_OCCUPANCIES)
    if last is None:
        return None
    crystals = materials.models.crystals
    proof = proof_of(
        _as_searched(last), _folded(last, last.large), last.space.room.best, last.is_turned, crystals.elements
    )
    return replace(proof, b=proof.b._replace(atoms=proof.b.atoms - crystals.starts[1]), notes=int(found["notes"]))
