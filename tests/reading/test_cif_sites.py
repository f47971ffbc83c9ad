"""Elements, dummies, merging, disorder and the flags that they raise."""

import numpy as np
import pytest

from pdd_cli import emd, pdd
from tests.crystals import cif_text, random_crystal

BOX = (10, 10, 10, 90, 90, 90)
P1 = "_symmetry_space_group_name_H-M P1\n"


def with_occupancy(*atoms, symmetry=P1):
    return cif_text(BOX, atoms, symmetry, "occupancy")


@pytest.mark.parametrize(
    ("label", "kind", "formula", "element", "notes"),
    [
        ("Fe1", "Fe3+", "?", "Fe", ()),
        ("O1", "O-2", "?", "O", ()),
        ("CL1", "CL", "?", "Cl", ()),
        ("CA", "C", "?", "C", ()),
        ("T1", "Si", "?", "Si", ()),
        ("D1", "D", "?", "H", ("isotopes",)),
        ("Ho1", "H", "?", "H", ()),
        ("Wat1", "?", "?", "O", ()),
        ("OW2", ".", "?", "O", ()),
        ("SiT1", "?", "?", "Si", ()),
        ("Co1", "?", "?", "Co", ()),
        ("CO1", "?", "C", "C", ()),
        ("CO1", "?", "Co", "Co", ()),
        ("CO1", "?", "?", "Co", ("element-guessed",)),
        ("NH4", "?", "?", "N", ("element-guessed",)),
        ("M1", "?", "?", "X", ("element-unknown",)),
        ("N1", "O", "?", "O", ("label-mismatch",)),
        ("Cl1", "C", "?", "C", ("label-mismatch",)),
        ("Fe1", "Fe", "Ni", "Fe", ("formula-mismatch",)),
        ("O1", "O", "H2 O", "O", ("formula-mismatch-hydrogen",)),
    ],
)
def test_elements(label, kind, formula, element, notes, read_text):
    found = read_text(cif_text(BOX, [f"{label} {kind} 0 0 0"], f"{P1}_chemical_formula_sum '{formula}'"))
    assert (found.elements, found.notes) == ((element,), notes)


@pytest.mark.parametrize(
    ("formula", "z", "agrees"),
    [
        ("Ca (O H)2", 2, True),
        ("CaH2O2", 2, True),
        ("CA H2 O2", "?", True),
        ("Ca2 H4 O4", 2, True),
        ("Ca H2 O2", 4, False),
        ("Ca H2 O3", "?", False),
    ],
)
def test_the_stated_formula_is_checked(formula, z, agrees, read_text):
    atoms = [f"{element} {element} 0.{place} 0 0" for place, element in enumerate(["Ca", "O", "O", "H", "H"] * 2)]
    found = read_text(cif_text(BOX, atoms, f"{P1}_chemical_formula_sum '{formula}'\n_cell_formula_units_Z {z}"))
    assert (found.formula, found.notes) == ("CaH2O2", () if agrees else ("formula-mismatch",))


@pytest.mark.parametrize(
    "row", ["Q1 C .5 .5 .5 1 d", "Q2 Q .5 .5 .5 1 d", "Cg1 ? .5 .5 .5 1 d", "C9 C .5 .5 .5 0 d", "C9 C ? ? ? 1 dum"]
)
def test_dummies_are_not_atoms(row, read_text):
    found = read_text(cif_text(BOX, ["S1 S 0 0 0 1 d", row], P1, "occupancy calc_flag"))
    assert (found.formula, found.notes) == ("S", ("dummy-sites",))


def test_hydrogens(read_text):
    text = cif_text(BOX, ["O O 0 0 0", "H H 0.1 0 0", "D D 0 0.1 0", "H H ? ? ?"])
    assert (read_text(text).formula, read_text(text).notes) == ("H2O", ("hydrogens-unplaced", "isotopes"))
    assert read_text(text, hydrogens=False).formula == "O"
    assert read_text(cif_text(BOX, ["H H 0 0 0"]), hydrogens=False).reason == "no-atoms"


@pytest.mark.parametrize("stated", [False, True])
def test_cartesian_coordinates(stated, rng, read_text):
    crystal = random_crystal(rng, 5)
    clean = read_text(crystal.cif())
    axes = crystal.cell if stated else clean.lattice
    lines = crystal.cif().replace("fract_", "Cartn_").splitlines()[:-5]
    lines += [f"{e} {e} {x} {y} {z}" for e, (x, y, z) in zip(crystal.elements, crystal.sites @ axes, strict=True)]
    lines += [
        f"_atom_sites_Cartn_tran_matrix_{j + 1}{i + 1} {value}" for (i, j), value in np.ndenumerate(axes) if stated
    ]
    found = read_text("\n".join(lines))
    assert emd(pdd(found), pdd(clean)) < 1e-10
    assert found.notes == (() if stated else ("axes-assumed",))


def test_close_points_become_their_mean_across_the_cell_edge(read_text):
    text = with_occupancy("C C 0.99 0 0 0.5", "C C 0.02 0 0 0.5", "O O 0.2 0 0 1")
    found = read_text(text)
    assert (found.formula, pdd(found, 1).rows.tolist()) == ("CO", [[pytest.approx(1.95)]])
    assert len(read_text(text, merge_distance=0.2).points) == 3


@pytest.mark.parametrize(
    ("atoms", "formula"),
    [
        (["Fe Fe 0 0 0 0.3", "Mg Mg 0 0 0 0.7"], "Fe0.3Mg0.7"),
        (["Fe Fe2+ 0 0 0 0.5", "Fe Fe3+ 0 0 0 0.5"], "Fe"),
        (["Fe Fe 0 0 0 0.5", "Fe Fe 1 0 0 0.5"], "Fe0.5"),
        (["Fe Fe 0 0 0 1", "Fe Fe 0 0 0 1"], "Fe"),
    ],
)
def test_shared_sites_count_each_atom_once(atoms, formula, read_text):
    found = read_text(with_occupancy(*atoms))
    assert (len(found.points), found.formula) == (1, formula)


def test_an_endless_chain_keeps_its_points(read_text):
    found = read_text(with_occupancy(*(f"Li Li {n / 40} 0 0 0.1" for n in range(40))))
    assert (len(found.points), found.notes) == (40, ("disorder",))


def test_disorder_rules(read_text):
    atoms = ["S S 0 0 0 1 .", "O O .2 0 0 .3 2", "O O 0 .2 0 .7 1", "N N .5 .5 .2 .6 2", "N N .5 .2 .5 .4 1"]
    atoms += [
        "Fe Fe .7 .7 .7 .2 .",
        "Mg Mg .7 .7 .7 .8 .",
        "C C .3 .8 .3 .45 .",
        "C C .36 .8 .3 .55 .",
        "K K .8 .3 .8 .1 .",
    ]
    text = cif_text(BOX, atoms, P1, "occupancy disorder_group")
    major = cif_text(BOX, [" ".join(atoms[row].split()[:5]) for row in (0, 2, 3, 6, 8, 9)])
    assert len(read_text(text).points) == 9
    assert read_text(text, disorder="skip").reason == "disorder"
    assert read_text(major, disorder="skip").notes == ()
    found = read_text(text, disorder="major")
    assert (found.formula, found.notes) == (read_text(major).formula, ("disorder",))
    assert emd(pdd(found), pdd(read_text(major))) < 1e-12


def test_limits_on_atoms(read_text, rng):
    general = [f"C C {x} {y} {z}" for x, y, z in rng.random((6000, 3))]
    found = read_text(cif_text((900, 900, 900, 90, 90, 90), general, "_symmetry_space_group_name_H-M Fm-3m"))
    assert (found.reason, "250,000" in found.message) == ("too-large", True)
    assert read_text(cif_text(BOX, ["C C 0 0 0"] * 30_000)).reason == "too-large"
    assert read_text(cif_text((5, 5, 5, 90, 90, 0.01), ["C C 0 0 0"])).reason == "cell"
