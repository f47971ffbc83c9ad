"""What the CIF reader hands to the later stages: fields, occupancies, symmetry and formulas."""

import numpy as np
import pytest

from pdd_cli.crystals.build import build_crystals
from pdd_cli.crystals.composition import composition_key, parse_formula
from pdd_cli.crystals.naming import conventional
from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.symmetry import listed_symmetry
from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif.block_statements import read_statements
from pdd_cli.settings import Settings
from tests.crystals import cif_text

BOX = (10, 11, 12, 90, 90, 90)
ORDERED = cif_text(BOX, ["Na Na 0 0 0", "Cl Cl .5 .5 .5"])
DISORDERED = cif_text(
    BOX,
    ["Fe Fe 0 0 0 .3", "Mg Mg 0 0 0 .7", "O O .1 .2 .3 1", "H H .3 .2 .3 .25", "K K .51 .5 .5 .5"],
    "_space_group_name_H-M_alt P-1",
    "occupancy",
)


def build(*texts, **settings):
    stated, _ = read_statements([text.encode() for text in texts])
    return build_crystals(stated, Settings(**settings))


def test_named_items_are_read_in_any_spelling():
    texts = [ORDERED + "_Refine.ls_R 0.031(2)\n_energy -4e1", ORDERED + "_energy high\nloop_\n_refine_ls_r 1 2"]
    _, values = read_statements([text.encode() for text in texts], ["refine_ls_r", "_ENERGY", "cell.length_b", "no"])
    np.testing.assert_array_equal(values, [[0.031, -40, 11, np.nan], [np.nan, np.nan, 11, np.nan]])


def test_numbers_are_read_as_python_reads_them(rng):
    words = [f"{value:.{rng.integers(13)}f}" for value in rng.uniform(-2, 12, 2000)]
    spoilt = [f"0.{'1' * before}{mark}{'2' * after}" for mark in ":*x." for before in range(4) for after in range(5)]
    _, values = read_statements([f"_a {word}".encode() for word in words + spoilt], ["a"])
    np.testing.assert_array_equal(values[:, 0], [*map(float, words), *[np.nan] * len(spoilt)])


@pytest.mark.parametrize(
    ("settings", "shares"),
    [
        ({}, [("H", 250), ("H", 250), ("Mg", 700), ("Fe", 300)]),
        ({"hydrogens": False}, [("Mg", 700), ("Fe", 300)]),
        ({"disorder": "major"}, []),
    ],
)
def test_mixed_and_partly_occupied_points_have_shares(settings, shares):
    built = build(ORDERED, "", DISORDERED, ORDERED, **settings)
    assert built.occupancies.sizes.tolist() == [0, len(shares), 0]
    found = sorted(built.occupancies.shares[:, 1:].tolist())
    assert [(SYMBOLS[element], parts) for element, parts in found] == shares
    main_elements = built.crystals.take(np.array([1])).elements & 0xFF
    for point, element, _ in built.occupancies.shares:
        assert SYMBOLS[main_elements[point]] == SYMBOLS[element].replace("Fe", "Mg")


def test_a_formula_gives_back_its_key():
    built = build(ORDERED, DISORDERED)
    assert parse_formula("Fe0.3Mg0.7O2") == {26: 300, 12: 700, 8: 2000}
    assert [composition_key(parse_formula(formula)) for formula in built.formulas] == built.compositions.tolist()


@pytest.mark.parametrize(
    ("hill", "usual"),
    [("O2Ti", "TiO2"), ("ClNa", "NaCl"), ("CCaO3", "CaCO3"), ("CSi", "SiC"), ("C6H5NO2", "C6H5NO2"), ("H3N", "NH3")],
)
def test_conventional_formulas(hill, usual):
    assert conventional(hill) == usual


def test_every_element_has_a_conventional_place():
    assert sorted(conventional("O9".join(SYMBOLS))) == sorted("O9".join(SYMBOLS))


def test_listed_symmetry_must_be_a_group():
    assert len(listed_symmetry(["-x,-y,-z"]).groups[0].matrices) == 2
    for operators in (["-y,x,z"], ["x,y"]):
        with pytest.raises(Unreadable):
            listed_symmetry(operators)
