"""`pdd novelty` and the relations in `pdd compare`, through the command."""

import json
import os
import shutil
from dataclasses import fields
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from pdd_cli import Novelty, assess_novelty
from pdd_cli.search.collection.stored import StoredCrystals
from tests.crystals import Crystal, random_crystal
from tests.relatives import CUAU, CUBIC_SRTIO3, TILTED_SRTIO3, alloy, cif_of, rock_salt, write
from tests.running import ROOT, error_of, pdd, rows
from tests.stores import ALLOY, SALT, cubic

HALITE, PERICLASE = rock_salt(5.64, "Na", "Cl"), rock_salt(4.21, "Mg", "O")
KNOWN = {"alloy": alloy(Cu=0.48, Au=0.52), "halite": HALITE, "cubic": CUBIC_SRTIO3}
CANDIDATES = {
    "z-first": (PERICLASE, "new", "", ""),
    "salt": (HALITE.scaled(1.02), "known", "halite", ""),
    "tilted": (TILTED_SRTIO3, "distortion", "cubic", ""),
    "ordered": (CUAU, "ordering", "alloy", ""),
    "richer": (alloy(Cu=0.55, Au=0.45), "solid-solution", "alloy", ""),
    "a-second": (PERICLASE.supercell(2, 1, 1), "repeat", "", "z-first"),
    "a-third": (PERICLASE.scaled(1.01), "repeat", "", "z-first"),
    "salt-again": (HALITE, "known", "halite", "salt"),
}
ARGUMENTS = ("novelty", "own.cif", "--against", "known.cif")


@pytest.fixture(autouse=True)
def inputs():
    write("known.cif", KNOWN)
    write("own.cif", {name: crystal for name, (crystal, *_) in CANDIDATES.items()})


def block(name):
    return name.partition("#")[2]


def test_one_row_for_each_structure_in_the_order_of_the_input():
    done = pdd(*ARGUMENTS, "--summary", "summary.json")
    header = "id,source,formula,verdict,match_id,match_source,match_formula,rmsd,max_shift,strain,repeat_of,notes"
    assert done.stdout.splitlines()[0] == header == ",".join(field.name for field in fields(Novelty))
    found = [
        (block(row["id"]), row["verdict"], block(row["match_id"]), block(row["repeat_of"])) for row in rows(done.stdout)
    ]
    assert found == [(name, *expected) for name, (_, *expected) in CANDIDATES.items()]
    assert [row.verdict for row in assess_novelty("own.cif", "known.cif")] == [row[1] for row in found]
    assert "Unique: 5 (62.5%); novel: 3 (37.5%); both: 1 (12.5%)" in done.stderr
    summary = json.loads(Path("summary.json").read_text())
    assert summary["shares"] == {"unique": 0.625, "novel": 0.375, "unique_and_novel": 0.125}
    assert (summary["verdicts"]["known"], summary["verdicts"]["undecided"]) == (2, 0)


def test_stores_jobs_and_memory_do_not_change_the_bytes(rng):
    parents = [random_crystal(rng, 2, ({"Mg": 0.5, "Fe": 0.5}, "O")) for _ in range(60)]
    orderings = [
        parent.supercell(2, 1, 1)._replace(elements=["Mg", "O", "Fe", "O"]).shaken(rng, 0.2) for parent in parents * 2
    ]
    write("own.cif", dict(enumerate(orderings)))
    write("known.cif", dict(enumerate(parents)))
    expected = pdd(*ARGUMENTS, "-j", 2).stdout
    assert {row["verdict"] for row in rows(expected)} == {"ordering"}
    assert pdd(*ARGUMENTS, "-j", 1, "--memory", "450M").stdout == expected
    for name in ("own", "known"):
        pdd("compute", f"{name}.cif", "-o", name, "-k", 4)
    assert pdd("novelty", "own", "--against", "known").stdout == expected


def test_a_cluster_gives_the_same_bytes():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert pdd(*ARGUMENTS, "--scheduler", cluster.scheduler_address).stdout == pdd(*ARGUMENTS).stdout


def test_only_entries_with_fitting_elements_are_fetched(monkeypatch):
    pdd("compute", "known.cif", "-o", "store", "-k", 4)
    fetched, fetch = [], StoredCrystals.crystals
    monkeypatch.setattr(StoredCrystals, "crystals", lambda self, own: fetched.extend(own) or fetch(self, own))
    assert [row.verdict for row in assess_novelty([CUAU.point_set, PERICLASE.point_set], "store")] == [
        "ordering",
        "new",
    ]
    assert len(fetched) == 1


def test_the_kernel_of_relations_is_loaded_only_for_a_pair_that_needs_it():
    def loads_it(*arguments):
        return (
            "pdd_cli.overlays.relations.trial_search"
            in pdd(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
        )

    assert not loads_it("compare", "own.cif#salt", "known.cif#alloy")
    assert loads_it("compare", "own.cif#ordered", "known.cif#alloy")


def test_a_file_that_is_also_in_the_reference_is_known():
    found = rows(pdd(*ARGUMENTS, "--against", "own.cif").stdout)
    assert {(row["verdict"], row["max_shift"]) for row in found} == {("known", "0.000000")}


def test_new_undecided_and_skipped_records_are_kept(rng):
    large = alloy(Cu=1).supercell(5, 5, 5)._replace(elements=list(rng.permutation(["Cu", "Au"] * 250)))
    with open("own.cif", "a") as file:
        file.write(cif_of(large, "large") + "data_broken\n_cell_length_a 3\n" + cif_of(CUAU.scaled(2), "salt"))
    done = pdd(*ARGUMENTS, "--write-kept", "kept.cif", "--fail-on-duplicates", status=3)
    kept = [line[5:] for line in Path("kept.cif").read_text().splitlines() if line.startswith("data_")]
    assert kept == ["z-first", "large", "broken", "salt"]
    assert "No verdict for 1 skipped input" in done.stderr
    again = pdd("novelty", "kept.cif", "--against", "known.cif", "--fail-on-duplicates")
    assert [row["verdict"] for row in rows(again.stdout)] == ["new", "undecided", "new"]


def test_a_store_of_format_1_leaves_possible_orderings_undecided():
    shutil.copytree(ROOT / "tests/fixtures/store-v1-mixed", "store")
    parent = Crystal(3.2 * np.eye(3), np.array([[0, 0, 0], [0.5] * 3]), []).supercell(2, 2, 1)
    ordering = parent._replace(elements=["Cu", "O", *["Au", "O"] * 3])
    write("own.cif", {"ordering": ordering, "alloy": cubic(3.2, ALLOY), "salt": cubic(3.1, SALT), "other": PERICLASE})
    done = pdd("novelty", "own.cif", "--against", "store")
    found = rows(done.stdout)
    assert [row["verdict"] for row in found] == ["undecided", "known", "known", "new"]
    assert found[0]["notes"] == "occupancies-unknown"
    assert "orderings need `pdd compute` to be run again" in done.stderr
    assert assess_novelty("own.cif", ROOT / "tests/fixtures/store-v2")[0].verdict == "ordering"
    as_candidates = {row.id: row.verdict for row in assess_novelty("store", ordering.point_set)}
    assert (as_candidates["alloy.cif"], as_candidates["salt.cif"]) == ("undecided", "new")


def test_options_come_from_a_config_and_wrong_ones_are_refused():
    Path("strict.toml").write_text('[novelty]\nagainst = ["known.cif"]\ncomposition-tolerance = 0.01\n')
    found = {row["verdict"] for row in rows(pdd("novelty", "own.cif", "--config", "strict.toml").stdout)}
    assert found == {"new", "known", "distortion", "repeat"}
    assert "from 0 to 1" in error_of(*ARGUMENTS, "--composition-tolerance", "nan", status=2)
    assert "--against" in error_of("novelty", "own.cif", status=2)


@pytest.mark.parametrize(
    ("own", "known", "kind", "copies", "words"),
    [
        ("tilted", "cubic", "distortion", 2, "a primitive cell of the first overlays 2 of the second"),
        ("ordered", "alloy", "ordering", 2, "an ordering of the other"),
        ("richer", "alloy", "solid-solution", 1, "solid solution"),
    ],
)
def test_compare_explains_a_relation(own, known, kind, copies, words):
    pair = f"own.cif#{own}", f"known.cif#{known}"
    assert words in pdd("compare", *pair).stdout
    relation = json.loads(pdd("compare", *pair[::-1], "--json").stdout)["relation"]
    assert (relation["kind"], relation["copies_a"], relation["copies_b"]) == (kind, copies, 1)


@pytest.mark.parametrize(("known", "verdict"), [("halite", "duplicate"), ("alloy", "different")])
def test_compare_gives_no_relation_to_the_same_or_an_unrelated_crystal(known, verdict):
    record = json.loads(pdd("compare", "own.cif#salt-again", f"known.cif#{known}", "--json").stdout)
    assert (record["verdict"], record["relation"]) == (verdict, None)


def test_compare_does_not_doubt_what_novelty_rules_out_by_elements(rng):
    elements = rng.permutation(["Cu", "Au"] * 249 + ["Ag"] * 2)
    write("own.cif", {"large": alloy(Cu=1).supercell(5, 5, 5)._replace(elements=list(elements))})
    assert assess_novelty("own.cif", "known.cif")[0].verdict == "new"
    for pair in permutations(["own.cif", "known.cif#alloy"]):
        assert json.loads(pdd("compare", *pair, "--json").stdout)["relation"] is None
