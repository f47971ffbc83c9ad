"""Overlays of crystals whose answers are known, and what the library and the command make of them."""

import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from pdd_cli import ArgumentError, PddError, PointSet, find_duplicates, overlay, read
from tests.crystals import Crystal, cif_text, random_crystal, unimodular, write_all
from tests.overlay_oracle import measure_again
from tests.overlays.test_overlay import checked, inverted, strained
from tests.running import ROOT, pdd, rows


def hexagonal(a, c):
    return np.array([[a, 0, 0], [-a / 2, a * 3**0.5 / 2, 0], [0, 0, c]])


def stacked(layers, elements=("Cu",), spacing=2.55):
    """Close-packed layers. A second element sits above the first, as in ZnS."""
    sites = [
        ("ABC".index(layer) / 3, "ABC".index(layer) * 2 / 3, (height + 0.75 * place) / len(layers))
        for height, layer in enumerate(layers)
        for place in range(len(elements))
    ]
    cell = hexagonal(spacing, spacing * (2 / 3) ** 0.5 * len(layers))
    return Crystal(cell, np.array(sites), list(elements) * len(layers))


def quartz():
    """The six operators of P3221, on silicon and oxygen."""

    def orbit(x, y, z):
        turned = [(x, y, z), (-y, x - y, z + 2 / 3), (y - x, -x, z + 1 / 3)]
        return [*turned, (y, x, -z), (x - y, -y, 1 / 3 - z), (-x, y - x, 2 / 3 - z)]

    sites = orbit(0.4697, 0, 2 / 3)[:3] + orbit(0.4135, 0.2669, 0.7858)
    return Crystal(hexagonal(4.916, 5.405), np.array(sites), ["Si"] * 3 + ["O"] * 6)


def test_the_two_hands_of_quartz(rng):
    right, left = quartz(), inverted(quartz())
    for basis in (np.eye(3), -unimodular(rng, 2)):
        found = checked(right, left.in_basis(basis).disguised(rng))
        assert (found.mirror, found.max_shift) == (True, pytest.approx(0, abs=1e-7))
        assert checked(right, left.in_basis(basis), mirrors="distinct") is None
        assert not checked(right, right.in_basis(basis), mirrors="distinct").mirror


def test_fcc_hcp_and_bcc():
    corners = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])
    fcc = Crystal(np.eye(3) * 2.55 * 2**0.5, corners, ["Cu"] * 4)
    bcc = Crystal(np.eye(3) * 2.87, np.array([[0, 0, 0], [0.5, 0.5, 0.5]]), ["Cu"] * 2)
    assert checked(fcc, stacked("ABC")).strain == pytest.approx(0, abs=1e-7)
    assert [checked(*pair) for pair in ((fcc, stacked("AB")), (fcc, bcc), (bcc, stacked("AB")))] == [None] * 3
    assert checked(fcc, bcc, max_strain=0.24).strain == pytest.approx(np.log(2) / 3)  # Bain's path


def test_polytypes_match_only_themselves(rng):
    sequences = ["AB", "ABC", "ABCB", "ABCACB", "ABCBAB", "ABCABACB", "ABCBABAB", "ABCACBCABACABCB"]
    polytypes = [stacked(layers, ("Zn", "S"), 3.82) for layers in sequences]
    for a in polytypes:
        assert [bool(checked(a, b.disguised(rng))) for b in polytypes] == [b is a for b in polytypes]


@pytest.mark.parametrize("repeats", [10, 40])
def test_needle_cells(rng, repeats):
    a, b = (
        stacked(layers, ("Si", "C"), 3.08)
        for layers in ("ABC" * repeats + "ABAB", "ABC" * (repeats // 2) + "AB" + "ABC" * (repeats // 2) + "AC")
    )
    found = checked(a, strained(a.shaken(rng, 0.02), rng, 0.05).in_basis(unimodular(rng, 2)).shuffled(rng))
    assert found.max_shift < 0.04
    assert checked(a, b, max_shift=0.1) is None


def test_a_pair_past_the_limit_on_work_is_undecided(rng):
    """So wide a shift lets any atom of a dense cloud take hundreds of partners."""
    clouds = [PointSet(4 * rng.random((400, 3)), 4 * np.eye(3), ["H"] * 400) for _ in range(2)]
    with pytest.raises(PddError, match="undecided"):
        overlay(*clouds, max_shift=0.45)


def test_the_command_keeps_both_files_of_an_undecided_pair(rng):
    write_all(
        Path("cifs"), {name: Crystal(4 * np.eye(3), rng.random((400, 3)), ["H"] * 400) for name in ("a.cif", "b.cif")}
    )
    options = ["--match", "structure", "--max-shift", 0.45, "--merge-distance", 0]
    (row,) = rows(pdd("dedup", "cifs", *options, "-o", "-", "--drop", "drop.txt").stdout)
    assert "undecided" in row["notes"]
    assert Path("drop.txt").read_text() == ""


def test_the_proof_in_json_and_the_cif_for_a_viewer(rng):
    a = random_crystal(rng, 9)
    write_all(Path(), {"a.cif": a, "b.cif": inverted(strained(a.shaken(rng, 0.2), rng, 0.08)).disguised(rng)})
    record = json.loads(pdd("compare", "a.cif", "b.cif", "--json", "--write-overlay", "both.cif").stdout)
    proof = record["overlay"]
    arrays = {name: np.array(proof[name]) for name in ("cell_a", "cell_b", "lattice_map", "translation")}
    arrays["pairing"] = np.array([(pair["atom_a"], pair["atom_b"]) for pair in proof["pairing"]])
    arrays["images"] = np.array([pair["image"] for pair in proof["pairing"]])
    given = [read(name)[0] for name in ("a.cif", "b.cif")]
    crystals = [Crystal(each.lattice, each.points @ np.linalg.inv(each.lattice), each.elements) for each in given]
    assert measure_again(*crystals, SimpleNamespace(**proof | arrays)).max() == pytest.approx(proof["max_shift"])
    assert (record["verdict"], proof["mirror"]) == ("same-structure", True)
    assert overlay(*given).max_shift == pytest.approx(proof["max_shift"])

    lines = [line.split() for line in Path("both.cif").read_text().splitlines()]
    assert [line[-1] for line in lines[-18:]] == ["1"] * 9 + ["2"] * 9


def alloy(name, first, second, hydrogen="0.1 0.6 0.3"):
    """Iron shares two sites with magnesium. The rest of the crystal tells the two apart."""
    atoms = ["Si1 Si 0.25 0.1 0.5 1", "O1 O 0.7 0.2 0.15 1", f"H1 H {hydrogen} 1"]
    for number, (place, (iron, magnesium)) in enumerate([("0 0 0", first), ("0.45 0.6 0.7", second)]):
        atoms += [f"Fe{number} Fe {place} {iron}", f"Mg{number} Mg {place} {magnesium}"][: 2 if magnesium else 1]
    Path(name).write_text(cif_text([5, 6, 7, 90, 95, 100], atoms, more_columns="occupancy"))


@pytest.mark.parametrize(("ignored", "pairs"), [((), 1), (["H"], 3)])
def test_the_library_agrees_with_the_search_on_mixed_and_partial_sites(ignored, pairs):
    alloy("a.cif", (0.6, 0.4), (0.8, 0.2))
    alloy("copy.cif", (0.6, 0.4), (0.8, 0.2))
    alloy("moved-hydrogen.cif", (0.6, 0.4), (0.8, 0.2), hydrogen="0.8 0.8 0.4")
    alloy("swapped.cif", (0.8, 0.2), (0.6, 0.4))
    alloy("full.cif", (1, 0), (1, 0))
    alloy("partial.cif", (1, 0), (0.9, 0))
    structures = read(".")
    found = {
        (a.id, b.id) for a in structures for b in structures if a.id < b.id and overlay(a, b, ignore_elements=ignored)
    }
    assert found == {
        (pair.id_a, pair.id_b) for pair in find_duplicates(".", match="structure", ignore_elements=ignored)
    }
    assert len(found) == pairs


def test_mixed_sites_of_pymatgen_match_those_of_a_file():
    class Species(str):
        symbol = property(str)

    alloy("a.cif", (0.6, 0.4), (0.8, 0.2))
    (given,) = read("a.cif")

    def structure(*irons):
        mixtures = iter({Species("Fe"): iron, Species("Mg"): 1 - iron} for iron in irons)
        sites = [next(mixtures) if symbol == "Fe" else {Species(symbol): 1} for symbol in given.elements]
        lattice = SimpleNamespace(matrix=given.lattice)
        return SimpleNamespace(cart_coords=given.points, lattice=lattice, species_and_occu=sites)

    assert overlay(given, structure(0.6, 0.8))
    assert overlay(given, structure(0.8, 0.6)) is None


def test_the_pairing_counts_ignored_atoms(rng):
    a = random_crystal(rng, 9, ("H", "C", "O"))
    b = a.shuffled(rng)
    of_a, of_b = overlay(a.point_set, b.point_set, ignore_elements="H").pairing.T
    assert [a.elements[i] for i in of_a] == [b.elements[i] for i in of_b] == ["C", "O"] * 3


@pytest.mark.parametrize(
    "wrong",
    [
        {"max_shift": -1},
        {"max_shift": 4},
        {"max_strain": np.nan},
        {"max_volume_change": "1"},
        {"mirrors": "no"},
        {"ignore_elements": ["Qq"]},
        {"ignore_elements": 1},
        {"b": [[0, 0, 0]]},
        {"b": PointSet([[0, 0, 0]], np.diag([1, 1, 1e5]))},
    ],
)
def test_bad_arguments(wrong):
    with pytest.raises(ArgumentError):
        overlay(**{"a": quartz().point_set, "b": quartz().point_set} | wrong)


def test_the_manual_verifies_a_proof(rng):
    a = random_crystal(rng, 6)
    write_all(Path(), {"a.cif": a, "b.cif": strained(a.shaken(rng, 0.2), rng, 0.08).disguised(rng)})
    Path("pair.json").write_text(pdd("compare", "a.cif", "b.cif", "--json").stdout)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "overlays.md").read_text("utf-8"), re.DOTALL)
    subprocess.run([sys.executable, "-c", code], check=True)
