"""What a record says and no comparison sees is read or flagged, and ordinary records raise no alarm."""

from pathlib import Path

import ase.db
import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.calculators.singlepoint import SinglePointCalculator
from ase.io.jsonio import encode
from ase.spacegroup import crystal as from_space_group

import pdd_cli
from tests.reading.records_of import cubic, cubic_cif

CELL = "".join(f"_cell_length_{edge} 6\n" for edge in "abc")
CELL += (
    "".join(f"_cell_angle_{angle} 90\n" for angle in ("alpha", "beta", "gamma")) + "_symmetry_equiv_pos_as_xyz x,y,z\n"
)
SITES = "loop_\n_atom_site_label\n_atom_site_type_symbol\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n"
ROWS = "Fe1 Fe 0 0 0\nO1 O .5 0 0\nFe2 Fe .5 .5 .5\n"
RES = "TITL a\nCELL 0.7 6 6 6 90 90 90\nLATT -1\nSFAC Fe O\n"
RES += "FE1 1 0.0 0.0 0.0 11\n{}O1 2 0.5 0.0 0.0 11\nHKLF 4\n{}END\n{}"
POSCAR = "a\n1\n6 0 0\n0 6 0\n0 0 6\n{}\n1 1\nDirect\n0 0 0 {}\n.5 .5 .5 {}\n{}"
FRAME = '2\nLattice="6 0 0 0 6 0 0 0 6" {}\n{} 0 0 0 {}\n{} 3 3 3 {}\n'
COLUMNS = "Properties=species:S:1:pos:R:3"


def notes_of(name, text):
    Path(name).write_text(text)
    (structure,) = pdd_cli.read(name)
    return " ".join(structure.notes)


@pytest.mark.parametrize(
    ("rows", "more", "expected"),
    [
        (ROWS, "loop_\n_atom_site_aniso_label\n_atom_site_aniso_U_11\nFe1 0.1\n_cell_wave_vector_x ?\n", ""),
        (ROWS, SITES + ROWS, ""),
        (ROWS, "loop_\n_atom_site_displace_Fourier_id\n_atom_site_displace_Fourier_axis\n1 x\n", "data-passed-over"),
        (ROWS, "_cell_wave_vector_x 0.31\n", "data-passed-over"),
        (ROWS, "_space_group_ssg_name P1(abg)0\n", "data-passed-over"),
        (ROWS, "loop_\n_atom_site_label\n_atom_site_occupancy\nO1 1\nFe2 1\nFe1 1\n", "data-passed-over"),
        (ROWS, "loop_\n_atom_site_Cartn_x\n_atom_site_Cartn_y\n_atom_site_Cartn_z\n1 2 3\n", "data-passed-over"),
        (ROWS, f"save_other\n{SITES}Cu1 Cu 0 0 0\nsave_\n", "second-structure"),
        (ROWS, "loop_\n_space_group_symop_operation_xyz\nx,y,z\n-x,-y,-z\n", "symmetry-conflict"),
        (ROWS.replace(" Fe ", " Fe3+ ").replace(" O ", " O2- "), "", ""),
        (ROWS.replace(" Fe ", " Fe3+ ", 1).replace(" Fe ", " Fe2+ "), "", "mixed-valence"),
        (ROWS + "D1 D 0 .3 0\n", "", "isotopes"),
        ("_atom_site_attached_hydrogens\nO1 O 0 0 0 0\n", "", ""),
        ("_atom_site_attached_hydrogens\nO1 O 0 0 0 2\n", "", "hydrogens-unplaced"),
    ],
)
def test_cif(rows, more, expected):
    assert notes_of("a.cif", f"data_a\n{CELL}{SITES}{rows}{more}") == expected


def test_a_second_list_of_atoms_with_other_elements_does_not_replace_the_first():
    Path("a.cif").write_text(f"data_a\n{CELL}{SITES}{ROWS}{SITES}{ROWS.replace('Fe', 'Co')}")
    skips = []
    assert not pdd_cli.read("a.cif", on_skip=skips.append)
    assert skips[0].reason == "duplicate-tag"


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (("", "", "WGHT 0.1 0.2\nQ1 1 0.1 0.2 0.3 11.0 0.05 0.3\n"), ""),
        (("", "The figures below are from the refinement\nR1 = 0.03\n", ""), ""),
        (("+more.atoms\n", "", ""), "outside-data"),
        (("", "", "   1   0   0   12.5    1.0\n"), "outside-data"),
        (("", "   1   0   0   12.5    1.0\n", ""), "outside-data"),
        (("", "O2 2 0.0 0.5 0.0 11\n", ""), "data-passed-over"),
        (("  O2 2 0.0 0.5 0.0 11\n", "", ""), "data-passed-over"),
        (("HFIX 83 O1\n", "", ""), "hydrogens-unplaced"),
    ],
)
def test_res(parts, expected):
    assert notes_of("a.res", RES.format(*parts)) == expected


@pytest.mark.parametrize("title", ["a 0 27 -1 0 4 2 (P1) n - 1", ""])
@pytest.mark.parametrize(("spin", "expected"), [(2.1, ""), (-2.1, "magnetic")])
def test_the_spins_of_airss_and_pymatgen(title, spin, expected):
    atoms = f"Fe 1 0 0 0 1.0 2.1\nFe 1 0.5 0.5 0.5 1.0 {spin}"
    text = f"TITL {title}\nCELL 1.5 3 3 3 90 90 90\nLATT -1\nSFAC Fe\n{atoms}\nEND\n"
    assert notes_of("a.res", text) == expected


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (("Fe Fe", "Fe", "Fe", "\n0 0 0\n0 0 0\nMade by a script on 2020-01-31\n"), ""),
        (("Fe Fe", "", "", "MAGMOM = 4 -4\n"), "data-passed-over"),
        (("Fe Fe", "", "", "\n0 0 0\n"), "data-passed-over"),
        (("Fe Fe", "", "", "# MAGMOM = 4 -4\n"), "data-passed-over"),
        (("Fe Fe", "4.0", "-4.0", ""), "data-passed-over"),
        (("Fe Fe", "Fe 1.0", "Fe 0.5", ""), "data-passed-over"),
        (("Fe Fe", "1 ! at 0.0", "T T F 2", ""), ""),
        (("Fe/Co O", "", "", ""), "element-guessed"),
        (("Fe_pv/4a1c O/e5", "", "", ""), ""),
        (("Fe Fe", "", "", '{"coords": [[0, 0, 0]]}\n'), "data-passed-over"),
        (("Fe1 Fe2", "", "", ""), "data-passed-over"),
        (("Fe_up Fe_dn", "", "", ""), "magnetic"),
        (("Fe Fe", "Fe,spin=4", "Fe,spin=-4", ""), "magnetic"),
        (("Fe Fe", "Fe2+", "Fe3+", ""), "mixed-valence"),
        (("Fe Fe", "Fe", "Co", ""), "label-mismatch"),
        (("Li D", "", "", ""), "isotopes"),
        (("Xa Xb", "", "", ""), "element-unknown"),
    ],
)
def test_poscar(parts, expected):
    assert notes_of("POSCAR", POSCAR.format(*parts)) == expected


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (("magmom=-4.2", "Fe", "", "Fe", ""), ""),
        (('magmoms="2 -2"', "Fe", "", "Fe", ""), "magnetic"),
        ((f"{COLUMNS}:dft_magmoms:R:1", "Fe", "+2", "Fe", "-2"), "magnetic"),
        ((f"{COLUMNS}:magnetization:R:1", "Fe", "+2", "Fe", "-2"), "magnetic"),
        ((f"{COLUMNS}:dft_mag:R:1", "Fe", "+2", "Fe", "-2"), "magnetic"),
        ((f"{COLUMNS}:momenta:R:3", "Fe", "1 0 0", "Fe", "-1 0 0"), ""),
        ((COLUMNS, "Fe", "0.5", "Fe", "0.5"), "data-passed-over"),
        (("", "Fe", "0.5", "Fe", "0.5"), "data-passed-over"),
        (('occupancy="1 0.5"', "Fe", "", "Fe", ""), "disorder"),
        (("occupancy=partial", "Fe", "", "Fe", ""), "data-passed-over"),
        (('occupancies="1 0.5"', "Fe", "", "Fe", ""), "disorder"),
        (('REF_magmoms="2 -2"', "Fe", "", "Fe", ""), "magnetic"),
        ((f"{COLUMNS}:site_occupancy:R:1", "Fe", "1", "Fe", "0.5"), "data-passed-over"),
        ((COLUMNS, "Fe0.5Co0.5", "", "O", ""), "element-guessed"),
        ((f"{COLUMNS}:initial_positions:R:3", "Fe", "0 0 0", "Fe", "2 2 2"), "second-structure"),
        ((f"{COLUMNS}:pos_relaxed:R:3:mass:R:1", "Fe", "0 0 0 56", "Fe", "2 2 2 56"), "second-structure"),
        ((f"{COLUMNS}:frac_pos:R:3", "Fe", "0 0 0", "Fe", ".5 .5 .5"), ""),
        ((COLUMNS, "1", "", "2", ""), "element-guessed"),
        ((COLUMNS, "Li", "", "D", ""), "isotopes"),
    ],
)
def test_extended_xyz(parts, expected):
    assert notes_of("a.xyz", FRAME.format(*parts)) == expected


@pytest.mark.parametrize("name", ["a.extxyz", "a.traj", "a.db"])
def test_one_number_a_site_is_magnetic_if_an_element_has_both_signs(name):
    cases = [((3, -3, 0), True), ((3, 3, -1), False), ((3, -0.4, 0), False), ((0.6, -0.6, 0), True), ((0, 0, 0), False)]
    frames = [Atoms("Fe2O", [(0, 0, 0), (2, 2, 2), (2, 0, 0)], cell=[4] * 3, pbc=True) for _ in range(10)]
    for (moments, _), initial, final in zip(cases, frames[:5], frames[5:], strict=True):
        initial.set_initial_magnetic_moments(moments)
        final.calc = SinglePointCalculator(final, magmoms=moments)
    ase.io.write(name, frames)
    notes = {each.id: each.notes for each in pdd_cli.read(name)}
    assert [notes[f"{name}#{number}"] == ("magnetic",) for number in range(1, 11)] == [each for _, each in cases] * 2


@pytest.mark.parametrize("name", ["a.extxyz", "a.traj", "a.db"])
@pytest.mark.parametrize(("masses", "notes"), [((6.94, 1.008), ()), ((6.94, 2.014), ("isotopes",))])
def test_masses(name, masses, notes):
    ase.io.write(name, Atoms("LiH", [(0, 0, 0), (2, 2, 2)], cell=[4] * 3, pbc=True, masses=masses))
    assert pdd_cli.read(name)[0].notes == notes


@pytest.mark.filterwarnings("ignore:scaled_positions")
@pytest.mark.parametrize("name", ["a.traj", "a.db"])
@pytest.mark.parametrize(
    ("second", "formula", "note"), [("Cl", "Cl0.5Na", "disorder"), ("Na", "Na", "data-passed-over")]
)
def test_occupancies_whose_kinds_of_site_ase_has_lost(name, second, formula, note):
    atoms = from_space_group(["Na", second], [(0, 0, 0), (0.5, 0.5, 0.5)], cellpar=[4] * 3, occupancies=[1, 0.5])
    if name == "a.db":
        ase.db.connect(name).write(atoms, data={"occupancy": atoms.info["occupancy"]})
    else:
        ase.io.write(name, atoms)
    (structure,) = pdd_cli.read(name)
    assert (structure.formula.removesuffix("2"), structure.notes) == (formula, (note,))


@pytest.mark.parametrize("name", ["a.extxyz", "a.json"])
@pytest.mark.parametrize(("states", "notes"), [((3, 3, -2), ()), ((2, 3, -2), ("mixed-valence",))])
def test_the_oxidation_states_that_pymatgen_gives_to_ase(name, states, notes):
    atoms = Atoms("Fe2O", [(0, 0, 0), (2, 2, 2), (2, 0, 0)], cell=[4] * 3, pbc=True)
    atoms.set_array("oxi_states", np.array(states, float))
    if name == "a.json":
        Path(name).write_text(encode(atoms))
    else:
        ase.io.write(name, atoms)
    assert pdd_cli.read(name)[0].notes == notes


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("atom", "expected"),
    [("Fe 0 0 0", ""), ("Fe 0 0 0 MIXTURE:( 1 0.5 )", "data-passed-over"), ("H:D 0 0 0", "isotopes")],
)
def test_what_ase_loses_of_a_castep_cell(atom, expected):
    blocks = {"LATTICE_CART": "4 0 0\n0 4 0\n0 0 4", "POSITIONS_FRAC": f"{atom}\nO .5 .5 .5"}
    text = "".join(f"%BLOCK {name}\n{rows}\n%ENDBLOCK {name}\n" for name, rows in blocks.items())
    assert notes_of("a.cell", text) == expected


@pytest.mark.parametrize(("second", "expected"), [("0.4", ""), ("-0.0", ""), ("-0.4", "magnetic")])
def test_the_spins_of_quantum_espresso(second, expected):
    system = f"ibrav=0, nat=2, ntyp=2\nstarting_magnetization(1)=0.4, starting_magnetization(2)={second}"
    species, atoms = "Fe1 56 a\nFe2 56 a", "Fe1 0 0 0\nFe2 .5 .5 .5"
    cards = f"ATOMIC_SPECIES\n{species}\nCELL_PARAMETERS angstrom\n4 0 0\n0 4 0\n0 0 4\nATOMIC_POSITIONS crystal\n"
    assert notes_of("a.pwi", f"&system\n{system}\n/\n{cards}{atoms}\n") == expected


@pytest.mark.parametrize(
    ("name", "beside", "notes"),
    [
        *((name, cubic("K"), ("second-structure",)) for name in ("a.extxyz", "a.traj", "a.db")),
        *((name, {"sites": [1, 2], "forces": [[0, 0, 0]]}, ()) for name in ("a.extxyz", "a.traj", "a.db")),
        ("a.traj", bulk("K"), ("second-structure",)),
        ("a.db", [bulk("K")], ("second-structure",)),
        ("a.db", cubic_cif("K"), ("second-structure",)),
        ("a.aselmdb", {"initial_positions": np.ones((1, 3))}, ("second-structure",)),
    ],
)
def test_a_structure_that_ase_keeps_beside_the_atoms(name, beside, notes):
    atoms = bulk("Na")
    if name.endswith("db"):
        with ase.db.connect(name) as database:
            database.write(atoms, data={"before": beside})
    else:
        atoms.info["before"] = beside
        ase.io.write(name, atoms)
    assert pdd_cli.read(name)[0].notes == notes
