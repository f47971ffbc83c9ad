"""What stays under `disorder="major"`, and partly occupied rows that are images of each other."""

import pytest

from tests.crystals import cif_text

BOX = (20, 20, 20, 90, 90, 90)

# Each atom is `element x occupancy assembly group`. They lie on one line, where 0.05 is 1 Å.
MAJOR = {
    "two groups": (["O .1 .7 A 1", "N .3 .3 A 2"], "O"),
    "the second is larger": (["O .1 .3 . 1", "N .3 .7 . 2"], "N"),
    "three groups": (["O .1 .5 A 1", "N .3 .3 A 2", "C .5 .2 A 3"], "O"),
    "a tie": (["N .3 .5 A 2", "O .1 .5 A 1"], "O"),
    "two assemblies": (["O .1 .7 A 1", "N .3 .3 A 2", "C .5 .4 B 1", "S .7 .6 B 2"], "OS"),
    "a guest in a negative group": (["O .1 .7 . 1", "N .3 .3 . 2", "Cl .5 .25 . -1"], "ClO"),
    "a guest in the same assembly": (["O .1 .7 A 1", "N .3 .3 A 2", "Cl .5 .25 A -1"], "ClO"),
    "two guests": (["Cl .1 .5 . -1", "S .5 .5 . -2"], "ClS"),
    "negative groups that overlap": (["Cl .1 .3 . -1", "S .13 .2 . -2"], "Cl"),
    "independent even pairs": (["O .1 .5 . 1", "N .13 .5 . 2", "C .5 .5 . 3", "S .53 .5 . 4"], "CO"),
    "an even pair beside an uneven one": (["O .1 .52 A 1", "N .3 .48 A 2", "C .5 .5 A 3", "S .7 .5 A 4"], "CO"),
    "one number for two disorders": (["O .1 .8 . 1", "N .3 .2 . 2", "C .5 .4 . 1", "S .7 .6 . 2"], "OS"),
    "a group without a rival": (["O .1 1 . .", "N .3 .2 A 2"], "NO"),
    "a chain in no group": (["O .1 .6 . .", "N .14 .4 . .", "C .18 .3 . ."], "CO"),
    "a site shared with a group": (["C .1 .5 . .", "N .11 .5 . -1"], "N"),
    "a larger atom beside a group": (["C .1 .6 . .", "N .14 .4 . -1"], "CN"),
    "a hydrogen on its atom": (["O .1 .5 . .", "H .145 .5 . ."], "HO"),
}


@pytest.mark.parametrize("case", MAJOR)
def test_an_atom_goes_only_if_a_rival_stays(case, read_text):
    atoms, formula = MAJOR[case]
    rows = [f"{element} {element} {x} .2 .3 {rest}" for element, x, rest in (atom.split(" ", 2) for atom in atoms)]
    for listed in (rows, rows[::-1]):
        text = cif_text(BOX, listed, more_columns="occupancy disorder_assembly disorder_group")
        assert read_text(text, disorder="major").formula == formula


@pytest.mark.parametrize(
    ("stated", "formula", "notes"),
    [
        ("H2 O", "H2O", ("disorder", "occupancies-added")),
        ("H O", "HO", ("disorder",)),
        ("?", "H2O", ("disorder", "occupancies-added")),
    ],
)
def test_rows_that_are_images_add_up_unless_the_formula_objects(stated, formula, notes, read_text):
    rows = ["O1 O .2 0 .2 1", "H1 H .23 .04 .2 .5", "H2 H .23 -.04 .2 .5"]
    symmetry = f"_space_group_name_H-M_alt 'C 1 m 1'\n_chemical_formula_sum '{stated}'\n_cell_formula_units_Z 2"
    found = read_text(cif_text(BOX, rows, symmetry, "occupancy"))
    assert (found.formula, len(found.points), found.notes) == (formula, 6, notes)


def test_a_whole_cell_listed_with_its_operators_counts_each_atom_once(read_text):
    rows = ["O1 O 0 0 0 1", "K1 K .1 .2 .3 .5", "K2 K .9 .8 .7 .5"]
    found = read_text(cif_text(BOX, rows, "_space_group_name_H-M_alt P-1", "occupancy"))
    assert (found.formula, found.notes) == ("KO", ("disorder",))
