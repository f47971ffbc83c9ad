"""Mixtures, disputed labels, and numbers that are left out or misspelt. The oracle is the same crystal, cleanly put."""

import numpy as np
import pytest

from pdd_cli import emd, pdd
from tests.crystals import cif_text, random_crystal

BOX = (10, 11, 12, 90, 90, 90)


def header(symbol="P 1", formula="?", z="?"):
    return f"_space_group_name_H-M_alt '{symbol}'\n_chemical_formula_sum '{formula}'\n_cell_formula_units_Z {z}\n"


def assert_same(found, clean, notes=()):
    assert (found.formula, len(found.points), found.notes) == (clean.formula, len(clean.points), notes)
    assert emd(pdd(found), pdd(clean)) < 1e-9


@pytest.mark.parametrize(
    "symbol",
    [
        "0.75Ti + 0.25V",
        "0.75Ti+0.25V",
        "0.25V + 0.75Ti",
        ".75 Ti, .25 V",
        "Ti0.75V0.25",
        "75Ti + 25V",
        "0.75Ti4+ + 0.25V3+",
    ],
)
@pytest.mark.parametrize("occupancy", [1, 0.8])
def test_a_mixture_is_a_row_for_each_element(symbol, occupancy, read_text):
    oxygen = "O1 O .5 .4 .3 1"
    rows = [f"Ti1 Ti .1 .1 .1 {0.75 * occupancy}", f"V1 V .1 .1 .1 {0.25 * occupancy}", oxygen]
    mixed = cif_text(BOX, [f"Ti1 '{symbol}' .1 .1 .1 {occupancy}", oxygen], header("P -1"), "occupancy")
    assert_same(read_text(mixed), read_text(cif_text(BOX, rows, header("P -1"), "occupancy")), ("disorder",))
    assert read_text(mixed, disorder="skip").reason == "disorder"
    assert read_text(mixed, disorder="major").formula == "OTi"


@pytest.mark.parametrize(
    ("symbol", "formula", "notes"),
    [
        ("Ti/V", "Ti0.5V0.5", ("disorder", "element-guessed")),
        ("0.6OH + 0.4F", "F0.4O0.6", ("disorder",)),
        ("Ti/Zz", "Ti", ("element-guessed",)),
        ("0.5Ti + 0.5Zz", "X", ("element-unknown",)),
        ("Ti3.5+", "Ti", ()),
    ],
)
def test_other_symbols_with_marks(symbol, formula, notes, read_text):
    found = read_text(cif_text(BOX, [f"M1 '{symbol}' 0 0 0"]))
    assert (found.formula, found.notes) == (formula, notes)


@pytest.mark.parametrize(
    ("symbols", "formula", "notes"),
    [
        (["NbZr", "Nb-Zr", "Nb Zr", "(Nb,Zr)", "Nb+5/Zr+4"], "Nb0.5SZr0.5", ("disorder", "element-guessed")),
        (["(Nb0.8Zr0.2)", "0,8Nb + 0,2Zr", "80%Nb + 20%Zr", "Nb:0.8, Zr:0.2"], "Nb0.8SZr0.2", ("disorder",)),
        (["0.8Nb+5 + 0.2Zr+4", "0.80(2)Nb + 0.20(2)Zr"], "Nb0.8SZr0.2", ("disorder",)),
        (["0.8Nb + 0.2Vac", "0.8Nb + 0.2\N{WHITE SQUARE}", "0.8Nb + 0.2[]"], "Nb0.8S", ("disorder",)),
        (["Nb0.8", "Nb0.8[]0.2"], "Nb0.8S", ("disorder",)),
        (["0.7(OH) + 0.3F"], "F0.3O0.7S", ("disorder",)),
        (["O-H", "OH2", "Oval"], "OS", ()),
        (["FeB"], "FeS", ("element-guessed",)),
        (["Fe3+", "FeIII", "Fe2.5+", "Fe0.5+"], "FeS", ()),
    ],
)
def test_the_spellings_of_a_mixture(symbols, formula, notes, read_text):
    for symbol in symbols:
        found = read_text(cif_text(BOX, [f"M1 '{symbol}' 0 0 0", "S1 S .5 .5 .5"]))
        assert (found.formula, found.notes) == (formula, notes), symbol


@pytest.mark.parametrize(
    ("labels", "stated", "formula", "notes"),
    [
        ("Nd1 N1 O1", "La N O", "NNdO", ("formula-mismatch", "element-guessed")),
        ("Nd1 N1 O1", "N2 O", "N2O", ()),
        ("Nd1 N1 O1", "La N3 O", "NNdO", ("formula-mismatch", "element-guessed")),
        ("Hf1 O1", "Zr O H", "HfO", ("formula-mismatch", "element-guessed")),
        ("Nd1 N1 O1", "N2 O Cl3", "N2O", ("formula-mismatch",)),
        ("Nd1 N1 O1", "Nd N O", "NNdO", ()),
        ("ND1 N1 O1", "N2 O", "N2O", ()),
        ("C1 CG1 O1", "C2 O", "C2O", ()),
        ("CB CG1 CG2 O1", "?", "C3O", ()),
        ("C1 CG1 O1", "?", "C2O", ("element-guessed",)),
        ("C1 CG1 O1", "C O", "CO", ("dummy-sites",)),
        ("C1 Cg1 O1", "?", "CO", ("dummy-sites",)),
        ("Na1 H2O1 O1", "Na O2", "NaO2", ()),
        ("Na1 H2O1 O1", "Na H O", "HNaO", ()),
    ],
)
def test_the_formula_settles_a_label_only_if_it_has_room(labels, stated, formula, notes, read_text):
    rows = [f"{label} ? {0.2 * place} .1 .2" for place, label in enumerate(labels.split())]
    found = read_text(cif_text(BOX, rows, header(formula=stated, z=1)))
    assert (found.formula, set(found.notes)) == (formula, set(notes))


@pytest.mark.parametrize(("row", "element"), [("H2O1 O", "O"), ("D2O O", "O"), ("W1 H2O", "O"), ("CG1 C", "C")])
def test_labels_that_fit_their_types_raise_no_flag(row, element, read_text):
    found = read_text(cif_text(BOX, [f"{row} 0 0 0"], header(formula=element, z=1)))
    assert (found.elements, found.notes) == ((element,), ())


def with_angles(text, **angles):
    """An angle of None is left out."""
    lines = [line for line in text.splitlines() if line.split(" ")[0].removeprefix("_cell_angle_") not in angles]
    return "\n".join(lines + [f"_cell_angle_{name} {value}" for name, value in angles.items() if value])


@pytest.mark.parametrize("value", ["?", ".", None])
@pytest.mark.parametrize(
    ("symbol", "cell", "angles"),
    [
        ("P 21 21 21", BOX, "alpha beta gamma"),
        ("P 1 21/c 1", (10, 11, 12, 90, 104, 90), "alpha gamma"),
        ("P 63", (10, 10, 12, 90, 90, 120), "alpha beta gamma"),
        ("R 3 :R", (10, 10, 10, 70, 70, 70), "beta gamma"),
    ],
)
def test_symmetry_fixes_open_angles(symbol, cell, angles, value, read_text):
    clean = cif_text(cell, ["C1 C .11 .23 .37"], header(symbol))
    found = read_text(with_angles(clean, **dict.fromkeys(angles.split(), value)))
    assert_same(found, read_text(clean), ("angles-assumed",))


@pytest.mark.parametrize("symbol", ["P 1", "P 1 21/c 1"])
def test_an_unknown_angle_that_symmetry_leaves_free_is_skipped(symbol, read_text):
    skip = read_text(with_angles(cif_text(BOX, ["C1 C .11 .23 .37"], header(symbol)), beta="?"))
    assert (skip.reason, "_cell_angle_beta" in skip.message) == ("cell", True)


def dotted(formula="?", z="?", multiplicities="??", zero="."):
    rows = [f"Mg1 Mg {zero} {zero} {zero} {multiplicities[0]}", f"F1 F .3 .2 {zero} {multiplicities[1]}"]
    return cif_text(BOX, rows, header("P n n m", formula, z), "symmetry_multiplicity")


@pytest.mark.parametrize("proof", [{"formula": "Mg F2", "z": 2}, {"formula": "Mg F2"}, {"multiplicities": "24"}])
def test_a_confirmed_dot_is_zero(proof, read_text):
    assert_same(read_text(dotted(**proof)), read_text(dotted(zero=0)), ("zeros-assumed",))


@pytest.mark.parametrize("proof", [{}, {"formula": "Mg F", "z": 8}, {"multiplicities": "28"}])
def test_an_unconfirmed_dot_is_unknown(proof, read_text):
    assert read_text(dotted(**proof)).reason == "coordinates"


def test_three_dots_on_a_general_position_are_an_atom_that_was_not_found(read_text):
    text = cif_text(BOX, ["Mg1 Mg . . .", "F1 F .3 .2 .1"], header("P 1", "Mg F", 1))
    assert read_text(text).reason == "coordinates"


@pytest.mark.parametrize("number", ["10.5", "101.5", "0.125(3)", "-0.25", "0.75"])
def test_decimal_commas(number, read_text):
    clean = cif_text((10.5, 11, 12, 90, 101.5, 90), ["C1 C 0.125(3) -0.25 0 0.75"], header("P -1"), "occupancy")
    found = read_text(clean.replace(f" {number}", f" {number.replace('.', ',')}"))
    assert_same(found, read_text(clean), ("disorder", "decimal-comma"))


MATRIX_NAMES = [
    ("_atom_sites_{}_transform.mat_{}{}", "_atom_sites_{}_transform.vec_{}"),
    ("_atom_sites_{}_tran_matrix_{}{}", "_atom_sites_{}_tran_vector_{}"),
    ("_atom_sites.{}_transf_matrix[{}][{}]", "_atom_sites.{}_transf_vector[{}]"),
    None,  # as lists
]


@pytest.mark.parametrize("names", MATRIX_NAMES)
@pytest.mark.parametrize("direction", ["Cartn", "fract"])
def test_the_cartesian_matrix_under_each_of_its_names(direction, names, rng, read_text):
    crystal, origin = random_crystal(rng, 2), np.array([0.7, -1.1, 0.4])
    clean = crystal.cif().replace("\nx,y,z", "\nx,y,z\n-x,-y,-z")  # so that the origin matters
    lines = clean.replace("fract_", "Cartn_").splitlines()[:-2]
    lines += [f"{e} {e} {x} {y} {z}" for e, (x, y, z) in zip(crystal.elements, crystal.points + origin, strict=True)]
    matrix, vector = crystal.cell.T, origin
    if direction == "fract":
        matrix, vector = np.linalg.inv(matrix), -np.linalg.solve(matrix, vector)
    if names:
        lines += [f"{names[0].format(direction, i + 1, j + 1)} {value}" for (i, j), value in np.ndenumerate(matrix)]
        lines += [f"{names[1].format(direction, i + 1)} {value}" for i, value in enumerate(vector)]
    else:
        lines.append(f"_atom_sites_{direction}_transform.matrix {matrix.tolist()}".replace(",", ""))
        lines.append(f"_atom_sites_{direction}_transform.vector {vector.tolist()}".replace(",", ""))
    expected = read_text(clean)
    assert_same(read_text("\n".join(lines)), expected, expected.notes)


@pytest.mark.parametrize(
    ("usual", "alias"),
    [
        ("_atom_site_label", "_atom_site.id"),
        ("_atom_site_symmetry_multiplicity", "_atom_site.site_symmetry_multiplicity"),
        ("_space_group_name_H-M_alt", "_space_group.name_H-M_full"),
        ("_space_group_name_H-M_alt", "_symmetry.space_group_name_H-M"),
        ("_space_group_name_H-M_alt 'P n n m'", "_symmetry.space_group_name_Hall '-P 2 2n'"),
        ("_space_group_name_H-M_alt 'P n n m'", "_space_group.name_Hall '-P 2 2n'"),
    ],
)
def test_aliases(usual, alias, read_text):
    text = dotted(multiplicities="24").replace("Mg1 Mg", "Mg1 ?")
    assert_same(read_text(text.replace(usual, alias)), read_text(text), ("zeros-assumed",))
