"""The variants of each format, and what becomes of records that are odd or broken."""

import json
import sys
from collections import Counter
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase.constraints import FixAtoms
from ase.spacegroup import crystal as from_space_group

import pdd_cli
from tests.dumps import airss, assert_same, atoms_of, crystals_of, entry, jarvis, optimade, pymatgen, read, write

CRYSTAL = crystals_of(2)["s1"]  # its axes are left-handed
LATTICE = " ".join(map(str, CRYSTAL.cell.ravel()))
CUBE, MIXED = (4 * np.eye(3)).tolist(), "ClK0.25Na0.75"


def only(name, content):
    """The one structure or skip in a file."""
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    found, skips = read(name)
    (result,) = [*found.values(), *skips.values()]
    return result


def frame(comment, row="{e} {x} {y} {z}"):
    atoms = zip(CRYSTAL.elements, CRYSTAL.points, strict=True)
    rows = [row.format(e=e, n=ase.data.atomic_numbers[e], x=x, y=y, z=z) for e, (x, y, z) in atoms]
    return "\n".join([str(len(rows)), comment, *rows, ""])


@pytest.mark.parametrize(
    ("comment", "row"),
    [
        (f'Lattice="{LATTICE}"', "{e} {x} {y} {z}"),
        (f'Properties=forces:R:3:pos:R:3:tag:I:1:species:S:1 Lattice="{LATTICE}"', "1 2 3 {x} {y} {z} 7 {e}"),
        (f'Lattice="{LATTICE}" Properties=species:I:1:pos:R:3:element:S:1', "1 {x} {y} {z} {e}"),
        (f'lattice = "{LATTICE}" Properties=Z:I:1:pos:R:3', "{n}\t{x:.12e}\t{y:+.12f}\t{z:.12E}"),
        (f"Lattice={CRYSTAL.cell.tolist()} Properties=species:S:1:note:S:1:pos:R:3", '{e} "a b" {x} {y} {z}'),
        (f'note="a \\"Lattice=\\" 1" Lattice="{LATTICE}" is_relaxed pbc=[T,T,T]', "{e} {x} {y} {z}"),
    ],
)
def test_extended_xyz(comment, row):
    structure = only("a.xyz", frame(comment, row))
    assert_same(structure, CRYSTAL)
    assert structure.notes == ()


@pytest.mark.filterwarnings("ignore:scaled_positions")
@pytest.mark.parametrize("name", ["a.extxyz", "a.traj"])
def test_the_occupancies_that_ase_writes(name):
    sites, shares = [(0, 0, 0), (0, 0, 0), (0.5, 0.5, 0.5)], [0.75, 0.25, 1]
    ase.io.write(name, from_space_group(["Na", "K", "Cl"], sites, spacegroup=225, cellpar=[6] * 3, occupancies=shares))
    (structure,) = pdd_cli.read(name)
    assert (structure.formula, structure.notes) == ("Cl4KNa3", ("disorder",))


@pytest.mark.parametrize("options", [{}, {"direct": True}, {"sort": True}, {"vasp5": False}])
def test_the_poscars_that_ase_writes(options):
    atoms = atoms_of(CRYSTAL)
    atoms.set_constraint(FixAtoms([0]))
    atoms.set_velocities(np.ones((5, 3)))
    ase.io.write("CONTCAR", atoms, **options)
    assert_same(pdd_cli.read("CONTCAR")[0], CRYSTAL)


@pytest.mark.parametrize("mode", ["Direct", "cartesian", "K"])
@pytest.mark.parametrize(
    ("scale", "factors"), [("2.0 ! a", 2), ("2 3 0.5", [2, 3, 0.5]), (-abs(np.linalg.det(CRYSTAL.cell)), 1.7)]
)
def test_poscar_scales_and_potentials(mode, scale, factors):
    positions = CRYSTAL.sites if mode == "Direct" else CRYSTAL.points / factors
    cell, rows = ([" ".join(map(str, row)) for row in each] for each in (CRYSTAL.cell / factors, positions))
    lines = ["", str(scale), *cell, "Si O_s Si_sv_GW/4a1c O/ Si", "1 1 1 1 1", mode, *rows]
    assert_same(only("a.vasp", "\n".join(lines)), CRYSTAL)


@pytest.mark.parametrize(
    ("group", "lattice", "operators"),
    [(1, -1, []), (2, 1, []), (4, -1, ["-X, 0.5+Y, -Z"]), (15, 7, ["-x, y, 1/2 - z"]), (5, -7, ["-X,Y,-Z"])],
)
def test_shelx_symmetry(group, lattice, operators):
    sites, cell = [(0.11, 0.23, 0.37), (0.31, 0.09, 0.13)], [7, 8, 9, 90, 101, 90]
    lines = [
        "TITL a test in some group",
        "CELL 0.71073 7 8 9 90 101 90",
        f"LATT {lattice}",
        *(f"SYMM {operator}" for operator in operators),
        "SFAC C N",
        "FVAR 1.0 0.31",
        "C1 1 10.11 0.23 0.37 11.0 0.02 0.02 =\n   0.02 0 0 0",
        "N1 2 21.0 0.09 0.13 11.0 0.05",
        "HKLF 4\nEND\nQ1 1 0.5 0.4 0.3 11.0 0.05 0.2",
    ]
    expected = from_space_group("CN", sites, spacegroup=group, cellpar=cell)
    structure = only("a.res", "\n".join(lines))
    assert (Counter(structure.elements), structure.notes) == (Counter(expected.symbols), ())
    np.testing.assert_allclose(pdd_cli.amd(structure, 20), pdd_cli.amd(expected, 20), atol=1e-9)


def test_shelx_keeps_its_inversion_centre_under_a_title_like_that_of_airss():
    text = "TITL run 1 2 3\nCELL 0.7 7 8 9 90 90 90\nSFAC C\nFVAR 1\nC1 1 0.1 0.2 0.3 11 0.02\nEND\n"
    assert len(only("a.res", text).points) == 2


def test_shelx_occupancies_count_free_variables_and_special_positions():
    atoms = "NA1 1 0 0 0 20.5 0.02\nK1 2 0 0 0 -20.5 0.02\nCL1 3 0.5 0.5 0.5 10.5 0.02"
    structure = only("a.res", f"TITL a\nCELL 0.7 4 4 4 90 90 90\nSFAC NA K CL\nFVAR 1 0.75\n{atoms}\nEND\n")
    assert (structure.formula, structure.notes) == (MIXED, ("disorder",))


@pytest.mark.parametrize(
    "record",
    [
        {
            "lattice": {"matrix": CUBE},
            "sites": [
                {"abc": [0, 0, 0], "species": [{"element": "Na", "occu": 0.75}, {"occu": 0.25, "element": "K"}]},
                {"species": [{"element": "Cl", "oxidation_state": -1, "spin": None}], "abc": [0.5, 5e-1, 0.5]},
            ],
        },
        {
            "lattice_vectors": CUBE,
            "cartesian_site_positions": [[0, 0, 0], [2, 2, 2]],
            "species_at_sites": ["Ca", "Cl"],
            "species": [{"name": "Ca", "chemical_symbols": ["Na", "K", "vacancy"], "concentration": [0.75, 0.25, 0]}],
        },
    ],
)
def test_occupancies_in_json(record):
    structure = only("a.json", record)
    assert (structure.formula, structure.notes) == (MIXED, ("disorder",))


@pytest.mark.parametrize(
    "record",
    [
        pymatgen(CRYSTAL),
        [pymatgen(CRYSTAL)],
        {"structure": json.dumps(pymatgen(CRYSTAL))},
        {"output": {"structure": pymatgen(CRYSTAL)}},
        {"data": optimade("a", CRYSTAL)},
        jarvis("a", CRYSTAL)["atoms"] | {"coords": CRYSTAL.points.tolist(), "cartesian": True},
    ],
)
def test_json_layouts(record):
    assert_same(only("a.json", record), CRYSTAL)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xyz", frame(f'Lattice="{LATTICE}" pbc="T T F"')),
        ("a.json", json.dumps(pymatgen(CRYSTAL)).replace("true]", "false]")),
        ("a.json", json.dumps(optimade("a", CRYSTAL)).replace("[1, 1, 1]", "[1, 0, 1]")),
    ],
)
def test_a_slab_is_flagged(name, content):
    assert only(name, content).notes == ("not-periodic",)


@pytest.mark.parametrize(
    ("name", "content", "reason", "words"),
    [
        ("a.xyz", frame("a molecule"), "cell", "no unit cell"),
        ("a.xyz", frame('Lattice="0 0 0 0 0 0 0 0 0"'), "cell", "no unit cell"),
        ("a.xyz", frame('Lattice="1 0 0 0 1 0 1 1 0"'), "cell", "no volume"),
        ("a.xyz", frame(f'Lattice="{LATTICE}"', "{e} {x} nan {z}"), "coordinates", "coordinates"),
        ("a.xyz", frame(f'Lattice="{LATTICE}" Properties=species:S:1:pos:R:3', "{e} 1 {x} {y} {z}"), "format", "5"),
        ("a.json", pymatgen(CRYSTAL) | {"lattice": None}, "cell", "no unit cell"),
        ("a.json", pymatgen(CRYSTAL) | {"sites": []}, "no-atoms", "no atoms"),
        ("a.json", {"cell": CUBE, "basis": []}, "format", "unknown layout"),
        ("a.json", [], "format", "no records"),
        ("a.res", airss("a", CRYSTAL).replace("END", ""), "format", "cut short"),
        ("a.res", airss("a", CRYSTAL).replace("CELL", "REM"), "cell", "no unit cell"),
        ("POSCAR", "salt\n1\n4 0 0\n0 4 0\n0 0 4\n1 1\nDirect\n0 0 0\n.5 .5 .5\n", "format", "name its elements"),
        ("POSCAR", "salt\n1\n4 0 0\n0 4 0\n0 0 4\nNa Cl\n1 2\nDirect\n0 0 0\n.5 .5 .5\n", "format", "cut short"),
        ("a.db", "some text", "format", "not an ASE database"),
    ],
)
def test_skips_name_their_cause(name, content, reason, words):
    skip = only(name, content)
    assert (skip.reason, words in skip.message) == (reason, True), skip


def test_the_other_entries_of_an_optimade_dump_are_passed_over():
    others = [{"x-optimade": {"api_version": "1.2.0"}}, {"type": "info", "id": "/", "attributes": {}}]
    records = [*others, optimade("a", CRYSTAL), {"type": "references", "attributes": {}}, entry("b", CRYSTAL)]
    Path("a.jsonl").write_text("\n".join(map(json.dumps, records)))
    assert [each.id for each in pdd_cli.read("a.jsonl")] == ["a.jsonl#a", "a.jsonl#b"]


def test_without_ase_the_skip_names_the_extra(monkeypatch):
    path = write("rows.db", {"a": CRYSTAL})
    monkeypatch.setitem(sys.modules, "ase.db", None)
    for module in ("ase_records", "ase_loading"):
        monkeypatch.delitem(sys.modules, f"pdd_cli.reading.ase.{module}", raising=False)
    assert "the extra [ase]" in read(path)[1]["rows.db"].message


def test_a_stray_line_before_an_array_spoils_no_record():
    Path("a.json").write_text("// exported\n" + json.dumps([jarvis(name, CRYSTAL) for name in "ab"]))
    assert list(map(list, read("a.json"))) == [["a.json#a", "a.json#b"], ["a.json#1"]]


@pytest.mark.parametrize(
    "species",
    [
        {"name": ["A"], "chemical_symbols": [["Na", "K"]], "concentration": [[0.75, 0.25]], "mass": None},
        [json.dumps({"name": "A", "chemical_symbols": ["Na", "K"], "concentration": [0.75, 0.25]})],
    ],
)
def test_optimade_species_as_tables_keep_them(species):
    sites = {"cartesian_site_positions": [[0, 0, 0], [2, 2, 2]], "species_at_sites": ["A", "Cl"]}
    assert only("a.json", {"lattice_vectors": CUBE, **sites, "species": species}).formula == MIXED


@pytest.mark.parametrize("title", ['{"energy": -1}', "_relaxed again", "loop_ 2"])
def test_a_poscar_whose_title_looks_like_another_format(title):
    assert only("POSCAR", f"{title}\n1.0\n4 0 0\n0 4 0\n0 0 4\nCu\n1\nDirect\n0 0 0\n").formula == "Cu"
