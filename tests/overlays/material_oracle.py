"""The same material by its definition, with none of the package's code: slow, and only for a few atoms."""

from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import gemmi
import numpy as np

from tests.crystals import Crystal

NON_METALS = {"B", "C", "N", "O", "F", "Si", "P", "S", "Cl", "As", "Se", "Br", "I"}
NEAR, AROUND = (np.array(list(product(range(-far, far + 1), repeat=3))) for far in (1, 3))


class Overlaid(NamedTuple):
    mirror: bool
    max_shift: float
    hydrogens_differ: bool


@cache
def radii(*elements):
    return sum(round(gemmi.Element(element).covalent_r, 2) for element in elements)


def _distances(crystal, i, j):
    """From atom i to the images of atom j, and the lattice vector of each."""
    images = AROUND - np.rint(crystal.sites[j] - crystal.sites[i])
    return np.linalg.norm((crystal.sites[j] + images - crystal.sites[i]) @ crystal.cell, axis=1), images


def bonds(crystal, elements=NON_METALS):
    for i, j in product(range(len(crystal.sites)), repeat=2):
        ends = crystal.elements[i], crystal.elements[j]
        if elements.issuperset(ends):
            lengths, images = _distances(crystal, i, j)
            yield from ((i, j, image) for image in images[(lengths > 1e-9) & (lengths <= radii(*ends) + 0.25)])


def is_organic(crystal):
    ends = {(crystal.elements[i], crystal.elements[j]) for i, j, _ in bonds(crystal, {"C", "H", "N"})}
    return "H" in crystal.elements and any(first == "C" for first, _ in ends)


def stripped(crystal):
    """Without its hydrogens, and the number of them on each other atom."""
    heavy = [i for i, element in enumerate(crystal.elements) if element != "H"]
    held = np.zeros(len(heavy), int)
    for hydrogen in set(range(len(crystal.sites))).difference(heavy):
        lengths = [_distances(crystal, hydrogen, i)[0].min() for i in heavy]
        held[np.argmin(lengths)] += min(lengths) <= 1.5
    return Crystal(crystal.cell, crystal.sites[heavy], [crystal.elements[i] for i in heavy]), held


def _lattice_maps(large, small, copies):
    """The supercells of the small crystal that fit the cell of the large one."""
    lengths, reach = np.linalg.norm(AROUND @ small.cell, axis=1) + 1e-9, 0.15 + np.log(1.5) / 3
    choices = [AROUND[abs(np.log(lengths / np.linalg.norm(axis))) <= reach] for axis in large.cell]
    matrices = np.array(list(product(*choices))).reshape(-1, 3, 3)
    matrices = matrices[np.rint(abs(np.linalg.det(matrices))) == copies]
    logs = np.log(np.linalg.svd(np.linalg.inv(large.cell) @ matrices @ small.cell, compute_uv=False))
    strains = abs(logs - logs.mean(axis=1, keepdims=True)).max(axis=1)
    return matrices[(strains <= 0.15) & (abs(logs.sum(axis=1)) <= np.log(1.5))]


def _repeated(crystal, held, matrix):
    copies, inverse = round(abs(np.linalg.det(matrix))), np.linalg.inv(matrix)
    origins = np.unique(np.rint(AROUND @ inverse * copies) % copies, axis=0) / copies
    sites = (origins[:, None] + crystal.sites @ inverse).reshape(-1, 3)
    return Crystal(matrix @ crystal.cell, sites, crystal.elements * copies), np.tile(held, copies)


def _keeps(own, sites, cell):
    """Whether a crystal's bonds hold when its atoms are moved to these sites of this cell."""
    return all(
        np.linalg.norm((sites[j] + image - sites[i]) @ cell) <= radii(own.elements[i], own.elements[j]) + 0.6
        for i, j, image in bonds(own)
    )


def _overlays(a, held_a, b, held_b, limit, with_rules):
    """Under the identity map: the largest shift of each that passes, and whether their hydrogens differ."""
    halfway, count = np.linalg.cholesky((a.cell @ a.cell.T + b.cell @ b.cell.T) / 2), len(a.sites)
    for order in map(list, permutations(range(count))):
        surplus = held_a - held_b[order]
        if [b.elements[i] for i in order] != a.elements or (with_rules and surplus.min() < 0 < surplus.max()):
            continue
        steps = b.sites[order] - a.sites
        around = (steps - np.rint(steps - steps[0]))[1:, None] + NEAR
        choices = [own[np.linalg.norm((own - steps[0]) @ halfway, axis=1) <= 2 * limit] for own in around]
        pairings = np.array([[steps[0], *rest] for rest in product(*choices)]).reshape(-1, count, 3)
        shifts = np.linalg.norm((pairings - pairings.mean(axis=1, keepdims=True)) @ halfway, axis=2).max(axis=1)
        for shift, chosen in zip(shifts[shifts <= limit], pairings[shifts <= limit], strict=True):
            back = b.sites - chosen[np.argsort(order)]
            if not with_rules or (_keeps(a, a.sites + chosen, b.cell) and _keeps(b, back, a.cell)):
                yield shift, bool(surplus.any())


def best_overlay(a, b, max_shift=0.6, with_rules=True):
    """Of two right-handed bulk crystals in their primitive cells, or None."""
    sides, counts = [(crystal, np.zeros(len(crystal.sites), int)) for crystal in (a, b)], [0, 0]
    if is_organic(a) or is_organic(b):
        sides, max_shift = [stripped(a), stripped(b)], 2.5 * max_shift
        counts = [crystal.elements.count("H") / len(own.sites) for crystal, (own, _) in zip((a, b), sides, strict=True)]
    (small, held_small), (large, held_large) = sorted(sides, key=lambda side: len(side[1]))
    copies = len(large.sites) // len(small.sites)
    limit, found = max_shift / (2 if copies > 1 else 1), []
    for matrix in _lattice_maps(large, small, copies):
        for shift, differ in _overlays(*_repeated(small, held_small, matrix), large, held_large, limit, with_rules):
            found.append(Overlaid(bool(np.linalg.det(matrix) < 0), shift, differ or counts[0] != counts[1]))
    return min(found, default=None)
