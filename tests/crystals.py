"""Crystals for tests, the changes that must not matter, and their CIF text."""

from typing import NamedTuple

import numpy as np

from pdd_cli import PointSet


class Crystal(NamedTuple):
    cell: np.ndarray
    sites: np.ndarray
    elements: list

    @property
    def points(self):
        return self.sites @ self.cell

    @property
    def point_set(self):
        return PointSet(self.points, self.cell, self.elements)

    def supercell(self, *counts):
        shifts = np.indices(counts).reshape(3, -1).T
        sites = ((shifts[:, None] + self.sites) / counts).reshape(-1, 3)
        return Crystal(self.cell * np.array(counts)[:, None], sites, self.elements * len(shifts))

    def in_basis(self, matrix):
        return Crystal(matrix @ self.cell, self.sites @ np.linalg.inv(matrix), self.elements)

    def shuffled(self, rng):
        order = rng.permutation(len(self.sites))
        return Crystal(self.cell, self.sites[order] + rng.random(3), [self.elements[i] for i in order])

    def shaken(self, rng, distance):
        steps = rng.normal(size=self.sites.shape)
        steps *= distance / np.linalg.norm(steps, axis=1, keepdims=True)
        return self._replace(sites=self.sites + steps @ np.linalg.inv(self.cell))

    def scaled(self, factor):
        return self._replace(cell=self.cell * factor)

    def disguised(self, rng):
        """The same crystal in a supercell, another basis, another origin and another atom order."""
        return self.supercell(*rng.integers(1, 3, 3)).in_basis(unimodular(rng, 1)).shuffled(rng)

    def cif(self, name="x"):
        lengths = np.linalg.norm(self.cell, axis=1)
        angles = [
            np.degrees(np.arccos(self.cell[i] @ self.cell[j] / lengths[i] / lengths[j]))
            for i, j in ((1, 2), (0, 2), (0, 1))
        ]
        atoms = [
            f"{e}{n} {e} {x!r} {y!r} {z!r}"
            for n, (e, (x, y, z)) in enumerate(zip(self.elements, self.sites.tolist(), strict=True))
        ]
        return cif_text([*lengths, *angles], atoms, "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z", name=name)


def cif_text(cell, atoms, symmetry="_symmetry_space_group_name_H-M 'P 1'", more_columns="", name="x"):
    """Each atom is `label type x y z`, and then the further columns."""
    names = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    columns = f"label type_symbol fract_x fract_y fract_z {more_columns}".split()
    lines = [
        f"data_{name}",
        *(f"_cell_{tag} {float(value)!r}" for tag, value in zip(names, cell, strict=True)),
        symmetry,
    ]
    return "\n".join([*lines, "loop_", *(f"_atom_site_{column}" for column in columns), *atoms, ""])


def unimodular(rng, size):
    lower, upper = (np.eye(3) + np.tril(rng.integers(-size, size + 1, (3, 3)), -1) for _ in range(2))
    return lower @ upper.T


def random_crystal(rng, atoms=None, elements=("Si", "O")):
    """Atoms on a jittered grid, so that none are close enough to merge."""
    atoms = atoms or int(rng.integers(1, 7))
    side = int(np.ceil(atoms ** (1 / 3)))
    cell = side * (np.diag(rng.uniform(2.5, 3.5, 3)) + rng.uniform(-0.4, 0.4, (3, 3)))
    grid = np.indices((side,) * 3).reshape(3, -1).T[rng.permutation(side**3)[:atoms]]
    return Crystal(
        cell, (grid + rng.uniform(0, 0.5, (atoms, 3))) / side, [elements[i % len(elements)] for i in range(atoms)]
    )


def families(seed, count=8, members=5, noise=0.012):
    """Chains of ever more shaken copies, so that many distances lie on both sides of 0.01."""
    rng, crystals = np.random.default_rng(seed), {}
    for family in range(count):
        crystal = random_crystal(rng, int(rng.integers(2, 7)))
        for member in range(members):
            crystals[f"{rng.integers(1000):03}-{family}-{member}.cif"] = crystal.shuffled(rng)
            crystal = crystal.shaken(rng, noise * rng.uniform(0.1, 0.5))
    return crystals


def write_all(folder, crystals):
    folder.mkdir(parents=True, exist_ok=True)
    for name, crystal in crystals.items():
        (folder / name).write_text(crystal.cif())
    return folder
