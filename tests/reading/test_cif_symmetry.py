"""Operators, symbols and the choice among settings. gemmi's own expansion is the oracle."""

import gemmi
import numpy as np
import pytest

from pdd_cli import amd, emd, pdd
from tests.crystals import cif_text

ATOMS = ["C1 C 0.0731 0.1913 0.3371", "N1 N 0.4139 0.0817 0.1571"]
CUBE = (31, 31, 31, 90, 90, 90)


def cell_for(group):
    if group.crystal_system_str() == "monoclinic":
        return (21, 23, 27, *(101 if axis == group.monoclinic_unique_axis() else 90 for axis in "abc"))
    if group.ext == "R":
        return (27, 27, 27, 71, 71, 71)
    return {
        "triclinic": (21, 23, 27, 83, 97, 101),
        "orthorhombic": (21, 23, 27, 90, 90, 90),
        "tetragonal": (23, 23, 27, 90, 90, 90),
        "cubic": CUBE,
    }.get(group.crystal_system_str(), (23, 23, 27, 90, 90, 120))


def expanded(group, atoms=ATOMS):
    rows = [atom.split() for atom in atoms]
    images = [(e, op.apply_to_xyz(list(map(float, xyz)))) for _, e, *xyz in rows for op in group.operations()]
    return cif_text(cell_for(group), [f"{e} {e} {x} {y} {z}" for e, (x, y, z) in images])


def operators(*triplets, tag="_symmetry_equiv_pos_as_xyz"):
    return "\n".join(["loop_", tag, *triplets, ""])


def symbol(text):
    return f"_symmetry_space_group_name_H-M '{text}'\n"


def formula(text, z):
    return f"_chemical_formula_sum '{text}'\n_cell_formula_units_Z {z}\n"


def assert_same(found, expected):
    assert hasattr(found, "points"), found
    assert len(found.points) == len(expected.points)
    assert amd(found, 20) == pytest.approx(amd(expected, 20), abs=1e-9)


def test_every_tabulated_setting_by_operators_hall_and_symbol(read_text):
    for group in list(gemmi.spacegroup_table())[:530]:
        expected = read_text(expanded(group))
        listed = operators(*(op.triplet() for op in group.operations()))
        for symmetry in (
            listed,
            f"_space_group_name_Hall\n;{group.hall}\n;",
            symbol(group.xhm()),
            symbol(group.xhm().replace(" ", "")),
        ):
            assert_same(read_text(cif_text(cell_for(group), ATOMS, symmetry)), expected)


SPELLINGS = {
    "P 1 21/c 1": ["P21/c", "P 2_1/c", "P2(1)/c", "p 21/C", "P2~1~/c", "P 21/c (No. 14)", "P2₁/c"],
    "P 1 1 21/a": ["P 21/a"],
    "P 1 21/n 1": ["P21/n"],
    "P -1": ["P1-", "P 1bar", "P\\-1"],
    "P n m a": ["P 21/n 21/m 21/a", "P21/n21/m21/a", "Pnma S"],
    "P 21 21 2": ["P 21 21 2"],
    "C m c a": ["Cmce", "C 2/m 2/c 21/e"],
    "A b m 2": ["Aem2"],
    "P 42/m n m": ["P 42/m 21/n 2/m"],
    "P 63/m m c": ["P 63/m 2/m 2/c", "194"],
    "P -3 1 m": ["P -3 1 2/m"],
    "R -3 c:H": ["R-3c", "R -3 2/c", "R -3 c H", "R-3c (hexagonal axes)", "R -3 c HR"],
    "R -3 c:R": ["R-3c", "R -3 c R", "R-3c rhombohedral axes"],
    "F m -3 m": ["Fm3m", "F 4/m -3 2/m"],
    "P a -3": ["Pa3", "P 21/a -3"],
    "F d -3 m:1": ["Fd-3m S", "Fd3m:1", "F d -3 m (origin choice 1)", "F d -3 m 1", "Fd-3m (origin at -43m)"],
    "F d -3 m:2": [
        "Fd-3m Z",
        "F 41/d -3 2/m :2",
        "Fd-3m O2",
        "Fd-3m origin 2",
        "Fd-3m [2]",
        "Fd-3m (origin at centre)",
    ],
}


@pytest.mark.parametrize(("name", "spelling"), [(name, each) for name in SPELLINGS for each in SPELLINGS[name]])
def test_symbol_spellings(name, spelling, read_text):
    group = gemmi.SpaceGroup(name)
    assert_same(read_text(cif_text(cell_for(group), ATOMS, symbol(spelling))), read_text(expanded(group)))


P21C = gemmi.SpaceGroup("P 1 21/c 1")
FULL = ["x,y,z", "-x,-y,-z", "-x,y+1/2,-z+1/2", "x,-y+1/2,z+1/2"]


@pytest.mark.parametrize(
    ("symmetry", "notes"),
    [
        (operators("+X,+Y,+Z", "'-x, -y, -z'", "-x,.5+y,1/2-z", '"1*x,-0.500-y,z-1/2"'), ()),
        (operators(*FULL, *FULL), ()),
        (
            operators(
                *(f"{n} {each.replace(',', ', ')}" for n, each in enumerate(FULL, 1)),
                tag="_symmetry_equiv_pos_site_id\n_symmetry_equiv_pos_as_xyz",
            ),
            ("repaired-syntax",),
        ),
        (operators(*FULL[1:]), ("symmetry-repaired",)),
        (operators(*FULL[:3]) + symbol("P 21/c"), ("symmetry-repaired",)),
        (operators(*FULL[:3], "x,-y+1/2") + symbol("P 21/c"), ("symmetry-repaired",)),
        (operators(*FULL) + symbol("P 1"), ("symmetry-conflict",)),
        (operators("?") + symbol("P 21/c"), ()),
        (operators("x,y,z") + symbol("P 21/c") + formula("C N", 4), ("setting-inferred", "symmetry-repaired")),
        ("_space_group_name_Hall '-P 2ybc'\n" + symbol("P 21/n"), ("symmetry-conflict",)),
        (
            operators(
                *(f"{each},{sign}1" for each, sign in zip(FULL, "+-+-", strict=True)),
                tag="_space_group_symop_magn_operation.xyz",
            ),
            ("magnetic",),
        ),
    ],
)
def test_operator_lists(symmetry, notes, read_text):
    found = read_text(cif_text(cell_for(P21C), ATOMS, symmetry))
    assert_same(found, read_text(expanded(P21C)))
    assert found.notes == notes


def test_magnetic_centring_is_applied(read_text):
    group = gemmi.SpaceGroup("C 1 2 1")
    symmetry = operators("x,y,z,+1", "-x,y,-z,-1", tag="_space_group_symop_magn_operation.xyz")
    symmetry += operators("x,y,z,+1", "x+1/2,y+1/2,z,-1", tag="_space_group_symop_magn_centering.xyz")
    assert_same(read_text(cif_text(cell_for(group), ATOMS, symmetry)), read_text(expanded(group)))


def test_decimal_thirds_and_a_free_origin(read_text):
    group = gemmi.SpaceGroup("P 31")
    thirds = operators("x,y,z", "-y,x-y,z+0.333", "y-x,-x,z+0.6666")
    assert_same(read_text(cif_text(cell_for(group), ATOMS, thirds)), read_text(expanded(group)))
    assert len(read_text(cif_text(CUBE, ATOMS, operators("x,y,z", "0.274-x,-y,0.34-z"))).points) == 4


@pytest.mark.parametrize(("site", "z", "atoms"), [("0 0 0", 8, 8), ("0 0 0", 16, 16), ("0.125 0.125 0.125", 8, 8)])
def test_the_formula_settles_the_origin(site, z, atoms, read_text):
    found = read_text(cif_text(CUBE, [f"Si Si {site}"], symbol("F d -3 m") + formula("Si", z)))
    assert (len(found.points), found.notes) == (atoms, ("setting-inferred",))


@pytest.mark.parametrize(
    ("symmetry", "reason"),
    [
        (symbol("F d -3 m"), "symmetry-ambiguous"),
        (symbol("F d -3 m") + formula("C N", 7), "symmetry-ambiguous"),
        ("_space_group_IT_number 62", "symmetry-ambiguous"),
        (operators("x,y,z") + symbol("P 21/c"), "symmetry-ambiguous"),
        (operators(*FULL[:3]), "symmetry"),
        (operators("x,y,z", "nonsense"), "symmetry"),
        (symbol("Q 7"), "symmetry"),
        (symbol("P 21/c (a,b,c+1/4)") + "_space_group_IT_number 14", "symmetry"),
        (symbol("P 63/m m c"), "symmetry"),
        ("_space_group_magn.name_BNS Pn'ma", "symmetry"),
        (formula("C N", 4), "symmetry"),
        (symbol("P 1") + symbol("P -1"), "duplicate-tag"),
        (operators(*(f"x+{n}/7000,y,z" for n in range(7000))), "too-large"),
    ],
    ids=range(13),
)
def test_open_or_broken_symmetry_is_skipped(symmetry, reason, read_text):
    assert read_text(cif_text(CUBE, ATOMS, symmetry)).reason == reason


def test_no_symmetry_at_all_is_p1_and_flagged(read_text):
    found = read_text(cif_text(CUBE, ATOMS, ""))
    assert (len(found.points), found.notes) == (2, ("p1-assumed",))


@pytest.mark.parametrize("third", [("0.33", "0.67"), ("0.333", "0.667"), ("0.33333", "0.66667"), ("1/3", "2/3")])
def test_a_rounded_special_position_lands_on_it(third, read_text):
    cell = (3.2, 3.2, 5.2, 90, 90, 120)
    exact = read_text(cif_text(cell, [f"Mg Mg {1 / 3} {2 / 3} 0.25", f"Mg Mg {2 / 3} {1 / 3} 0.75"]))
    found = read_text(cif_text(cell, [f"Mg Mg {third[0]} {third[1]} 0.25"], symbol("P 63/m m c")))
    assert len(found.points) == 2
    assert emd(pdd(found), pdd(exact)) < 1e-12


@pytest.mark.parametrize("cell", [(6, 6, 6, 90, 90, 90), (6, 6.004, 6, 90, 90, 90)])
def test_rows_of_distinct_sites_stand_for_all_sites(cell, tmp_path):
    """The store computes one row per orbit, unless the cell breaks the symmetry. The library computes them all."""
    import pdd_cli
    from tests.running import pdd as command

    (tmp_path / "a.cif").write_text(cif_text(cell, [*ATOMS, "O O 0.02 0.02 0.02", "S S 0.5 0.5 0.5"], symbol("P a -3")))
    command("compute", "a.cif", "-o", "store")
    with pdd_cli.open_store("store") as store:
        assert store.moments[0] == pytest.approx(np.ravel(pdd_cli.moments(pdd(store.structure("a.cif")))), abs=1e-10)
