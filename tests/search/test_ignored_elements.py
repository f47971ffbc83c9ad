"""`--ignore-elements` where an ignored element shares a site with others."""

import itertools
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from pdd_cli import assess_novelty, find_duplicates, find_nearest, open_store, overlay, read
from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.elements import site_codes
from pdd_cli.search.collection.geometry import Piece, _CrystalsInMemory
from pdd_cli.search.ignoring import _RecodedParcel
from tests.crystals import cif_text
from tests.running import ROOT, pairs, pdd

CORNER, FACE = "0 0 0", "0.5 0 0"
FAMILIES = {
    "a": [{CORNER: {"La": 0.6}}, {CORNER: {"La": 0.6, "Li": 0.3}}, {CORNER: {"La": 0.6, "Li": 0.1}}],
    "b": [{CORNER: {"La": 0.3}}, {CORNER: {"La": 0.3, "Li": 0.6}}],
    "c": [{FACE: {"La": 0.3, "Li": 0.6}}],
    "d": [{CORNER: {"La": 0.2, "Sr": 0.2}}, {CORNER: {"La": 0.2, "Sr": 0.2, "Li": 0.3, "Na": 0.1}}],
    "e": [{}, {CORNER: {"Li": 0.5, "Na": 0.4}}],
}
IGNORED = "Li,Na"


def write(name, sites):
    atoms = [
        f"{e}{n} {e} {place} {share}" for n, (place, held) in enumerate(sites.items()) for e, share in held.items()
    ]
    Path(name).write_text(cif_text([4, 4.5, 5, 90, 90, 90], atoms, more_columns="occupancy"))


@pytest.fixture
def expected():
    Path("cifs").mkdir()
    host, names = {"0.5 0.5 0.5": {"Ti": 1}, "0.5 0.5 0": {"O": 1}}, []
    for family, members in FAMILIES.items():
        for number, guests in enumerate(members):
            names.append(f"{family}{number}.cif")
            write(f"cifs/{names[-1]}", host | guests)
    return {(a, b) for a, b in itertools.combinations(names, 2) if a[0] == b[0]}


@pytest.mark.parametrize("source", ["cifs", "store"])
def test_pairs_rest_on_what_else_a_site_holds(expected, source):
    pdd("compute", "cifs", "-o", "store")
    found = pdd("dedup", source, "--match", "structure", "--ignore-elements", IGNORED)
    assert set(pairs(found.stdout)) == expected
    assert "format 1" not in found.stderr
    found = pdd("dedup", source, "--match", "sites", "--ignore-elements", IGNORED)
    assert set(pairs(found.stdout)) == expected - {("e0.cif", "e1.cif")}


def test_the_library_agrees(expected):
    structures = read("cifs")
    both = itertools.combinations(structures, 2)
    assert {(a.id, b.id) for a, b in both if overlay(a, b, ignore_elements=IGNORED)} == expected
    found = find_duplicates(structures, match="structure", ignore_elements=IGNORED)
    assert {(pair.id_a, pair.id_b) for pair in found} == expected
    nearest = find_nearest("cifs", "cifs", 20, ignore_elements=IGNORED)
    same = {(pair.id_a, pair.id_b) for pair in nearest if pair.same_sites and pair.id_a < pair.id_b}
    assert same == expected - {("e0.cif", "e1.cif")}


def test_compare_and_novelty_agree(expected):
    record = json.loads(pdd("compare", "cifs/b1.cif", "cifs/b0.cif", "--ignore-elements", "Li", "--json").stdout)
    assert record["verdict"] == "duplicate"
    assert sorted(pair["element"] for pair in record["overlay"]["pairing"]) == ["La", "O", "Ti"]
    verdicts = assess_novelty(["cifs/b1.cif", "cifs/c0.cif"], "cifs/b0.cif", ignore_elements="Li")
    assert [found.verdict for found in verdicts] == ["known", "new"]


def test_a_crystal_of_only_ignored_elements_keeps_its_mixtures():
    for name, (first, second) in {"a": (0.6, 0.8), "copy": (0.6, 0.8), "even": (0.7, 0.7)}.items():
        sites = {CORNER: {"Li": first, "Na": 1 - first}, FACE: {"Li": second, "Na": 1 - second}}
        write(f"{name}.cif", sites | {"0.2 0.3 0.4": {"Na": 1}})
    found = find_duplicates(".", match="structure", ignore_elements=IGNORED)
    assert [(pair.id_a, pair.id_b) for pair in found] == [("a.cif", "copy.cif")]


def test_a_parcel_is_recoded_on_another_machine():
    shares = np.array([[0, 3, 600], [0, 57, 300]], np.int32)
    codes, starts = site_codes(shares)[1].astype(np.int32), np.array([0, 1])
    crystals = Crystals(np.eye(3)[None], starts, np.zeros((1, 3)), codes, np.ones(1, np.int32))
    piece = Piece(_CrystalsInMemory(crystals, Occupancies(2 * starts, shares), np.array([True])), np.array([0]))
    assert pickle.loads(pickle.dumps(_RecodedParcel([piece], (3,)))).crystals().elements.tolist() == [57]


def test_a_store_of_format_1_is_said_to_keep_its_mixtures():
    shutil.copytree(ROOT / "tests/fixtures/store-v1-mixed", "store")
    with open_store("store") as store:
        element = next(found.elements[0] for found in store if "disorder" in found.notes)
    assert "from a store of format 1" in pdd("dedup", "store", "--ignore-elements", element).stderr
    assert "format 1" not in pdd("dedup", "store", "--ignore-elements", "Pu").stderr


def test_the_overlay_of_a_relation_is_not_written(expected):
    done = pdd("compare", "cifs/a2.cif", "cifs/a0.cif", "--write-overlay", "both.cif", status=1)
    assert "related, but have no overlay as one structure" in done.stderr
