"""Whatever a JSON record says of its atoms is read or flagged, by the kernel and the plain parser alike."""

import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ase import Atoms
from ase.io.jsonio import encode
from ase.spacegroup import crystal as from_space_group

import pdd_cli
from pdd_cli.crystals import notes
from pdd_cli.reading.json import layouts, plain_structures
from tests.reading.records_of import cubic, cubic_cif, records_of

BOX = (6 * np.eye(3)).tolist()
PLACES = [[0, 0, 0], [0.5, 0.5, 0.5], [0.5, 0, 0]]
POSCAR = "x\n1\n3 0 0\n0 3 0\n0 0 3\nK\n1\nDirect\n0 0 0\n"


def notes_of(record):
    Path("a.jsonl").write_text(json.dumps(record) + "\n" + json.dumps(record))
    found = records_of("a.jsonl")
    assert (len(found.notes), found.skips) == (2, {})
    return found.notes.popitem()[1]


def iron_oxide(species=({}, {}, {}), properties=({}, {}, {})):
    sites = [
        {"species": [{"element": element, "occu": 1} | more], "abc": abc, "properties": each}
        for element, abc, more, each in zip(("Fe", "Fe", "O"), PLACES, species, properties, strict=True)
    ]
    return {"lattice": {"matrix": BOX}, "sites": sites}


def with_site_values(key, *values):
    return iron_oxide(properties=[{key: value} for value in values])


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (with_site_values("magmom", 3, -3, 0), "magnetic"),
        (with_site_values("magmom", 3, 3, -1), ""),
        (with_site_values("magmom", 3, -0.5, None), ""),
        (with_site_values("final_magmom", 3, -3, 0), "magnetic"),
        (with_site_values("magmom", [0, 0, 1], [0, 0, 1], [0, 0, 0]), "magnetic"),
        (with_site_values("magmom", {"moment": [0, 0, 1]}, 0, 0), "magnetic"),
        (with_site_values("occupancy", 1, 0.5, 1), "data-passed-over"),
        (with_site_values("implicit_hydrogens", 0, 0, 2), "hydrogens-unplaced"),
        ({"structure": iron_oxide(), "magmom": [3, -3, 0]}, "magnetic"),
        ({"magmoms": [3, 3, -1], "thing": iron_oxide()}, ""),
        ({"magmoms": [3, -3, 0], "thing": json.dumps(iron_oxide())}, "magnetic"),
        ({"magmoms": [3, -3], "cif": cubic_cif("Fe")}, "magnetic"),
        ({"structure": iron_oxide(), "data": {"magmoms": [3, -3, 0]}}, "magnetic"),
        ({"incar": {"ISPIN": 2, "MAGMOM": "1*3 1*-3 0"}, "structure": iron_oxide()}, "magnetic"),
        ({"incar": {"ISPIN": 2, "MAGMOM": "2*3 1*0.6"}, "structure": iron_oxide()}, ""),
        ({"structure": iron_oxide(), "dft_magmoms": {"0": 3, "1": -3, "2": 0}}, "magnetic"),
        ({"structure": iron_oxide(), "dipole_moment": [3, -3, 0], "magmom_total": -3}, ""),
        (iron_oxide() | {"properties": {"magmom": [3, -3, 0]}}, "magnetic"),
        ({"labels": {"magmoms": [3, -3, 0]}, "thing": json.dumps(iron_oxide())}, "magnetic"),
        ({"labels": {"magmoms": [3, -3]}, "cif": cubic_cif("Fe")}, "magnetic"),
        (iron_oxide([{"spin": 2}, {"spin": -2}, {}]), "magnetic"),
        (iron_oxide([{"oxidation_state": each} for each in (2, 3, -2)]), "mixed-valence"),
        (iron_oxide([{"oxidation_state": each, "spin": None} for each in (2, 2, -2)]), ""),
        (iron_oxide([{}, {}, {"element": "D"}]), "isotopes"),
        (iron_oxide([{}, {}, {"element": "Xa"}]), "element-unknown"),
    ],
)
def test_what_pymatgen_says_of_its_sites(record, expected):
    assert notes_of(record) == expected


@pytest.mark.parametrize("cell", [iron_oxide(), cubic_cif("Fe")])
@pytest.mark.parametrize(
    ("column", "moments", "expected"),
    [
        ("magmom", np.array([3.0, -3, 0]), "magnetic"),
        ("magmom", np.array([3.0, 3, -1e-5]), ""),
        ("magmom", np.eye(3), "magnetic"),
        ("Magnetic moments", (3, -3, 0), "magnetic"),
        ("MAGMOM", "3 -3 0", "magnetic"),
        ("magmom_order", "FM", ""),
    ],
)
def test_moments_as_pandas_leaves_them_in_a_column(cell, column, moments, expected):
    pd.DataFrame({"structure": [cell], column: [moments]}).to_csv("a.csv")
    assert records_of("a.csv").notes == {"1": expected}


def test_the_kernel_gives_the_flags_of_the_plain_parser(rng):
    def random_record():
        moments = rng.choice([None, 0, 0.5, -0.5, 0.6, -0.6, 3, -3], 3).tolist()
        species = [{"oxidation_state": each} for each in rng.choice([None, 2, 2, 3], 3).tolist()]
        record = {"thing": iron_oxide(species, [{"magmom": each} for each in moments])}
        return json.dumps(record | ({"magmom": rng.normal(size=3).tolist()} if rng.random() < 0.3 else {})).encode()

    texts = [random_record() for _ in range(400)]
    fast = plain_structures.read_plain(texts, ())
    flags = fast.statements.sites.flags.tolist()
    assert flags == [layouts.parse(texts[place], ()).flags for place in fast.places]
    assert (len(flags) > 300, {notes.MAGNETIC, notes.MIXED_VALENCE, 0} <= set(flags)) == (True, True)


@pytest.mark.parametrize(
    "more",
    [
        {"final_structure": cubic("K")},
        {"history": [{"input": {"cell": cubic("K")}}]},
        {"kept": json.dumps(cubic("K"))},
        {"kept": repr(cubic("K"))},
        {"cif": cubic_cif("K")},
        {"poscar": POSCAR},
        *({"poscar": POSCAR.replace("Direct", mode)} for mode in ("D", "  DIRECT", "Selective dynamics\nCart")),
        {"poscar": POSCAR.replace("Direct", "Direct coordinates").replace("\n", "\r\n")},
        {"frame": '1\nlattice="3 0 0 0 3 0 0 0 3"\nK 0 0 0\n'},
        {"other": {"frac_coords": [[0, 0, 0]], "atom_types": [3]}},
        {"structure": cubic("Na", parent=cubic("K"))},
    ],
)
def test_a_second_structure_anywhere(more):
    assert notes_of({"id": "a", "structure": cubic("Na")} | more) == "second-structure"


def test_words_that_only_sound_like_a_second_structure():
    more = {"nsites": 1, "wyckoff_sites": ["1a"], "equivalent_positions": [0], "note": "Direct gap\nsites: 1"}
    assert notes_of({"structure": cubic("Na"), "cell_length_a": 3, "final_structure": None} | more) == ""


OPTIMADE = {
    "lattice_vectors": BOX,
    "cartesian_site_positions": [[0, 0, 0], [3, 3, 3]],
    "species_at_sites": ["C", "C"],
    "species": [{"name": "C", "chemical_symbols": ["C"], "concentration": [1]}],
    "structure_features": [],
    "elements": ["C"],
    "nsites": 2,
}
CARBON = OPTIMADE["species"][0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, ""),
        ({"species": [CARBON | {"attached": ["F"], "nattached": [3]}]}, "data-passed-over"),
        ({"species": [CARBON | {"attached": ["H"], "nattached": [3]}]}, "hydrogens-unplaced;data-passed-over"),
        ({"structure_features": ["implicit_atoms"]}, "data-passed-over"),
        ({"elements": ["C", "Li"]}, "data-passed-over"),
        ({"nsites": 3}, "data-passed-over"),
        ({"assemblies": [{"sites_in_groups": [[0]], "group_probabilities": [1]}]}, "data-passed-over"),
        ({"nperiodic_dimensions": 2}, "not-periodic;data-passed-over"),
        ({"_provider_magnetic_moments": [1, -1]}, "magnetic"),
        ({"species_at_sites": ["C", "Ca1"]}, "element-guessed"),
        ({"species": [CARBON | {"chemical_symbols": ["X"]}], "elements": None}, "element-unknown"),
    ],
)
def test_what_optimade_says_besides_its_sites(change, expected):
    assert notes_of({"type": "structures", "attributes": OPTIMADE | change}) == expected


def test_unknown_species_in_other_layouts():
    assert notes_of({"unit_cell": BOX, "sites": ["Fe0.5Ni0.5 @ 0 0 0"]}) == "element-unknown"
    assert notes_of({"unit_cell": BOX, "sites": ["Fe @ 0 0 0 0.5"]}) == "data-passed-over"
    assert notes_of({"cell": BOX, "numbers": [0], "positions": [[0, 0, 0]]}) == "element-unknown"
    assert (
        notes_of({"lattice_mat": BOX, "coords": [[0, 0, 0]], "elements": ["Q"], "cartesian": True}) == "element-unknown"
    )


@pytest.mark.filterwarnings("ignore:scaled_positions")
def test_what_ase_says_of_its_atoms():
    atoms = Atoms("Fe2", scaled_positions=PLACES[:2], cell=BOX, pbc=True, magmoms=[2, -2])
    assert notes_of(json.loads(encode(atoms))) == "magnetic"
    mixed = from_space_group(["Na", "K"], [(0, 0, 0)] * 2, cellpar=[4] * 3, occupancies=[0.75, 0.25])
    assert notes_of(json.loads(encode(mixed))) == "disorder"


def open_along_c():
    slab = copy.deepcopy(cubic("Cu"))
    slab["lattice"]["pbc"][2] = False
    yield slab
    sites = {"cartesian_site_positions": [[0, 0, 0]], "species_at_sites": ["Cu"], "dimension_types": [1, 1, 0]}
    yield sites | {"lattice_vectors": [[3, 0, 0], [0, 3, 0], [None] * 3]}
    yield json.loads(encode(Atoms("Cu", cell=[3, 3, 0], pbc=[True, True, False])))


@pytest.mark.parametrize("record", list(open_along_c()))
def test_an_open_direction_gets_its_vacuum(record):
    Path("a.json").write_text(json.dumps(record))
    (structure,) = pdd_cli.read("a.json")
    assert structure.notes == ("not-periodic",)
    np.testing.assert_allclose(sorted(np.linalg.norm(structure.lattice, axis=1)), [3, 3, 10])


@pytest.mark.parametrize(
    ("pbc", "expected"),
    [
        *((each, "") for each in (True, "TTT", (True,) * 3, np.ones(3, bool), None)),
        *((each, "not-periodic") for each in (False, 0, "TTF", "T T F", ["T", "T", "F"], (True, True, False))),
        (np.array([True, True, False]), "not-periodic"),
        ("slab", "not-periodic;data-passed-over"),
    ],
)
def test_open_directions_as_pandas_leaves_them_in_a_column(pbc, expected):
    pd.DataFrame([{"numbers": [29], "positions": [[0, 0, 0]], "cell": BOX, "pbc": pbc}]).to_csv("a.csv")
    assert records_of("a.csv").notes == {"1": expected}
