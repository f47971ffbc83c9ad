"""Names and operators that disagree, or that are right only within rounding. gemmi's expansion is the oracle."""

import gemmi
import numpy as np
import pytest

from pdd_cli import emd, pdd
from tests.crystals import cif_text
from tests.reading.test_cif_symmetry import ATOMS, cell_for, expanded, operators, symbol


def triplets(name):
    return [operator.triplet() for operator in gemmi.SpaceGroup(name).operations()]


def notes_if_read_as(name, symmetry, read_text, atoms=ATOMS, tolerance=1e-9):
    group = gemmi.SpaceGroup(name)
    found, clean = read_text(cif_text(cell_for(group), atoms, symmetry)), read_text(expanded(group))
    assert len(found.points) == len(clean.points)
    assert emd(pdd(found), pdd(clean)) < tolerance
    return found.notes


@pytest.mark.parametrize(("setting", "reference"), [("P b n m", "P n m a"), ("P 1 21/n 1", "P 21/c")])
def test_the_reference_symbol_names_no_setting(setting, reference, read_text):
    named = f"_space_group.name_H-M_ref '{reference}'\n"
    for stated in (symbol(setting), operators(*triplets(setting))):
        assert notes_if_read_as(setting, named + stated, read_text) == ()
    assert read_text(cif_text(cell_for(gemmi.SpaceGroup(setting)), ATOMS, named)).reason == "symmetry-ambiguous"


def test_a_reference_symbol_with_one_setting_is_enough(read_text):
    assert notes_if_read_as("P 41", "_space_group.name_H-M_ref 'P 41'", read_text) == ()


@pytest.mark.parametrize(
    ("name", "symmetry", "notes"),
    [
        ("P -1", symbol("P -1") + "_space_group_IT_number 0", ()),
        ("P -1", operators("x,y,z", "-x,-y,-z") + "_symmetry_Int_Tables_number 0", ()),
        ("C 1 2 1", symbol("C 2"), ()),
        ("C 1 2 1", symbol("C 2") + "_space_group_IT_number 5\n" + operators(*triplets("C 1 2 1")), ()),
        ("C 1 2 1", symbol("C 2") + "_space_group_name_Hall 'C 2y'", ()),
        ("P 1 21/c 1", symbol("P 21/c") + "_space_group_name_Hall '-P 2ybc'", ()),
        ("P 1 21/c 1", symbol("P 21/n") + "_space_group_name_Hall '-P 2ybc'", ("symmetry-conflict",)),
        ("P 1 21/c 1", symbol("P 21") + "_space_group_name_Hall '-P 2ybc'", ("symmetry-conflict",)),
        ("P 1 21/c 1", "_space_group_IT_number 4\n_space_group_name_Hall '-P 2ybc'", ("symmetry-conflict",)),
    ],
)
def test_only_real_conflicts_are_flagged(name, symmetry, notes, read_text):
    assert notes_if_read_as(name, symmetry, read_text) == notes


@pytest.mark.parametrize(("formula", "restored"), [("C N", True), ("C N1.2", True), ("C0.5 N0.55", False)])
def test_a_formula_that_fits_nearly_restores_a_lost_centring(formula, restored, read_text):
    stated = f"_chemical_formula_sum '{formula}'\n_cell_formula_units_Z 8\n" + symbol("I 2 2 2")
    notes = notes_if_read_as("I 2 2 2" if restored else "P 2 2 2", stated + operators(*triplets("P 2 2 2")), read_text)
    assert ("symmetry-repaired" if restored else "symmetry-conflict") in notes


@pytest.mark.parametrize("name", ["P 21 21 21", "P 61", "F d d 2", "P a -3"])
@pytest.mark.parametrize("decimals", [3, 5])
def test_translations_that_close_only_within_rounding(name, decimals, rng, read_text):
    origin, listed = rng.random(3), []
    for operator in gemmi.SpaceGroup(name).operations():
        shift = (operator.apply_to_xyz((-origin).tolist()) + origin) % 1
        parts = operator.translated([-step for step in operator.tran]).triplet().split(",")
        listed.append(",".join(f"{part}+{step:.{decimals}f}" for part, step in zip(parts, shift, strict=True)))
    rows = [atom.split() for atom in ATOMS]
    atoms = [" ".join([*row[:2], *map(str, np.array(row[2:], float) + origin)]) for row in rows]
    notes = notes_if_read_as(name, operators(*listed), read_text, atoms, tolerance=50 * 10.0**-decimals)
    assert set(notes) <= {"symmetry-repaired"}


def test_fractional_matrices(read_text):
    """P 4 in a cell of 2a, b, c."""
    turns = ["x{},y,z", "-1/2y{},2x,z", "-x{},-y,z", "y/2{},-2*x,z"]
    listed = [turn.format(shift) for turn in turns for shift in ("", "+1/2")]
    doubled = read_text(cif_text((20, 10, 7, 90, 90, 90), ["C1 C .06 .31 .2"], operators(*listed)))
    plain = read_text(cif_text((10, 10, 7, 90, 90, 90), ["C1 C .12 .31 .2"], symbol("P 4")))
    assert (len(doubled.points), doubled.notes) == (8, ())
    assert emd(pdd(doubled), pdd(plain)) < 1e-9
    without_centring = cif_text((20, 10, 7, 90, 90, 90), ["C1 C .06 .31 .2"], operators(*listed[::2]))
    assert read_text(without_centring).reason == "symmetry"


def test_a_named_group_that_fails_does_not_spoil_sound_operators(rng, read_text):
    assert "symmetry-conflict" in notes_if_read_as("P -1", symbol("P m -3 m") + operators(*triplets("P -1")), read_text)
    sites = (np.indices((5, 5, 5)).reshape(3, -1).T + rng.uniform(0, 0.3, (125, 3))) / 5
    rows = [f"C C {x} {y} {z}" for x, y, z in sites]
    piled_up = cif_text((8, 8, 8, 90, 90, 90), rows, symbol("F m -3 m") + operators("x,y,z"))
    assert len(read_text(piled_up).points) == 125


@pytest.mark.parametrize(
    "tag",
    ["_symmetry_ssg_equiv_pos_as_xyz", "_space_group_symop_ssg_operation_algebraic", "_superspace_group_symop.id"],
)
def test_superspace_symmetry_is_named_as_the_cause(tag, read_text):
    skip = read_text(cif_text((9, 10, 11, 90, 90, 90), ATOMS, operators("x1,x2,x3,x4", "-x1,-x2,-x3,-x4", tag=tag)))
    assert (skip.reason, "superspace" in skip.message) == ("symmetry", True)


@pytest.mark.parametrize(
    ("more", "notes"),
    [
        ("loop_\n_atom_site_moment.label\n_atom_site_moment.crystalaxis_x\nC1 2.5", ("magnetic",)),
        ("loop_\n_ATOM_SITE_MOMENT_LABEL\n_ATOM_SITE_MOMENT_CRYSTALAXIS_Z\nC1 -1", ("magnetic",)),
        ("_atom_site_moment_Fourier.id 1", ("magnetic",)),
        (operators("x,y,z,+1", "-x,-y,-z,-1", tag="_space_group_symop_magn_operation.xyz"), ("magnetic",)),
        (operators("x,y,z,+1", "-x,-y,-z,-1"), ("magnetic",)),
        ("loop_\n_atom_site_moment.label\n_atom_site_moment.crystalaxis_x\n? ?", ()),
        ("_publ_section_title\n;\n_atom_site_moment.label is not used\n;", ()),
    ],
)
def test_magnetism_is_flagged(more, notes, read_text):
    assert notes_if_read_as("P -1", symbol("P -1") + more, read_text) == notes


def test_the_identity_alone_beside_a_symbol_with_a_shifted_origin_is_flagged(read_text):
    stated = symbol("P 21/c (a,b,c+1/8)") + operators("x,y,z")
    assert read_text(cif_text([7, 8, 9, 90, 101, 90], ATOMS, stated)).notes == ("symmetry-conflict",)
