"""One overlay in full, in terms of the two crystals as they were given, so that anyone can verify it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.errors import PddError
from pdd_cli.overlays.batch import BEST, NO_OVERLAY, UNDECIDED, Limits, search_prepared
from pdd_cli.overlays.best import CELL_A, CELL_B, MAX_SHIFT, MIRROR, RMSD, STRAIN, VOLUME_CHANGE, Best
from pdd_cli.overlays.prepared import Prepared, prepare
from pdd_cli.overlays.reduction import reduce_crystals
from pdd_cli.runtime.arrays import Array, Float64_1D, Float64_2D, Int32_1D, Int64_1D, Int64_2D


class Undecided(PddError):
    """The search for an overlay reached its limit on work before it found one or ruled all out."""

    def __init__(
        self, message: str = "the search for an overlay reached its limit on work, so the pair is undecided"
    ) -> None:
        super().__init__(message)


class Side(NamedTuple):
    """The cell in which one crystal is overlaid, and one of its atoms for each pair."""

    cell: Float64_2D  # Cartesian rows, right-handed
    multiple: Array  # the crystal's own cell is this matrix times `cell`; whole numbers, unless `cell` is a supercell
    atoms: Int64_1D  # places in the crystal
    positions: Float64_2D  # of those atoms, fractional in `cell`


@dataclass(frozen=True, eq=False)
class Proof:
    """With rows for vectors, `a.positions @ lattice_map + translation` lies on `b.positions + images`."""

    rmsd: float
    max_shift: float
    strain: float
    volume_change: float
    mirror: bool
    a: Side
    b: Side
    lattice_map: Int64_2D
    translation: Float64_1D
    images: Int64_2D
    elements: list[str]  # for each pair; a mixed site has its main element
    notes: int = field(default=0, kw_only=True)  # the bits of `pair_notes`

    def halfway_cell(self) -> Float64_2D:
        """The cell of b with the mean of both metrics, in which shifts are measured. It is lower triangular."""
        mapped = np.linalg.inv(self.lattice_map) @ self.a.cell
        return np.linalg.cholesky((mapped @ mapped.T + self.b.cell @ self.b.cell.T) / 2)

    def superposed(self) -> tuple[Float64_2D, Float64_2D]:
        """The paired atoms of a and of b, fractional in the halfway cell. Those of b are inside it."""
        of_a = self.a.positions @ self.lattice_map + self.translation
        of_b = self.b.positions + self.images
        whole = np.floor(of_b + 1e-6)
        return of_a - whole, of_b - whole

    def record(self) -> dict[str, Any]:
        """Plain values for JSON."""
        columns = {
            "element": self.elements,
            "atom_a": self.a.atoms.tolist(),
            "atom_b": self.b.atoms.tolist(),
            "position_a": self.a.positions.tolist(),
            "position_b": self.b.positions.tolist(),
            "image": self.images.tolist(),
        }
        return {
            "rmsd": self.rmsd,
            "max_shift": self.max_shift,
            "strain": self.strain,
            "volume_change": self.volume_change,
            "mirror": self.mirror,
            "cell_a": self.a.cell.tolist(),
            "cell_b": self.b.cell.tolist(),
            "multiple_a": self.a.multiple.tolist(),
            "multiple_b": self.b.multiple.tolist(),
            "lattice_map": self.lattice_map.tolist(),
            "translation": self.translation.tolist(),
            "pairing": [dict(zip(columns, pair, strict=True)) for pair in zip(*columns.values(), strict=True)],
        }


class Folded(NamedTuple):
    """A tried cell with the atoms behind its sites."""

    cell: Float64_2D
    multiple: Array
    sites: Float64_2D
    atoms: Int64_2D  # by site and copy
    positions: Array  # of those atoms

    def side(self, sites: Array, copies: Array) -> Side:
        return Side(self.cell, self.multiple, self.atoms[sites, copies], self.positions[sites, copies])


def _whole(values: Array) -> Array:
    return np.rint(values).astype(np.int64)


def _inverse_map(matrix: Int64_2D) -> Int64_2D:
    """Its determinant is 1 or -1, so that is also the reciprocal."""
    (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
    cofactors = [
        [e * i - f * h, c * h - b * i, b * f - c * e],
        [f * g - d * i, a * i - c * g, c * d - a * f],
        [d * h - e * g, b * g - a * h, a * e - b * d],
    ]
    return np.array(cofactors) * (a * cofactors[0][0] + b * cofactors[1][0] + c * cofactors[2][0])


def folded(crystals: Crystals, prepared: Prepared, cell: int) -> Folded:
    cells, crystal = prepared.cells, prepared.starts.searchsorted(cell, "right") - 1
    start, end, size = cells.starts[cell], cells.starts[cell + 1], cells.sizes[cell]
    atoms, multiple = cells.atoms[start:end].reshape(size, -1), _whole(prepared.multiples[cell])
    positions = crystals.sites[crystals.starts[crystal] :].take(atoms, axis=0) @ prepared.multiples[cell]
    return Folded(cells.bases[cell], multiple, cells.grid.points[start : start + size], atoms, positions)


def _paired_atoms(one: Folded, other: Folded, best: Best) -> tuple[Side, Side, Int64_2D]:
    """For each site of one cell its first-listed atom, the very atom that this is paired with, and that one's image."""
    sites = one.atoms.min(axis=1).argsort()
    first = one.side(sites, one.atoms.argmin(axis=1)[sites])
    partners = best.partners[sites]
    offsets = np.rint(first.positions - one.sites.take(sites, axis=0)) @ best.matrix[0]
    targets = other.sites.take(partners, axis=0) + best.images.take(sites, axis=0) + offsets
    copies = np.zeros(len(sites), np.int64)
    if other.atoms.shape[1] > 1:
        in_own_cell = np.rint(targets[:, None] - other.positions[partners]) @ np.linalg.inv(other.multiple)
        copies = abs(in_own_cell - np.rint(in_own_cell)).max(axis=2).argmin(axis=1)
    second = other.side(partners, copies)
    return first, second, _whole(targets - second.positions)


def proof_of(one: Folded, other: Folded, best: Best, is_turned: bool, codes: Int32_1D) -> Proof:
    """From a search of one cell on the other. That went from b to a if `is_turned`. `codes` are of a's atoms."""
    a, b, images = _paired_atoms(one, other, best)
    lattice_map, translation = _whole(best.matrix[0]), best.translation[0].copy()
    if is_turned:
        lattice_map = _inverse_map(lattice_map)
        a, b, images, translation = b, a, -images @ lattice_map, -translation @ lattice_map
    measures = best.measures.tolist()
    return Proof(
        rmsd=measures[RMSD],
        max_shift=measures[MAX_SHIFT],
        strain=measures[STRAIN],
        volume_change=measures[VOLUME_CHANGE],
        mirror=bool(measures[MIRROR]),
        a=a,
        b=b,
        lattice_map=lattice_map,
        translation=translation,
        images=images,
        elements=[SYMBOLS[number] for number in (codes[a.atoms] & ELEMENT_BITS).tolist()],
    )


def prove(crystals: Crystals, limits: Limits, reductions: Array | None = None) -> Proof | None:
    """The overlay of crystal 0 on crystal 1 that `find_overlays` reports, if there is one. Raises Undecided."""
    reductions = reduce_crystals(crystals) if reductions is None else reductions
    prepared = prepare(crystals, reductions, np.arange(len(crystals.cells)) < 2)
    statuses, _, best = search_prepared(crystals, prepared, np.array([[0], [1]]), limits, BEST)
    if statuses[0] == UNDECIDED:
        raise Undecided
    if statuses[0] == NO_OVERLAY:
        return None
    one, other = int(best.measures[CELL_A]), int(best.measures[CELL_B])
    cells = folded(crystals, prepared, one), folded(crystals, prepared, other)
    return proof_of(*cells, best, one > other, crystals.elements)
