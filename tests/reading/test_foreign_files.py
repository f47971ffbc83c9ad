"""Files as other programs leave them: zstd, grown `.res` files, a database with its log, and what only ASE reads."""

import io
import os
import sqlite3
import sys
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import ase.db
import ase.io
import pyarrow as pa
import pytest

import pdd_cli
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.formats import check_format
from pdd_cli.reading.kept import write_kept
from pdd_cli.reading.sources import open_source
from pdd_cli.reading.streams import FileStream
from tests.dumps import assert_same, atoms_of, cif, crystals_of, read, write

pytestmark = pytest.mark.filterwarnings("ignore:FHI-aims")

CRYSTALS = crystals_of(4)
CRYSTAL = CRYSTALS["s0"]


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


def kept_copy(name, dropped, output):
    with open(output, "wb") as file:
        write_kept(open_source(name), set(dropped).__contains__, output, file.write)


@pytest.mark.parametrize("name", ["blocks.cif", "frames.extxyz", "entries.jsonl", "cifs.csv", "rows.db"])
def test_zstd_in_several_frames(name):
    data = write(name, CRYSTALS).read_bytes()
    Path(f"{name}.zst").write_bytes(zstd(data[:700]) + zstd(data[700:]))
    found, skips = read(f"{name}.zst")
    assert (list(found), skips) == ([f"{name}.zst#{key}" for key in CRYSTALS], {})


def test_zstd_in_folders_and_archives():
    data = cif("a", CRYSTAL).encode()
    os.mkdir("in")
    Path("in/a.cif.zst").write_bytes(zstd(data))
    Path("in/cut.cif.zst").write_bytes(zstd(data)[:-20])
    with tarfile.open("plain.tar", "w") as archive:
        archive.add("in/a.cif.zst", "b.cif.zst")
    Path("in/all.tar.zst").write_bytes(zstd(Path("plain.tar").read_bytes()))
    found, skips = read("in")
    assert (list(found), skips["cut.cif.zst"].reason) == (["a.cif.zst", "all.tar.zst/b.cif.zst"], "damaged")


def test_a_kept_copy_in_zstd():
    data = write("frames.extxyz", CRYSTALS).read_bytes()
    kept_copy("frames.extxyz", [], "kept.extxyz.zst")
    assert pa.input_stream("kept.extxyz.zst", "zstd").read() == data


def test_an_archive_counts_the_members_that_it_passes_over():
    members = {"a.cif": cif("a", CRYSTAL), "README": "words", "d/POSCAR": "x", "._a.cif": "litter"}
    with zipfile.ZipFile("a.zip", "w") as zipped, tarfile.open("a.tar", "w") as tarred:
        tarred.add(".", "folder", recursive=False)
        for name, text in members.items():
            zipped.writestr(name, text)
            member = tarfile.TarInfo(name)
            member.size = len(text)
            tarred.addfile(member, io.BytesIO(text.encode()))
    for source in map(open_source, ("a.zip", "a.tar")):
        stream = FileStream(next(Walker().files(0, source)), source)
        assert (len(list(stream.documents())), stream.ignored) == (1, 2)


@pytest.mark.parametrize(("part", "label"), [("", "CL1"), ("", "CL1_2"), ("PART 1\n", "CL9")])
def test_a_listed_symmetry_image_counts_once(part, label):
    atoms = f"ZN1 1 0.2 0.1 0 10.5\n{part}CL1 2 0.31 0.55 0.27 10.3\n{label} 2 0.69 -0.55 -0.27 10.3"
    Path("a.res").write_text(f"TITL a\nCELL 0.7 6 7 8 84 97 103\nLATT 1\nSFAC Zn Cl\n{atoms}\nHKLF 4\n")
    assert pdd_cli.read("a.res")[0].formula == "Cl0.6Zn"


def test_the_copy_of_a_database_has_the_rows_in_its_log():
    database = ase.db.connect("a.db")
    database.write(atoms_of(CRYSTAL))
    with closing(sqlite3.connect("a.db")) as other:
        other.execute("PRAGMA journal_mode=WAL")
        other.execute("SELECT count(*) FROM systems").fetchall()
        for crystal in CRYSTALS.values():
            database.write(atoms_of(crystal))
        assert os.path.getsize("a.db-wal")
        kept_copy("a.db", ["a.db#2"], "kept.db")
    assert [row.id for row in ase.db.connect("kept.db").select()] == [1, 3, 4, 5]


def test_reading_leaves_no_log_beside_a_database():
    ase.db.connect("a.db").write(atoms_of(CRYSTAL))
    with closing(sqlite3.connect("a.db")) as other:
        other.execute("PRAGMA journal_mode=WAL")
    assert (len(pdd_cli.read("a.db")), os.listdir()) == (1, ["a.db"])


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("geometry.in", "aims"),
        ("relaxed", "aims"),
        ("scf.in", "espresso-in"),
        ("a.gen", "gen"),
        ("a.xsf.gz", "xsf"),
        ("a.cfg", "cfg"),
    ],
)
def test_a_named_file_that_only_ase_reads(name, format):
    options = {"pseudopotentials": dict.fromkeys(CRYSTAL.elements, "x")} if format == "espresso-in" else {}
    ase.io.write(name, atoms_of(CRYSTAL), format, **options)
    assert_same(pdd_cli.read(name)[0], CRYSTAL)
    assert_same(pdd_cli.read(name, format=f"ase:{format}")[0], CRYSTAL)


def test_without_ase_the_message_says_what_to_install(monkeypatch):
    ase.io.write("geometry.in", atoms_of(CRYSTAL))
    monkeypatch.setitem(sys.modules, "ase.db", None)
    for module in ("ase_records", "ase_loading"):
        monkeypatch.delitem(sys.modules, f"pdd_cli.reading.ase.{module}", raising=False)
    assert "the extra [ase]" in read("geometry.in")[1]["geometry.in"].message
    with pytest.raises(pdd_cli.ArgumentError, match=r"the extra \[ase]"):
        check_format("ase:aims")


@pytest.mark.parametrize(
    ("format", "words"),
    [("ase:espresso", "espresso-in"), ("ase:", "no format"), ("cif:a", "one of"), ("ase:png", "no format")],
)
def test_an_unknown_format_is_refused(format, words):
    with pytest.raises(pdd_cli.ArgumentError, match=words):
        check_format(format)


@pytest.mark.parametrize(
    ("group", "notes"), [("P 1", ()), ("P 1           1", ()), ("P 1 21 1      2", ("data-passed-over",))]
)
def test_ase_applies_no_symmetry_to_a_pdb_file(group, notes):
    ase.io.write("a.pdb", atoms_of(CRYSTAL))
    Path("a.pdb").write_text(Path("a.pdb").read_text().replace("P 1", group))
    assert pdd_cli.read("a.pdb")[0].notes == notes


def test_the_types_of_lammps_are_no_elements():
    items = (
        "TIMESTEP\n0",
        "NUMBER OF ATOMS\n2",
        "BOX BOUNDS pp pp pp" + "\n0 4" * 3,
        "ATOMS id type x y z\n1 1 0 0 0\n2 2 2 2 2",
    )
    Path("dump").write_text("".join(f"ITEM: {item}\n" for item in items))
    assert pdd_cli.read("dump")[0].notes == ("element-guessed",)
