"""Concatenated POSCARs, and the elements of VASP 4 files."""

import io
from pathlib import Path

import ase.io
import pytest

from pdd_cli.reading.kept import write_kept
from pdd_cli.reading.sources import open_source
from tests.dumps import assert_same, atoms_of, crystals_of, read

CRYSTALS = list(crystals_of(3).values())
BODY = "1.0\n4 0 0\n0 5 0\n0 0 6\n1 1 3\n{}Direct\n0 0 0 {}\n.5 .5 .5 {}\n.5 .5 0 {}\n.5 0 .5 {}\n0 .5 .5 {}\n"


def poscar(crystal, title="a", moving=False, **options):
    atoms, text = atoms_of(crystal), io.StringIO()
    if moving:
        atoms.set_velocities([(1, 2, 3)] * len(atoms))
    ase.io.write(text, atoms, "vasp", **options)
    return title + "\n" + text.getvalue().partition("\n")[2]


@pytest.mark.parametrize("format", [None, "poscar", "ase", "ase:vasp"])
@pytest.mark.parametrize(
    ("title", "between", "options"),
    [("a", "", {}), ("", "", {"direct": True}), ("1 2 3", "\n\n", {}), ("Cartesian", "", {"moving": True})],
)
def test_each_of_several_is_read(format, title, between, options):
    Path("all").write_text(between.join(poscar(crystal, title, **options) for crystal in CRYSTALS))
    found, skips = read("all", format=format)
    assert (list(found), skips) == (["all#1", "all#2", "all#3"], {})
    for structure, crystal in zip(found.values(), CRYSTALS, strict=True):
        assert_same(structure, crystal)
        assert structure.notes == ()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_kept_copy_has_the_other_records_as_they_were(line_end):
    texts = [
        poscar(crystal, f"EA{number} x").replace("\n", line_end).encode() for number, crystal in enumerate(CRYSTALS)
    ]
    Path("all").write_bytes(b"".join(texts))
    parts = []
    assert write_kept(open_source("all"), {"all#EA1"}.__contains__, "kept", parts.append) == 2
    assert b"".join(parts) == texts[0] + texts[2]


@pytest.mark.parametrize("lost", range(1, 13))
def test_a_record_that_lost_a_line_spoils_only_itself(lost):
    first, second, third = (poscar(crystal).splitlines(keepends=True) for crystal in CRYSTALS)
    del second[lost]
    Path("all").write_text("".join(first + second + third))
    found, skips = read("all")
    assert (list(found), list(skips)) == (["all#1", "all#3"], ["all#2"])


@pytest.mark.parametrize(
    "title",
    ["K Mg F", "KMgF3", "K2Mg2F6 doubled", "K1 Mg1 F3", "K_sv Mg_pv F", "a perovskite of K Mg F", "cubic KMg(F)3"],
)
def test_a_title_names_the_elements(title):
    Path("POSCAR").write_text(f"{title}\n" + BODY.format(*[""] * 6))
    structure = read("POSCAR")[0]["POSCAR"]
    assert (structure.elements, structure.notes) == (("K", "Mg", "F", "F", "F"), ("element-guessed",))


@pytest.mark.parametrize("title", ["F3KMg", "KMgF", "K1 Mg3 F1", "K Mg F O", "K Mg", "K Mg F or Mg K F", "POSCAR"])
def test_a_title_that_contradicts_the_counts_is_no_ground_for_a_guess(title):
    Path("POSCAR").write_text(f"{title}\n" + BODY.format(*[""] * 6))
    assert "does not name its elements" in read("POSCAR")[1]["POSCAR"].message


@pytest.mark.parametrize(("heading", "switches"), [("", ""), ("Selective dynamics\n", "T T F ")])
def test_fluorine_after_a_position(heading, switches):
    Path("POSCAR").write_text(
        "F3KMg\n" + BODY.format(heading, *(switches + name for name in ["K", "Mg", "F", "F", "F"]))
    )
    structure = read("POSCAR")[0]["POSCAR"]
    assert (structure.elements, structure.notes) == (("K", "Mg", "F", "F", "F"), ())


def test_a_switch_is_not_fluorine():
    Path("POSCAR").write_text("fixed\n" + BODY.format("Selective dynamics\n", *["F F F"] * 5))
    assert "does not name its elements" in read("POSCAR")[1]["POSCAR"].message
