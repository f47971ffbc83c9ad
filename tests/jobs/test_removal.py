"""Doubts, waivers, and what a doubtful record may stand for."""

import json
import shutil
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, molecule

import pdd_cli
from pdd_cli.crystals import notes
from pdd_cli.jobs.removal import doubts, kept_copy
from tests.jobs.test_dropping import MOMENTS, dropped, salt, write
from tests.running import ROOT, error_of, pdd, pdd_here


def test_the_table_and_the_manual_judge_every_flag():
    assert set(notes.NAMES) <= set(doubts.TABLE)
    manual = (ROOT / "docs/removal.md").read_text("utf-8")
    assert [flag for flag in doubts.TABLE if f"`{flag}`" not in manual] == []


def test_a_flag_that_the_table_lacks_casts_doubt(monkeypatch):
    write("all.cif", salt().replace("0.5 0.5 0.5", "0,5 0,5 0,5") + salt())
    assert pdd_cli.write_kept("all.cif", "once.cif").written == 1
    monkeypatch.delitem(doubts.TABLE, "decimal-comma")
    assert pdd_cli.write_kept("all.cif", "twice.cif")[1:] == (2, 0, {"decimal-comma": 1})


@pytest.fixture
def magnets():
    for name, moment in {"a": 1, "b": 1, "c": 2}.items():
        write(f"cifs/{name}.mcif", salt().replace("salt0", name) + MOMENTS + f"Cs1 {moment}\n")
    write("cifs/d.cif", salt())
    write("cifs/e.cif", "# again\n" + salt())


def test_a_doubtful_record_stands_only_for_its_exact_copies(magnets):
    assert dropped("cifs") == (["cifs/b.mcif", "cifs/e.cif"], {"magnetic": 2})
    assert "--despite magnetic waives this" in pdd("dedup", "cifs", "--keep", "keep.txt").stderr


def test_a_doubt_can_be_waived(magnets):
    assert dropped("cifs", "--despite", "p1-assumed,magnetic") == (
        ["cifs/b.mcif", "cifs/c.mcif", "cifs/d.cif", "cifs/e.cif"],
        {},
    )


@pytest.mark.parametrize(("flag", "why"), [("second-structure", "cannot waive"), ("magentic", "knows no flag")])
def test_what_would_be_lost_cannot_be_waived(flag, why):
    assert why in error_of("dedup", ".", "--drop", "-", "--despite", flag, status=2)


def test_molecules_are_removed_by_distance_and_not_by_strain():
    def dimer(length, shift):
        return Atoms("N2", np.array([[0, 0, 0], [length, 0, 0]]) + shift, cell=[1, 1, 1], pbc=False)

    ase.io.write("dimers.xyz", [dimer(1.1, 0), dimer(1.1, 0.3), dimer(1.6, 0)])
    assert pdd_cli.write_kept("dimers.xyz", "near.xyz").written == 2
    assert pdd_cli.write_kept("dimers.xyz", "wide.xyz", match="structure").held_back == {"not-periodic": 2}


def iron(name, ratio):
    edge = (23.6 / ratio) ** (1 / 3)
    sites = [(0, 0, 0), (0.5, 0.5, 0.5)]
    return Atoms("Fe2", scaled_positions=sites, cell=[edge, edge, edge * ratio], pbc=True, info={"id": name})


@pytest.mark.parametrize(("known", "kept"), [(bulk("Si"), ["bcc", "fcc"]), (iron("known", 1), ["fcc"])])
def test_a_repeat_goes_only_for_a_record_that_stays(known, kept):
    ase.io.write("new.xyz", [iron("bcc", 1), iron("bct", 1.19), iron("fcc", 2**0.5)])
    ase.io.write("known.xyz", known)
    pdd_here("novelty", "new.xyz", "--against", "known.xyz", "--write-kept", "kept.xyz", "-o", "verdicts.csv")
    assert [atoms.info["id"] for atoms in ase.io.read("kept.xyz", ":")] == kept


def test_an_input_inside_its_reference_does_not_stand_for_itself():
    write("data/new.cif", salt(0) + salt(20) + salt(20) + salt(60))
    write("data/old.cif", salt(60))
    pdd_here("novelty", "data/new.cif", "--against", "data", "--write-kept", "kept.cif", "-o", "verdicts.csv")
    assert Path("kept.cif").read_text() == salt(0) + salt(20)


def test_novelty_relies_only_on_reference_files_that_are_there():
    write("known/a.cif", salt())
    write("new.cif", salt() + salt(20))
    pdd_cli.compute_store("known", "store")
    shutil.rmtree("known")
    arguments = "novelty", "new.cif", "--against", "store", "-o", "verdicts.csv", "--summary", "summary.json"
    pdd_here(*arguments, "--write-kept", "kept.cif")
    assert json.loads(Path("summary.json").read_text())["records_held_back"] == {"reference-missing": 1}
    pdd_here(*arguments, "--write-kept", "kept.cif", "--trust-reference")
    assert Path("kept.cif").read_text() == salt(20)


def test_a_store_of_format_1_cannot_stand_for_a_disordered_crystal():
    with pdd_cli.open_store(ROOT / "tests/fixtures/store-v2") as store:
        alloy = next(each for each in store if "disorder" in each.notes)
    write("alloy.jsonl", json.dumps(as_pymatgen(alloy)) + "\n")
    options = {"against": ROOT / "tests/fixtures/store-v1-mixed", "trust_reference": True, "on_skip": id}
    assert pdd_cli.write_kept("alloy.jsonl", "kept.jsonl", **options).held_back == {"occupancies-unknown": 1}
    assert pdd_cli.write_kept("alloy.jsonl", "none.jsonl", despite="occupancies-unknown", **options).written == 0


def as_pymatgen(structure):
    species = [[{"element": element, "occu": 1}] for element in structure.elements]
    for point in set(structure._shares[:, 0].tolist()):
        shares = structure._shares[structure._shares[:, 0] == point].tolist()
        species[point] = [{"element": ase.data.chemical_symbols[n], "occu": parts / 1000} for _, n, parts in shares]
    fractional = (structure.points @ np.linalg.inv(structure.lattice)).tolist()
    sites = [{"species": held, "abc": abc} for held, abc in zip(species, fractional, strict=True)]
    return {"lattice": {"matrix": structure.lattice.tolist()}, "sites": sites}


@pytest.mark.parametrize(
    "harm", [lambda text: text.replace(b"3.25", b"3.35"), lambda text: text + salt().encode(), lambda text: b""]
)
def test_a_copy_that_does_not_read_back_gets_no_name(harm, monkeypatch):
    def faulty(source, is_dropped, path, write, spared, sound=kept_copy.write_kept):
        return sound(source, is_dropped, path, lambda data: write(harm(data)), spared)

    write("all.cif", salt() + salt() + salt(1))
    monkeypatch.setattr(kept_copy, "write_kept", faulty)
    with pytest.raises(pdd_cli.PddError, match="does not read back"):
        pdd_cli.write_kept("all.cif", "kept.cif")
    assert [path.name for path in Path().iterdir()] == ["all.cif"]


def test_a_row_stays_for_one_of_its_structures():
    write("table.csv", f'id,cif\na,"{salt()}"\nb,"{salt()}{salt(1)}"\nc,"{salt(1)}"\n')
    assert pdd_cli.write_kept("table.csv", "kept.csv").written == 2


@pytest.mark.parametrize(
    ("atoms", "is_told"),
    [
        (bulk("Cu"), False),
        (fcc111("Cu", (1, 1, 2), vacuum=6, periodic=True), True),
        (molecule("CH4", cell=[5] * 3, pbc=True), True),
    ],
)
def test_a_removal_by_structure_of_slabs_or_organic_crystals_points_to_material(atoms, is_told):
    ase.io.write("two.xyz", [atoms, atoms])
    assert (
        "--match material" in pdd("dedup", "two.xyz", "--match", "structure", "--write-kept", "one.xyz").stderr
    ) == is_told
