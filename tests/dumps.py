"""Crystals written in every format, by ASE where it can, and a check of what is read that sees the hand."""

import csv
import json
from pathlib import Path

import ase.db
import ase.io
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from ase.geometry import cell_to_cellpar

import pdd_cli
from pdd_cli.reading.formats import code_of
from pdd_cli.reading.text.pieces import named_pieces
from tests.crystals import random_crystal


def crystals_of(count, seed=0):
    """By id. Each is chiral, and every second one has left-handed axes."""
    rng, swap = np.random.default_rng(seed), np.eye(3)[[1, 0, 2]]
    crystals = [random_crystal(rng, 5) for _ in range(count)]
    return {f"s{number}": each.in_basis(swap) if number % 2 else each for number, each in enumerate(crystals)}


def right_handed(crystal):
    """For the formats that state lengths and angles only."""
    return crystal.in_basis(np.sign(np.linalg.det(crystal.cell)) * np.eye(3))


def surroundings(points, cell, elements):
    """For each atom: its element, the distances to its three nearest neighbours, and the signed volume they span."""
    images = (points[:, None] + (np.indices((5, 5, 5)).reshape(3, -1).T - 2) @ cell).reshape(-1, 3)
    found = []
    for point, element in zip(points, elements, strict=True):
        steps = images - point
        nearest = steps[np.argsort(np.linalg.norm(steps, axis=1))[1:4]]
        found.append([ase.data.atomic_numbers[element], np.linalg.det(nearest), *np.linalg.norm(nearest, axis=1)])
    return np.array(sorted(found, key=lambda row: np.round(row, 3).tolist()))


def assert_same(structure, crystal):
    found = surroundings(structure.points, structure.lattice, structure.elements)
    np.testing.assert_allclose(found, surroundings(crystal.points, crystal.cell, crystal.elements), atol=1e-4)


def read(path, **options):
    """The structures and the skips, each by id."""
    skips = []
    structures = pdd_cli.read(path, on_skip=skips.append, **options)
    return {each.id: each for each in structures}, {skip.id: skip for skip in skips}


def atoms_of(crystal, name=None, energy=None):
    atoms = Atoms(crystal.elements, crystal.points, cell=crystal.cell, pbc=True)
    atoms.info = {"material_id": name} if name else {}
    atoms.calc = None if energy is None else SinglePointCalculator(atoms, energy=energy)
    return atoms


def pymatgen(crystal):
    rows = zip(crystal.elements, crystal.sites.tolist(), crystal.points.tolist(), strict=True)
    sites = [
        {"species": [{"element": element, "occu": 1}], "abc": abc, "properties": {}, "label": element, "xyz": xyz}
        for element, abc, xyz in rows
    ]
    return {"@class": "Structure", "lattice": {"matrix": crystal.cell.tolist(), "pbc": [True] * 3}, "sites": sites}


def entry(name, crystal, energy=None):
    return {"energy": energy, "data": {"mat_id": name, "note": 'a "]}" \\'}, "structure": pymatgen(crystal)}


def jarvis(name, crystal, energy=None):
    atoms = {"lattice_mat": crystal.cell.tolist(), "coords": crystal.sites.tolist(), "elements": crystal.elements}
    return {"jid": name, "atoms": atoms | {"cartesian": False}, "energy": energy}


def optimade_columns(crystal, energy=None):
    return {
        "lattice_vectors": crystal.cell.tolist(),
        "cartesian_site_positions": crystal.points.tolist(),
        "species_at_sites": crystal.elements,
        "species": [
            {"name": name, "chemical_symbols": [name], "concentration": [1.0]} for name in sorted({*crystal.elements})
        ],
        "dimension_types": [1, 1, 1],
        "energy": energy,
    }


def optimade(name, crystal, energy=None):
    return {"id": name, "type": "structures", "attributes": optimade_columns(crystal, energy)}


def airss(name, crystal, energy=None):
    crystal, kinds = right_handed(crystal), sorted({*crystal.elements})
    rows = zip(crystal.elements, crystal.sites.tolist(), strict=True)
    lines = [
        f"TITL {name} 0.0 100.0 {'nan' if energy is None else energy} 0 0 {len(crystal.sites)} (P1) n - 1",
        "CELL 1.54180 " + " ".join(map(str, cell_to_cellpar(crystal.cell))),
        "LATT -1",
        "SFAC " + " ".join(kinds),
        *(f"{element} {kinds.index(element) + 1} {x!r} {y!r} {z!r} 1.0" for element, (x, y, z) in rows),
    ]
    return "\n".join([*lines, "END", ""])


def cif(name, crystal, energy=None):
    return right_handed(crystal).cif(name) + ("" if energy is None else f"_energy {energy}\n")


def _text(record):
    return lambda path, rows: path.write_text("".join(record(*row) for row in rows))


def _lines(record):
    return _text(lambda *row: json.dumps(record(*row)) + "\n")


def _array(record, wrap=lambda records: records, indent=None):
    return lambda path, rows: path.write_text(json.dumps(wrap([record(*row) for row in rows]), indent=indent))


def _parquet(columns):
    return lambda path, rows: pq.write_table(pa.Table.from_pylist([columns(*row) for row in rows]), path)


def _frames(path, rows):
    ase.io.write(path, [atoms_of(crystal, name, energy) for name, crystal, energy in rows])


def _database(path, rows):
    with ase.db.connect(path) as database:
        for name, crystal, energy in rows:
            database.write(atoms_of(crystal, energy=energy), material_id=name, data={"more": [1, 2]})


def _csv(path, rows):
    with path.open("w", newline="") as file:
        cells = [(name, energy, cif(name, crystal), "more, text") for name, crystal, energy in rows]
        csv.writer(file).writerows([("id", "energy", "cif", "other"), *cells])


# By a file's name, what writes rows of an id, a crystal and an energy to it.
WRITERS = {
    "frames.extxyz": _frames,
    "airss.res": _text(airss),
    "blocks.cif": _text(cif),
    "entries.jsonl": _lines(entry),
    "entries.json": _array(entry, lambda records: {"entries": records}),
    "indented.json": _array(entry, indent=2),
    "jarvis.json": _array(jarvis),
    "optimade.jsonl": _lines(optimade),
    "response.json": _array(optimade, lambda records: {"meta": {"more": False}, "data": records, "links": {}}),
    "cifs.csv": _csv,
    "columns.parquet": _parquet(lambda name, *rest: {"immutable_id": name, **optimade_columns(*rest)}),
    "json.parquet": _parquet(
        lambda name, crystal, energy: {"id": name, "energy": energy, "relaxed": json.dumps(pymatgen(crystal))}
    ),
    "frames.traj": _frames,
    "rows.db": _database,
    "rows.aselmdb": _database,
}


def write(name, crystals, energies=None, folder="."):
    path = Path(folder, name)
    path.parent.mkdir(exist_ok=True)
    WRITERS[name](path, list(zip(crystals, crystals.values(), energies or [None] * len(crystals), strict=True)))
    return path


def split(format, chunks):
    return named_pieces(code_of(format).split, chunks)
