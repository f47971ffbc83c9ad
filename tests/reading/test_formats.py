"""Every format gives its crystals, with their ids and their hand, on every route."""

import bz2
import gzip
import io
import json
import lzma
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import ase.io
import pytest

import pdd_cli
from pdd_cli import limits
from pdd_cli.reading.records import Role
from pdd_cli.reading.text import cutting
from tests.dumps import WRITERS, airss, assert_same, atoms_of, cif, crystals_of, entry, pymatgen, read, split, write
from tests.running import SAMPLES, error_of, pairs, pdd, rows

CRYSTALS = crystals_of(4)
EVERY_FORMAT = pytest.mark.parametrize("name", WRITERS)


def assert_all_read(path, prefix, **options):
    found, skips = read(path, **options)
    assert (list(found), skips) == ([f"{prefix}#{key}" for key in CRYSTALS], {})
    for structure, crystal in zip(found.values(), CRYSTALS.values(), strict=True):
        assert_same(structure, crystal)
        assert structure.notes == ()


def test_the_oracle_sees_the_hand():
    mirrored = CRYSTALS["s0"].scaled(-1).point_set
    with pytest.raises(AssertionError):
        assert_same(mirrored, CRYSTALS["s0"])


@EVERY_FORMAT
def test_files_are_recognised_by_content_and_left_alone(name):
    path = write(name, CRYSTALS, folder="in")
    data, beside = path.read_bytes(), set(Path("in").iterdir())
    assert_all_read(path, name)
    assert (path.read_bytes(), set(Path("in").iterdir())) == (data, beside)
    for pack in (bytes, gzip.compress, bz2.compress, lzma.compress):
        Path("dump").write_bytes(pack(data))
        assert_all_read("dump", "dump")


@EVERY_FORMAT
def test_standard_input(name, monkeypatch):
    data = write(name, CRYSTALS).read_bytes()
    for pack in (bytes, gzip.compress):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(pack(data))))
        assert_all_read("-", "stdin")


@EVERY_FORMAT
@pytest.mark.parametrize("form", ["gztar", "zip"])
def test_archives_and_folders(name, form):
    write(name, CRYSTALS, folder="in")
    archive = Path(shutil.make_archive("out/dump", form, "in"))
    include = ["*" + Path(name).suffix]
    assert_all_read(archive, name)
    assert_all_read("in", name, include=include)
    assert_all_read("out", f"{archive.name}/{name}", include=include)


def test_a_folder_says_which_option_it_needs():
    write("frames.extxyz", CRYSTALS, folder="in")
    ase.io.write("in/CONTCAR", atoms_of(CRYSTALS["s1"]))
    assert "--include '*.extxyz' --include 'CONTCAR'" in error_of("dedup", "in")
    shutil.make_archive("packed/dump", "zip", "in")
    assert "--include" in error_of("dedup", "packed")
    report = pdd("dedup", "in", "--include", "*.extxyz", "--include", "CONTCAR").stdout
    assert list(pairs(report)) == [("CONTCAR", "frames.extxyz#s1")]


def test_a_given_format_overrides_recognition():
    ase.io.write("one.cif", atoms_of(CRYSTALS["s1"]), format="vasp")
    assert not read("one.cif")[0]
    assert_same(pdd_cli.read("one.cif", format="poscar")[0], CRYSTALS["s1"])
    ase.io.write("XDATCAR", [atoms_of(CRYSTALS["s1"])] * 2)
    assert list(read("XDATCAR")[0]) == ["XDATCAR#1", "XDATCAR#2"]
    lines = Path("XDATCAR").read_text().splitlines(keepends=True)
    Path("run").write_text("".join(lines[:-6][:13] + lines[-6:]))  # one header, as for a fixed cell
    assert "--format ase:vasp-xdatcar" in read("run")[1]["run"].message
    assert list(read("run", format="ase:vasp-xdatcar")[0]) == ["run#1", "run#2"]


def test_a_store_follows_its_dump_and_answers_queries():
    write("entries.jsonl", CRYSTALS)
    write("frames.extxyz", CRYSTALS, folder="in")
    assert "8 new" in pdd("compute", "entries.jsonl", "in", "--include", "*.extxyz", "-o", "store").stderr
    others = crystals_of(2, seed=1)
    write("entries.jsonl", {"s0": CRYSTALS["s0"], "s1": others["s1"], "s2": CRYSTALS["s2"], "new": others["s0"]})
    summary = pdd("compute", "-o", "store", "--prune").stderr
    assert "1 new, 1 changed, 6 unchanged, 1 removed" in summary
    ase.io.write("POSCAR", atoms_of(others["s1"]))
    assert "entries.jsonl#s1" in pdd("query", "POSCAR", "--in", "store").stdout
    assert json.loads(pdd("compare", "POSCAR", "entries.jsonl#s1", "--json").stdout)["emd"] < 1e-6


def test_objects_with_left_handed_axes_keep_their_hand():
    crystal = CRYSTALS["s1"]
    Path("twin.cif").write_text(cif("twin", crystal))

    def like_pymatgen(crystal):
        species = [{type("Element", (), {"symbol": symbol}): 1.0} for symbol in crystal.elements]
        lattice = SimpleNamespace(matrix=crystal.cell)
        return SimpleNamespace(cart_coords=crystal.points, lattice=lattice, species_and_occu=species)

    for make in (atoms_of, like_pymatgen, lambda each: each.point_set):
        both = [make(crystal), make(crystal.scaled(-1))]
        found = pdd_cli.find_duplicates(both, against="twin.cif", overlay=True)
        assert [(pair.id_a, pair.mirror) for pair in found] == [("0", False), ("1", True)]


def test_only_files_that_hold_nothing_else_are_listed_for_dropping():
    """Every file here has only copies of crystals in the reference, and some have something more."""
    write("blocks.cif", CRYSTALS, folder="reference")
    for name in WRITERS:
        write(name, CRYSTALS, folder="in")
    ase.io.write("in/POSCAR", atoms_of(CRYSTALS["s1"]))
    poscar, frames = Path("in/POSCAR").read_text(), Path("in/frames.extxyz").read_text()
    res, record = airss("a", CRYSTALS["s0"]), entry("a", CRYSTALS["s0"])
    unseen = crystals_of(1, seed=1)["s0"]
    with_more = {
        "two.vasp": poscar + poscar[:200],
        "cut.extxyz": frames[:-200],
        "notes.extxyz": frames + "some notes\n",
        "notes.res": res + "some notes\n",
        "reflections.res": res.replace("END", "HKLF 4\n   1   0   0   12.5    1.0\nEND"),
        "headless.res": res + airss("b", unseen).partition("LATT -1\n")[2],
        "cut.json": json.dumps([record, record])[:-1],
        "other.jsonl": json.dumps(record) + '\n{"type": "references", "attributes": {}}\n',
        "unknown.jsonl": json.dumps(record) + '\n{"a": 1}\n',
        "relaxation.json": json.dumps(record | {"initial_structure": pymatgen(unseen)}),
        "relaxations.json": json.dumps([record, record | {"input": {"structure": pymatgen(unseen)}}]),
    }
    for name, text in with_more.items():
        Path("in", name).write_text(text)
    Path("in/peaks.res").write_text(res + "WGHT 0.1 0.2\nREM Highest peak\nQ1 1 0.1 0.2 0.3 11.0 0.05 0.3\n")
    listed = pdd("dedup", "in", "--include", "*", "--against", "reference", "--drop", "-").stdout
    texts = "airss.res blocks.cif entries.json entries.jsonl frames.extxyz indented.json jarvis.json optimade.jsonl"
    assert {Path(line).name for line in listed.splitlines()} == {"POSCAR", "peaks.res", "frames.traj", *texts.split()}


@pytest.mark.parametrize("name", ["frames.extxyz", "airss.res"])
def test_an_oversized_record_spoils_only_itself(name, monkeypatch):
    monkeypatch.setattr(cutting, "MAX_BLOCK_BYTES", 20_000)
    data = write(name, CRYSTALS | {"s1": CRYSTALS["s1"].supercell(8, 8, 8)}).read_bytes()
    format = Path(name).suffix.strip(".")
    pieces = list(split(format, (data[at : at + 1000] for at in range(0, len(data), 1000))))
    faults = [piece.fault and piece.fault.reason for piece in pieces if piece.role is Role.RECORD]
    assert faults == [None, "too-large", None, None]
    assert b"".join(piece.text for piece in pieces) == data


@pytest.mark.parametrize("name", [name for name in WRITERS if "cif" not in name])
def test_limits_on_atoms_and_cells(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ATOMS", 9)
    crystals = CRYSTALS | {"s1": CRYSTALS["s1"].supercell(2, 1, 1), "s2": CRYSTALS["s2"].scaled(1e4)}
    found, skips = read(write(name, crystals))
    assert list(found) == [f"{name}#s0", f"{name}#s3"]
    assert {key: skip.reason for key, skip in skips.items()} == {f"{name}#s1": "too-large", f"{name}#s2": "cell"}


def test_repeated_and_missing_ids():
    crystal = CRYSTALS["s0"]
    ase.io.write("a.xyz", [atoms_of(crystal, name) for name in ("x y", None, "x y")])
    pdd("dedup", "a.xyz", "--groups", "groups.csv")
    assert sorted(row["id"] for row in rows(Path("groups.csv"))) == ["a.xyz#2", "a.xyz#x y", "a.xyz#x y~2"]


def test_plain_cifs_load_no_other_reader():
    code = f"import sys, pdd_cli; pdd_cli.find_duplicates({str(SAMPLES)!r}, on_skip=id); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    readers = tuple(f"pdd_cli.reading.{name}" for name in ("extxyz.", "json.", "poscar.", "res.", "ase.ase_format"))
    assert not [name for name in modules if name.startswith(readers) or name in ("ase", "lmdb")]
