"""A CIF that says more than is read from it is flagged or reported, and so is not removed for a plainer one."""

import tarfile
from pathlib import Path

import pytest

import pdd_cli
from tests.reading.test_passed_over import CELL, ROWS, SITES, notes_of
from tests.running import pdd

PLAIN = f"data_a\n{CELL}{SITES}{ROWS}"
UNTYPED = SITES.replace("_atom_site_type_symbol\n", "")
MODULATION = "data_a_MOD\nloop_\n_atom_site_displace_Fourier_id\n_atom_site_displace_Fourier_axis\n1 x\n"
MOMENTS = "loop_\n_atom_site_moment.label\n_atom_site_moment.crystalaxis_z\nFe1 4\nFe2 -4\n"


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        *((label, "element-guessed") for label in ("GeGa1", "Fe/Ni1", "Fe1/Ni1", "Fe,Ni", "Fe0.5Ni0.5", "O/F")),
        *((label, "") for label in ("OH1", "O-H2", "Wat", "Wat3")),
        *((label, "") for label in ("FeB", "C1F", "SiTet", "FeMe", "MgM1", "Fe2+M", "Fe1/Fe2", "Oh1", "Wat1 H1")),
    ],
)
def test_a_label_that_names_more_than_one_element(labels, expected):
    rows = "".join(f"{label} 0 0 {place / 4}\n" for place, label in enumerate(labels.split()))
    assert notes_of("a.cif", f"data_a\n{CELL}{UNTYPED}{rows}") == expected


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        *((f"O1 {symbol}", "element-guessed") for symbol in ("OF", "O-F", "OCl", "'O F'")),
        *((f"O1 {symbol}", "") for symbol in ("OH", "OH-", "O-H", "H2O", "Wat", "OD")),
        *((names, "") for names in ("FE1 FE", "SI1 SI", "Pt1 Pt", "C1 C_R", "O1 O2-", "O1 8")),
        ("N1 NH4", ""),
        ("Fe/Ni1 Fe", "label-mismatch"),
        ("Li1 7Li", "isotopes"),
    ],
)
def test_a_type_symbol_that_names_more_than_one_element(names, expected):
    assert notes_of("a.cif", f"data_a\n{CELL}{SITES}{names} 0 0 0\n") == expected


def test_a_formula_that_fits_settles_a_long_name():
    assert notes_of("a.cif", f"data_a\n_chemical_formula_sum Na\n{CELL}{UNTYPED}NaCa1 0 0 0\n") == ""


@pytest.mark.parametrize(
    ("symbols", "expected"),
    [("Fe2.5+ Fe3.5+", "mixed-valence"), ("Fe2+ Fe Fe3+", "mixed-valence"), ("Fe2.5+ Fe Fe2.5+", "")],
)
def test_charges(symbols, expected):
    rows = "".join(f"Fe{place} {symbol} 0 0 {place / 4}\n" for place, symbol in enumerate(symbols.split()))
    assert notes_of("a.cif", f"data_a\n{CELL}{SITES}{rows}") == expected


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        (MODULATION, "data-passed-over"),
        (f"data_moments\n{MOMENTS}", "magnetic"),
        (f"save_moments\n{MOMENTS}save_\n", "magnetic"),
        ("save_symmetry\nloop_\n_space_group_symop_operation_xyz\nx,y,z\n-x,-y,-z\nsave_\n", "data-passed-over"),
        ("save_notes\n_journal_year 1999\nsave_\ndata_paper\n_journal_year 1999\n", ""),
        ("loop_\n_platon_squeeze_void_nr\n_platon_squeeze_void_count_electrons\n1 84\n", "solvent-masked"),
        ("loop_\n_smtbx_masks_void_nr\n_smtbx_masks_void_count_electrons\n1 84\n", "solvent-masked"),
        ("_symmetry_space_group_name_H-M 'P 21/q'\n", "symmetry-conflict"),
        ("_symmetry_space_group_name_H-M 'P1 (no. 1)'\n", ""),
        ("_symmetry_space_group_name_H-M unknown\n", ""),
    ],
)
def test_what_stands_beside_the_atoms(more, expected):
    assert notes_of("a.cif", PLAIN + more) == expected


@pytest.mark.parametrize(
    "text", [MODULATION + PLAIN, PLAIN + "data_b\n_shelx_res_file\n;\nCELL 0.7 4 4 4 90 90 90\nSFAC Cu\n;\n"]
)
def test_a_block_that_may_hide_a_structure_is_reported(text):
    Path("a.cif").write_text(text)
    skips = []
    assert len(pdd_cli.read("a.cif", on_skip=skips.append)) == 1
    assert [skip.reason for skip in skips] == ["no-atoms"]


def test_a_structure_stays_with_its_modulation_and_goes_with_it():
    names = ["data_a", "data_b", "data_c", "data_d"]
    blocks = [PLAIN.replace("data_a", name) + more for name, more in zip(names, ["", MODULATION] * 2, strict=True)]
    Path("all.cif").write_text("".join(blocks))
    pdd("dedup", "all.cif", "--write-kept", "kept.cif")
    assert Path("kept.cif").read_text() == "".join(blocks[:2])


@pytest.mark.parametrize("name", ["a.cif", "folder", "a.tar"])
def test_a_plain_cif_after_a_wide_one_does_not_vanish(name):
    Path("folder").mkdir()
    data = (PLAIN + "loop_\n_geom_bond_distance\n1\n").encode("utf-16") + PLAIN.replace("Fe", "Co").encode()
    for path in ("a.cif", "folder/a.cif"):
        Path(path).write_bytes(data)
    with tarfile.open("a.tar", "w") as archive:
        archive.add("a.cif")
    skips = []
    pdd_cli.read(name, on_skip=skips.append)
    assert [skip.reason for skip in skips] == ["damaged"]


@pytest.mark.parametrize(("occupancy", "expected"), [("?", "occupancies-unknown"), (".", ""), ("1", "")])
def test_an_unknown_occupancy(occupancy, expected):
    assert notes_of("a.cif", f"data_a\n{CELL}{SITES}_atom_site_occupancy\nFe1 Fe 0 0 0 {occupancy}\n") == expected
