"""Records with random oddities in every format, written and read again without `pdd`."""

import io
import json
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import ase.db
import ase.io
import ase.io.res
import numpy as np
import pandas as pd

from tests.crystals import Crystal, random_crystal
from tests.dumps import airss, atoms_of, pymatgen

_RNG = np.random.default_rng(5)
_KINDS = [(4, ("Fe", "O")), (5, ("Ni", "S")), (6, ("Mn", "F")), (7, ("Co", "Se"))]
CRYSTALS = [random_crystal(_RNG, atoms, elements) for atoms, elements in _KINDS]


class Record(NamedTuple):
    """Odd records with one variant are equal apart from their names."""

    name: str
    crystal: Crystal
    energy: float
    oddity: str | None = None
    variant: int = 0

    @property
    def moments(self):
        """Both signs on the first element, in one of two orders."""
        moments = np.zeros(len(self.crystal.sites))
        moments[[0, 2]] = (3, -3) if self.variant else (-2, 3)
        return moments

    @property
    def pbc(self):
        return [bool(self.variant), bool(self.variant), False] if self.oddity == "open" else [True] * 3

    @property
    def occupancy(self):
        return 0.5 + self.variant / 4 if self.oddity == "vacancy" else 1

    @property
    def symbols(self):
        symbols = list(self.crystal.elements)
        if self.oddity == "unknown":
            symbols[:2] = ["Xa", "Xb" if self.variant else "Xa"]
        return symbols

    @property
    def second(self):
        return pymatgen(self.crystal.scaled(2 + self.variant)) if self.oddity == "second" else None


def _inside(crystal):
    """ASE reads no exponents in a `.res` file."""
    return crystal._replace(sites=crystal.sites % 1 + 1)


def random_records(rng, count, oddities):
    for number in range(count):
        kind = int(rng.integers(len(CRYSTALS)))
        name, crystal = f"r{rng.integers(100):02}-{number}", CRYSTALS[kind]
        if oddities and rng.random() < 0.5:
            yield Record(name, CRYSTALS[kind % 2], -1.0, str(rng.choice(oddities)), int(rng.integers(2)))
        else:
            yield Record(
                name, _inside(crystal.disguised(rng)) if rng.random() < 0.5 else crystal, float(rng.integers(5))
            )


def _atoms(record):
    atoms = atoms_of(record.crystal, record.name, record.energy)
    atoms.pbc = record.pbc
    if record.oddity == "spins":
        atoms.set_initial_magnetic_moments(record.moments)
    if record.oddity == "vacancy":
        atoms.set_tags(range(len(atoms)))
        shares = [record.occupancy] + [1.0] * (len(atoms) - 1)
        atoms.info["occupancy"] = {str(at): {each: shares[at]} for at, each in enumerate(record.symbols)}
    atoms.calc.atoms = atoms.copy()
    return atoms


def _structure(record):
    structure = pymatgen(record.crystal._replace(elements=record.symbols))
    structure["lattice"]["pbc"] = record.pbc
    structure["sites"][0]["species"][0]["occu"] = record.occupancy
    for site, moment in zip(structure["sites"], record.moments.tolist(), strict=True):
        site["properties"] = {"magmom": moment} if record.oddity == "spins" else {}
    return structure


def _entry(record):
    return {"structure": _structure(record), "energy": record.energy, "final_structure": record.second}


def _frame(records, cell=lambda value: value):
    columns = [
        {key: cell(value) if isinstance(value, dict) else value for key, value in _entry(each).items()}
        for each in records
    ]
    return pd.DataFrame(columns, index=pd.Index([each.name for each in records], name="material_id"))


def _poscar(record):
    crystal, symbols = record.crystal, record.symbols
    order = np.argsort(symbols, kind="stable")
    counts = Counter(sorted(symbols))
    rows = [" ".join(map(repr, row)) for row in (*crystal.cell.tolist(), *crystal.sites[order].tolist())]
    return "\n".join(
        ["title", "1.0", *rows[:3], " ".join(counts), " ".join(map(str, counts.values())), "Direct", *rows[3:], ""]
    )


def _cif(record):
    text = record.crystal.cif(record.name) + f"_energy {record.energy}\n_space_group_IT_number 1\n"
    moments = "loop_\n_atom_site_moment.label\n_atom_site_moment.crystalaxis_z\n"
    return text + (f"{moments}{record.symbols[0]}0 {1 + record.variant}\n" if record.oddity == "spins" else "")


def _database(path, records):
    with ase.db.connect(path) as database:
        for record in records:
            database.write(_atoms(record), material_id=record.name)


def _text(spell):
    return lambda path, records: Path(path).write_text("".join(map(spell, records)))


def _contents(symbols, volume, *more):
    shares = sorted((symbol, round(count / len(symbols), 6)) for symbol, count in Counter(symbols).items())
    return str((shares, round(volume / len(symbols), 2), *more))


def _of_atoms(atoms):
    moments = [each for each in atoms.get_initial_magnetic_moments().tolist() if each]
    shares = [share for site in atoms.info.get("occupancy", {}).values() for share in site.values() if share < 1]
    spins = atoms.info.get("_atom_site_moment.crystalaxis_z", [])
    return _contents(atoms.get_chemical_symbols(), atoms.get_volume(), atoms.pbc.tolist(), moments + spins, shares)


def _of_structure(structure):
    if not isinstance(structure, dict | str):
        return ""
    structure = json.loads(structure) if isinstance(structure, str) else structure
    species = [site["species"][0] for site in structure["sites"]]
    moments = [moment for site in structure["sites"] if (moment := site["properties"].get("magmom"))]
    volume, shares = abs(np.linalg.det(structure["lattice"]["matrix"])), [e["occu"] for e in species if e["occu"] < 1]
    return _contents([each["element"] for each in species], volume, structure["lattice"]["pbc"], moments, shares)


def _of_entries(entries):
    return [_of_structure(each["structure"]) + _of_structure(each["final_structure"]) for each in entries]


def _of_poscars(path):
    found = []
    for text in Path(path).read_text().split("title\n")[1:]:
        lines = text.splitlines()
        symbols = [
            name for name, count in zip(lines[4].split(), lines[5].split(), strict=True) for _ in range(int(count))
        ]
        found.append(_contents(symbols, abs(np.linalg.det(np.loadtxt(lines[1:4]))), [True] * 3, [], []))
    return found


def _of_res(path):
    texts = [text + "END\n" for text in Path(path).read_text().split("END\n")[:-1]]
    return [_of_atoms(ase.io.res.Res.from_string(text).atoms) for text in texts]


def _by_ase(**options):
    return lambda path: list(map(_of_atoms, ase.io.read(path, ":", **options)))


class Format(NamedTuple):
    write: object
    read: object  # gives a text for each record, which is equal for the same crystal
    oddities: tuple[str, ...]


_JSON = ("spins", "open", "vacancy", "unknown", "second")


def _pandas(orient):
    def read(path):
        frame = pd.read_json(io.StringIO(Path(path).read_text()), orient=orient, precise_float=True)
        return _of_entries(frame.to_dict("records"))

    return Format(lambda path, records: _frame(records).to_json(path, orient=orient, double_precision=15), read, _JSON)


def _separated(separator):
    def read(path):
        return _of_entries(pd.read_csv(path, sep=separator).to_dict("records"))

    return Format(lambda path, records: _frame(records, json.dumps).to_csv(path, sep=separator), read, _JSON)


def _frames(path, records):
    ase.io.write(path, list(map(_atoms, records)))


FORMATS = {
    "frames.extxyz": Format(_frames, _by_ase(), ("spins", "open", "vacancy")),
    "frames.traj": Format(_frames, _by_ase(), ("spins", "open", "vacancy")),
    "rows.db": Format(_database, _by_ase(), ("spins", "open")),
    "blocks.cif": Format(_text(_cif), _by_ase(store_tags=True), ("spins",)),
    "gathered.vasp": Format(_text(_poscar), _of_poscars, ("unknown",)),
    "airss.res": Format(_text(lambda record: airss(*record[:3])), _of_res, ()),
    "lines.jsonl": Format(
        _text(lambda record: json.dumps({"id": record.name, **_entry(record)}) + "\n"),
        lambda path: _of_entries(map(json.loads, Path(path).read_text().splitlines())),
        _JSON,
    ),
    "keyed.json": Format(
        lambda path, records: Path(path).write_text(json.dumps({each.name: _entry(each) for each in records})),
        lambda path: _of_entries(json.loads(Path(path).read_text()).values()),
        _JSON,
    ),
    **{f"{orient}.json": _pandas(orient) for orient in ("split", "records", "columns", "table")},
    "table.csv": _separated(","),
    "table.tsv": _separated("\t"),
    "table.parquet": Format(
        lambda path, records: _frame(records, json.dumps).to_parquet(path),
        lambda path: _of_entries(pd.read_parquet(path).to_dict("records")),
        _JSON,
    ),
}
