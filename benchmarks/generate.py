"""Folders of CIFs to time: random crystals, or a larger collection grown from a real one."""

import re
from pathlib import Path

import numpy as np

ELEMENTS = ["Li", "O", "Na", "Mg", "Si", "S", "Ti", "Fe"]
_LENGTH = re.compile(rb"(_cell_length_a\s+)([\d.]+)")
_SMALL_BLOCK = (
    "data_{}\n_symmetry_space_group_name_H-M 'P 1'\n"
    + "".join(f"_cell_length_{name} {{:.5f}}\n" for name in "abc")
    + "".join(f"_cell_angle_{name} {{:.4f}}\n" for name in ("alpha", "beta", "gamma"))
    + "loop_\n_atom_site_type_symbol\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n"
    + "".join(f"{{{kind}}} {{:.5f}} {{:.5f}} {{:.5f}}\n" for kind in "aabb")
)


def random_cif(rng: np.random.Generator, atoms: int) -> str:
    """Atoms on a jittered grid at the density of an inorganic solid, in P1."""
    side = int(np.ceil(atoms ** (1 / 3)))
    grid = np.indices((side,) * 3).reshape(3, -1).T[rng.permutation(side**3)[:atoms]]
    sites = (grid + rng.uniform(0, 0.5, (atoms, 3))) / side
    lengths, angles = (16 * atoms) ** (1 / 3) * rng.uniform(0.8, 1.25, 3), rng.uniform(75, 105, 3)
    lines = ["data_random", "_symmetry_space_group_name_H-M 'P 1'"]
    lines += [f"_cell_length_{name} {value:.6f}" for name, value in zip("abc", lengths, strict=True)]
    lines += [f"_cell_angle_{name} {value:.6f}" for name, value in zip(("alpha", "beta", "gamma"), angles, strict=True)]
    lines += ["loop_", "_symmetry_equiv_pos_as_xyz", "'x, y, z'", "loop_"]
    lines += [f"_atom_site_{name}" for name in ("label", "type_symbol", "fract_x", "fract_y", "fract_z")]
    for number, (element, (x, y, z)) in enumerate(zip(rng.choice(rng.choice(ELEMENTS, 3), atoms), sites, strict=True)):
        lines.append(f"{element}{number} {element} {x:.8f} {y:.8f} {z:.8f}")
    return "\n".join(lines) + "\n"


def stretched(text: bytes, factor: float) -> bytes:
    return _LENGTH.sub(lambda found: b"%s%.8f" % (found[1], float(found[2]) * factor), text)


def random_folder(folder: Path, count: int) -> None:
    """A tenth of the files are slightly stretched copies of others."""
    rng, text = np.random.default_rng(0), b""
    folder.mkdir(parents=True)
    for number in range(count):
        is_copy = number % 10 == 9
        text = stretched(text, 1.001) if is_copy else random_cif(rng, int(rng.integers(2, 64))).encode()
        (folder / f"{number:07}.cif").write_bytes(text)


def grown_folder(source: Path, folder: Path, copies: int) -> None:
    """Copies of a folder, each with its a axis stretched by another 7%, so that pairs grow in step with the size.

    Stretching all three axes would move a crystal onto other compounds of its structure type.
    The files must be in P1, since a stretched cell no longer fits a higher symmetry.
    """
    for copy in range(copies):
        (folder / str(copy)).mkdir(parents=True)
    for number, path in enumerate(sorted(source.rglob("*.cif"))):
        text = path.read_bytes()
        for copy in range(copies):
            (folder / str(copy) / f"{number:07}.cif").write_bytes(stretched(text, 1.07**copy))


def grown_file(source: Path, path: Path, copies: int) -> None:
    """The same copies, as the blocks of one file."""
    texts = [each.read_bytes() for each in sorted(source.rglob("*.cif"))]
    with path.open("wb") as file:
        file.writelines(stretched(text, 1.07**copy) + b"\n" for copy in range(copies) for text in texts)


def small_crystals(path: Path, count: int, elements: list[str]) -> None:
    """One file of blocks with four atoms of two of these elements. Every tenth is a near copy of the one before."""
    rng = np.random.default_rng(0)
    corners = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
    with path.open("w") as file:
        for first in range(0, count, 10_000):
            size = min(10_000, count - first)
            cells = np.hstack([rng.uniform(3, 7, (size, 3)), rng.uniform(75, 105, (size, 3))])
            sites = (corners + rng.uniform(0, 0.25, (size, 4, 3))).reshape(size, 12)
            values, kinds = np.hstack([cells, sites]), rng.choice(elements, (size, 2))
            values[9::10], kinds[9::10] = values[8:-1:10] * 1.0002, kinds[8:-1:10]
            for number, (row, (a, b)) in enumerate(zip(values.tolist(), kinds.tolist(), strict=True), first):
                file.write(_SMALL_BLOCK.format(number, *row, a=a, b=b))
