"""The bonds that a picture shows, and the atoms that make a cell readable. No verdict rests on them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import gemmi
import numpy as np
from scipy.spatial import KDTree

from pdd_cli.runtime.arrays import Float64_2D

_SLACK = 0.4  # Å, over the sum of the covalent radii
_FIRST_SHELL = 1.25  # a metal is bonded only up to this many times the distance of its nearest neighbour
_MOST_CELLS = 3  # that a bond may cross
_ON_FACE = 0.02  # an atom this near a face, in fractional coordinates, is drawn on the opposite face too
_AROUND = np.array(list(itertools.product((-1, 0, 1), repeat=3)))


class Image(NamedTuple):
    """An atom, moved by a lattice vector."""

    atom: int
    x: int = 0
    y: int = 0
    z: int = 0


class Bonds:
    def __init__(self, cell: Float64_2D, positions: Float64_2D, symbols: Sequence[str]) -> None:
        """`positions` are fractional, and in or near the cell."""
        elements = [gemmi.Element(symbol) for symbol in symbols]
        radii = np.array([each.covalent_r for each in elements])
        is_metal = np.array([each.is_metal for each in elements])
        longest = 2 * radii.max() + _SLACK
        reach = np.minimum(np.ceil(longest * np.linalg.norm(np.linalg.inv(cell), axis=0)), _MOST_CELLS).astype(int)
        vectors = np.array(list(itertools.product(*(range(-cells, cells + 1) for cells in reach))))
        images = KDTree(((vectors[:, None] + positions) @ cell).reshape(-1, 3))
        near = KDTree(positions @ cell).sparse_distance_matrix(images, longest, output_type="ndarray")
        near = near[near["v"] > 0]
        own, lengths, (vector, other) = near["i"], near["v"], np.divmod(near["j"], len(positions))
        shortest = np.full(len(positions), np.inf)
        np.minimum.at(shortest, own, lengths)
        shell = np.where(is_metal, _FIRST_SHELL * shortest, np.inf)
        is_bond = lengths <= np.minimum(radii[own] + radii[other] + _SLACK, np.minimum(shell[own], shell[other]))
        self._partners: dict[int, list[list[int]]] = defaultdict(list)
        for atom, *partner in np.column_stack([own, other, vectors[vector]])[is_bond].tolist():
            self._partners[atom].append(partner)

    def of(self, image: Image) -> Iterator[Image]:
        for atom, x, y, z in self._partners[image.atom]:
            yield Image(atom, image.x + x, image.y + y, image.z + z)

    def among(self, images: Sequence[Image]) -> list[int]:
        """Both ends of each bond, as places in `images`."""
        places = {image: place for place, image in enumerate(images)}
        ends = ((own, places.get(other, -1)) for image, own in places.items() for other in self.of(image))
        return [end for own, other in ends if other > own for end in (own, other)]

    def connected(self, atom: int) -> tuple[list[Image], bool]:
        """One image of each atom that bonds lead to, and whether they form a molecule rather than a network."""
        found, waiting, is_molecule = {atom: Image(atom)}, [Image(atom)], True
        while waiting:
            for other in self.of(waiting.pop()):
                if other.atom not in found:
                    found[other.atom] = other
                    waiting.append(other)
                is_molecule &= found[other.atom] == other
        return list(found.values()), is_molecule


def _in_cell(atom: int, position: Float64_2D) -> list[Image]:
    vectors = _AROUND[(abs(position + _AROUND - 0.5) <= 0.5 + _ON_FACE).all(axis=1)]
    return [Image(atom, *vector) for vector in vectors.tolist()]


def images_to_draw(positions: Float64_2D, bonds: Bonds, most: int) -> list[Image]:
    """Whole molecules. Of a network, the atoms in the cell and on its faces, and if there is room their partners."""
    molecules: list[Image] = []
    network: list[Image] = []
    seen: set[int] = set()
    for atom in range(len(positions)):
        if atom in seen:
            continue
        part, is_molecule = bonds.connected(atom)
        seen.update(image.atom for image in part)
        if is_molecule and len(part) > 1:
            table = np.array(part)
            table[:, 1:] -= np.floor((positions[table[:, 0]] + table[:, 1:]).mean(axis=0) + 1e-3).astype(int)
            molecules += map(Image._make, table.tolist())
        else:
            network += (each for image in part for each in _in_cell(image.atom, positions[image.atom]))
    with_partners = list(dict.fromkeys([*network, *(other for image in network for other in bonds.of(image))]))
    return molecules + (with_partners if len(molecules) + len(with_partners) <= most else network)
