"""The two crystals of a pair as atoms and bonds in space, for the page to draw."""

from typing import Any, NamedTuple

import gemmi
import numpy as np

from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.jobs.review import Case
from pdd_cli.overlays.proof import Proof
from pdd_cli.overlays.types.type_proof import TypeProof
from pdd_cli.report.page.bonding import Bonds, Image, images_to_draw
from pdd_cli.report.page.element_colours import colour_of
from pdd_cli.runtime.arrays import Array, Float64_2D

MOST_ATOMS = 600  # of a cell; more would only hide one another
_SMALL_CELL = 30  # atoms; with one of them on its corners, such a cell is easier to read


class _Model(NamedTuple):
    cell: Float64_2D
    positions: Float64_2D  # fractional
    symbols: list[str]

    def take(self, atoms: Array, origins: Array) -> "_Model":
        return _Model(self.cell, self.positions[atoms] - origins, [self.symbols[atom] for atom in atoms])


def _as_read(crystals: Crystals, which: int) -> _Model:
    own = slice(crystals.starts[which], crystals.starts[which + 1])
    symbols = [SYMBOLS[number] for number in crystals.elements[own] & ELEMENT_BITS]
    return _Model(crystals.cells[which], crystals.sites[own], symbols)


def _overlaid(proof: Proof, crystals: Crystals) -> tuple[_Model, _Model]:
    cell, (of_a, of_b), elements_b = proof.halfway_cell(), proof.superposed(), proof.elements
    if isinstance(proof, TypeProof):  # back to the first crystal's own size, at which its bonds can be told
        scale = abs(np.linalg.det(crystals.cells[0]) / np.linalg.det(proof.a.multiple @ proof.a.cell)) ** (1 / 3)
        cell, elements_b = cell * scale, proof.elements_b
    return _Model(cell, of_a, proof.elements), _Model(cell, of_b, elements_b)


def _framing(model: _Model, focus: int) -> tuple[Array, Array]:
    """The atoms to show, and what to subtract to bring each into the cell. Of a large cell, those around `focus`."""
    count = len(model.positions)
    origin = model.positions[0] if count <= _SMALL_CELL else np.zeros(3)
    if count > MOST_ATOMS:
        origin = model.positions[focus] - 0.5
    origins = origin + np.floor(model.positions - origin + 1e-6)
    from_centre = np.linalg.norm((model.positions - origins - 0.5) @ model.cell, axis=1)
    atoms = np.sort(np.argsort(from_centre)[:MOST_ATOMS])
    return atoms, origins[atoms]


def _record(model: _Model, images: list[Image], bonds: list[int]) -> dict[str, Any]:
    """Lengths are in hundredths of an ångström."""
    table, symbols = np.array(images), sorted(set(model.symbols))
    points = (model.positions[table[:, 0]] + table[:, 1:]) @ model.cell
    return {
        "cell": np.rint(100 * model.cell).astype(int).tolist(),
        "points": np.rint(100 * points).astype(int).ravel().tolist(),
        "elements": [[each, colour_of(each), round(gemmi.Element(each).covalent_r, 2)] for each in symbols],
        "kinds": [symbols.index(model.symbols[image.atom]) for image in images],
        "bonds": bonds,
    }


def _alone(whole: _Model) -> dict[str, Any]:
    model = whole.take(*_framing(whole, 0))
    bonds = Bonds(*model)
    images = images_to_draw(model.positions, bonds, MOST_ATOMS)
    return _record(model, images, bonds.among(images))


def scene_of(case: Case) -> dict[str, Any]:
    """In an overlay, the two sides list their atoms pair by pair. Without one, each is in its own cell."""
    if case.proof is None:
        models = [_as_read(case.crystals, which) for which in range(2)]
        is_cropped = max(len(model.symbols) for model in models) > MOST_ATOMS
        return {"isOverlay": False, "isCropped": is_cropped, "sides": list(map(_alone, models))}
    a, b = _overlaid(case.proof, case.crystals)
    is_cropped = len(a.symbols) > MOST_ATOMS
    framing = _framing(a, int(np.linalg.norm((a.positions - b.positions) @ a.cell, axis=1).argmax()))
    a, b = a.take(*framing), b.take(*framing)
    bonds = Bonds(*a)
    images = images_to_draw(a.positions, bonds, MOST_ATOMS)
    bonds_b = bonds if isinstance(case.proof, TypeProof) else Bonds(*b)
    sides = [_record(a, images, bonds.among(images)), _record(b, images, bonds_b.among(images))]
    return {"isOverlay": True, "isCropped": is_cropped, "sides": sides}
