"""Crystals with occupancies, well-known ones among them, and an exhaustive search for their relations."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdd_cli import assess_novelty
from tests.crystals import Crystal, cif_text

FCC = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])


class Mixed(Crystal):
    """Each of its `elements` is a symbol, or a dict of occupancies."""

    def cif(self, name="x"):
        head = Crystal(self.cell, self.sites[:0], []).cif(name)
        rows = [
            f"{symbol}{number} {symbol} {x!r} {y!r} {z!r} {share}"
            for number, (held, (x, y, z)) in enumerate(zip(self.elements, self.sites.tolist(), strict=True))
            for symbol, share in shares_of(held).items()
        ]
        return head + "\n".join(["_atom_site_occupancy", *rows, ""])


def shares_of(held):
    return {held: 1} if isinstance(held, str) else held


def cif_of(crystal, name="x"):
    return crystal if isinstance(crystal, str) else Mixed(*crystal).cif(name)


def write(path, crystals):
    """One file, with a block for each named crystal."""
    texts = (cif_of(crystal).replace("data_x", f"data_{name}") for name, crystal in crystals.items())
    Path(path).write_text("".join(texts))
    return path


def assess(candidate, known, **options):
    (row,) = assess_novelty(write("own.cif", {"x": candidate}), write("known.cif", {"x": known}), **options)
    return row


def in_group(symbol, lengths, *atoms):
    """A crystal with right angles. Each atom is `element x y z occupancy`."""
    rows = [f"{atom.split()[0]}{number} {atom}" for number, atom in enumerate(atoms)]
    return cif_text([*lengths, 90, 90, 90], rows, f"_symmetry_space_group_name_H-M '{symbol}'", "occupancy")


def alloy(length=3.87, **shares):
    return Crystal(length * np.eye(3), FCC, [shares] * 4)


def rock_salt(length, cation, anion):
    return Crystal(length * np.eye(3), np.concatenate([FCC, FCC + 0.5]), [cation] * 4 + [anion] * 4)


CUAU = Crystal(np.diag([3.96, 3.96, 3.67]), FCC, ["Au", "Cu", "Cu", "Au"])
CUBIC_SRTIO3 = in_group("P m -3 m", [3.905] * 3, "Sr .5 .5 .5 1", "Ti 0 0 0 1", "O .5 0 0 1")
TILTED_SRTIO3 = in_group(
    "I 4/m c m", [5.507, 5.507, 7.796], "Sr 0 .5 .25 1", "Ti 0 0 0 1", "O 0 0 .25 1", "O .241 .741 0 1"
)
TRIRUTILE = in_group(
    "P 42/m n m", [4.64, 4.64, 9.05], "Ta 0 0 0 1", "Cr 0 0 .333 1", "O .307 .307 0 1", "O .299 .299 .327 1"
)
MIXED_RUTILE = in_group("P 42/m n m", [4.642, 4.642, 3.02], "Ta 0 0 0 .5", "Cr 0 0 0 .5", "O .303 .303 0 1")


class Overlaid(NamedTuple):
    mirror: bool
    max_shift: float


def _lattice_maps(guest, host, max_strain, max_volume_change):
    steps = np.array(list(product(range(-4, 5), repeat=3)))
    lengths, reach = np.linalg.norm(steps @ host.cell, axis=1), max_strain + np.log(1 + max_volume_change) / 3
    choices = [steps[abs(np.log(np.maximum(lengths, 1e-9) / np.linalg.norm(axis))) <= reach] for axis in guest.cell]
    places = np.indices([len(each) for each in choices]).reshape(3, -1)
    matrices = np.stack([each[own] for each, own in zip(choices, places, strict=True)], axis=1)
    matrices = matrices[abs(np.linalg.det(matrices)) > 0.5]
    logs = np.log(np.linalg.svd(np.linalg.inv(guest.cell) @ matrices @ host.cell, compute_uv=False))
    strains = abs(logs - logs.mean(axis=1, keepdims=True)).max(axis=1)
    return matrices[(strains <= max_strain) & (abs(logs.sum(axis=1)) <= np.log(1 + max_volume_change))]


def _shifts(guest, host, matrix, max_shift):
    """The largest shift of every pairing under one lattice map."""
    copies, inverse = round(abs(np.linalg.det(matrix))), np.linalg.inv(matrix)
    mapped = inverse @ guest.cell
    halfway = np.linalg.cholesky((mapped @ mapped.T + host.cell @ host.cell.T) / 2)
    around, points = np.array(list(product((-1, 0, 1), repeat=3))), guest.sites @ matrix
    full = {site for site, held in enumerate(host.elements) if sum(shares_of(held).values()) > 0.99}
    fitting = [[site for site, held in enumerate(host.elements) if own in shares_of(held)] for own in guest.elements]

    def options(atom, translation):
        for site in fitting[atom]:
            images = np.rint(points[atom] + translation - host.sites[site]) + around
            steps = (host.sites[site] + images - points[atom] - translation) @ halfway
            for at in np.flatnonzero(np.linalg.norm(steps, axis=1) <= 2 * max_shift):
                yield (site, *np.rint(images[at] @ inverse * copies).astype(int) % copies), steps[at]

    for partner in fitting[0]:
        choices = []
        while len(choices) < len(points) and all(choices):
            choices.append(list(options(len(choices), host.sites[partner] - points[0])))
        for pairing in product(*choices):
            taken, steps = {site for site, _ in pairing}, np.array([step for _, step in pairing])
            if len(taken) == len(points) and sum(site in full for site, *_ in taken) == len(full) * copies:
                yield np.linalg.norm(steps - steps.mean(axis=0), axis=1).max()


def brute_force(guest, host, max_shift=0.6, max_strain=0.15, max_volume_change=0.5):
    """The best overlay of an ordered crystal on any supercell of a host, or None. Both must be right-handed."""
    found = (
        Overlaid(np.linalg.det(matrix) < 0, shift)
        for matrix in _lattice_maps(guest, host, max_strain, max_volume_change)
        for shift in _shifts(guest, host, matrix, max_shift)
    )
    return min((each for each in found if each.max_shift <= max_shift), default=None)
