"""What to keep and what is new: same_sites, groups, lists, query and compare."""

import itertools
import json
import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import pdd_cli
from tests.crystals import Crystal, families, random_crystal, write_all
from tests.oracles import all_pairs, brute_invariant, pot_emd
from tests.running import SAMPLES, pdd, rows

FCC = Crystal((1 - np.eye(3)) * 1.9, np.zeros((1, 3)), ["Cu"]).supercell(2, 2, 2)
PEROVSKITE = np.array([[0, 0, 0], [1, 1, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]]) / 2
HEUSLER = np.outer(np.arange(4) / 4, np.ones(3))
ORDERINGS = {
    "perovskite": [
        Crystal(np.eye(3) * 3.9, PEROVSKITE, [*order, "O", "O", "O"]) for order in (("Sr", "Ti"), ("Ti", "Sr"))
    ],
    "L10 and L11": [
        FCC._replace(elements=[("Cu", "Au")[round(2 * x) % 2] for x in FCC.sites @ wave])
        for wave in ([1, 1, 0], [1, 1, 1])
    ],
    "quaternary Heusler": [
        Crystal((1 - np.eye(3)) * 3, HEUSLER, order.split()) for order in ("Li Mg Pd Sn", "Li Pd Mg Sn")
    ],
}


def lines(name):
    return Path(name).read_text().splitlines()


@pytest.mark.parametrize("name", ORDERINGS)
def test_same_sites_tells_orderings_apart_in_any_cell(name, rng):
    crystals = [each.disguised(rng).shaken(rng, 0.001).point_set for each in ORDERINGS[name] for _ in range(3)]
    found = list(pdd_cli.find_duplicates(crystals))
    assert len(found) == 15
    for pair in found:
        assert (pair.same_composition, pair.same_sites) == (True, int(pair.id_a) // 3 == int(pair.id_b) // 3)


def test_match_narrows_the_report():
    assert [
        len(rows(pdd("dedup", SAMPLES, "--match", match).stdout)) for match in ("geometry", "composition", "sites")
    ] == [5, 4, 3]


@pytest.mark.parametrize("seed", range(3))
def test_the_guarantees_of_keep(seed, tmp_path):
    crystals = families(seed, members=9, noise=0.02)
    distance = all_pairs(crystals, 100)
    write_all(tmp_path / "cifs", crystals)
    done = pdd("dedup", "cifs", "--match", "geometry", "--groups", "groups.csv", "--keep", "keep", "--drop", "drop")
    groups = {row["id"]: row for row in rows(Path("groups.csv"))}
    kept = sorted(name for name, row in groups.items() if row["representative"] == name)
    assert done.stdout == ""
    assert 8 < len(kept) < len(groups) == len(crystals)
    assert all(distance[pair] > 0.01 for pair in itertools.combinations(kept, 2))
    for name in groups.keys() - kept:
        leader = groups[name]["representative"]
        assert leader in kept
        assert groups[leader]["group"] == groups[name]["group"]
        assert 0.01 >= distance[leader, name] == pytest.approx(float(groups[name]["distance"]), abs=1e-8)
    assert lines("keep") == [f"cifs/{name}" for name in kept]
    assert sorted(lines("keep") + lines("drop")) == [f"cifs/{name}" for name in sorted(crystals)]
    listing = "\n".join(f"cifs/{name}" for name in crystals).encode()
    assert pdd(
        "dedup", "--files-from", "-", "--match", "geometry", "--keep", "-", input=listing
    ).stdout.split() == lines("keep")


def test_lists_match_by_sites_and_prefer_earlier_sources(samples):
    os.mkdir("best")
    shutil.move("cifs/halite_primitive.cif", "best")
    assert pdd("dedup", "best", "cifs", "--drop", "-").stdout.split() == [
        "cifs/halite.cif",
        "cifs/halite_noisy_supercell.cif",
    ]
    assert pdd("dedup", "cifs", "best", "--drop", "-").stdout.split() == [
        "cifs/halite_noisy_supercell.cif",
        "best/halite_primitive.cif",
    ]


def test_the_reference_is_never_dropped(samples):
    os.mkdir("new")
    for name in ("halite_primitive.cif", "anatase.cif"):
        shutil.move(f"cifs/{name}", "new")
    shutil.copy("new/anatase.cif", "new/anatase_again.cif")
    pdd("dedup", "new", "--against", "cifs", "--keep", "keep", "--drop", "drop")
    assert (lines("keep"), lines("drop")) == (
        ["new/anatase.cif"],
        ["new/anatase_again.cif", "new/halite_primitive.cif"],
    )
    assert pdd("dedup", "cifs/halite.cif", "--against", "cifs", "--drop", "-").stdout == ""


def test_a_file_is_dropped_only_if_all_that_it_holds_is(tmp_path):
    halite, rutile, broken = ((SAMPLES / f"{name}.cif").read_text() for name in ("halite", "rutile", "broken"))
    (tmp_path / "in").mkdir()
    for name, text in {
        "a": halite,
        "all-copies": halite * 2,
        "mixed": halite + rutile,
        "unread": halite + broken,
    }.items():
        (tmp_path / f"in/{name}.cif").write_text(text)
    shutil.make_archive("in/z", "zip", SAMPLES, "halite.cif")
    assert pdd("dedup", "in", "--drop", "-").stdout.split() == ["in/all-copies.cif"]
    pdd("compute", "in", "-o", "store")
    assert pdd("dedup", "store", "--drop", "-").stdout.split() == [str(tmp_path / "in/all-copies.cif")]


def test_a_stale_store_does_not_drop_the_last_copy(samples):
    pdd("compute", "cifs", "-o", "store")
    assert len(pdd("dedup", "store", "--drop", "-").stdout.split()) == 2
    shutil.copy("cifs/anatase.cif", "cifs/halite_primitive.cif")
    assert pdd("dedup", "store", "--drop", "-").stdout.split() == [str(samples / "halite_noisy_supercell.cif")]
    os.remove("cifs/halite.cif")
    assert pdd("dedup", "store", "--drop", "-").stdout == ""


def test_many_copies_are_grouped_without_their_pairs():
    Path("copies.cif").write_text((SAMPLES / "halite_primitive.cif").read_text() * 20_000)
    groups = rows(pdd("dedup", "copies.cif", "--groups", "-").stdout)
    assert (len(groups), {row["group"] for row in groups}) == (20_000, {"1"})


@pytest.mark.parametrize(("invariant", "q"), [("pda", math.inf), ("pdd", 1), ("pnd", 2)])
def test_query_is_exact_however_far(invariant, q, rng, tmp_path):
    stored = families(4, count=20, members=3)
    asked = {
        "far.cif": random_crystal(rng, 3).scaled(9),
        "new.cif": random_crystal(rng, 5),
        "old.cif": next(iter(stored.values())),
    }
    pdd("compute", write_all(tmp_path / "cifs", stored), "-o", "store", "-k", 20)
    found = rows(
        pdd(
            "query",
            write_all(tmp_path / "asked", asked),
            "--in",
            "store",
            "-n",
            7,
            "--invariant",
            invariant,
            "--metric",
            q,
        ).stdout
    )
    known = {name: brute_invariant(crystal, 20, invariant) for name, crystal in stored.items()}
    for name, crystal in asked.items():
        own = brute_invariant(crystal, 20, invariant)
        expected = sorted((pot_emd(own, other, q), key) for key, other in known.items())[:7]
        assert [(float(row["emd"]), row["id"]) for row in found if row["query_id"] == name] == [
            (pytest.approx(value, abs=1e-7), key) for value, key in expected
        ]


@pytest.mark.parametrize("invariant", ["pda", "pdd", "pnd"])
def test_screening_loses_no_nearest_entry(invariant, rng):
    stored = [random_crystal(rng).supercell(1, 1, 2).shaken(rng, 1e-4) for _ in range(300)]
    asked = [random_crystal(rng, atoms).point_set for atoms in (1, 4, 12)]
    describe, reference = getattr(pdd_cli, invariant), [each.point_set for each in stored]
    known = [describe(each, 60) for each in reference]
    options = {"n": 4, "invariant": invariant, "settings": pdd_cli.Settings(k=60)}
    for crystal in asked:
        own = describe(crystal, 60)
        distances = [pot_emd(own.rows, other.rows, weights=(own.weights, other.weights)) for other in known]
        for jobs in (1, 2):
            found = pdd_cli.find_nearest(crystal, reference, jobs=jobs, **options)
            assert [int(pair.id_b) for pair in found] == np.argsort(distances)[:4].tolist()


def test_query_lists_all_of_a_small_store_and_finds_itself():
    pdd("compute", SAMPLES, "-o", "store")
    found = rows(pdd("query", SAMPLES / "anatase.cif", "--in", "store", "-n", 99, "--strict").stdout)
    assert (len(found), found[0]["id"], found[0]["same_sites"]) == (10, "anatase.cif", "true")


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        ("halite", "halite_primitive", "duplicate"),
        ("halite", "halite", "duplicate"),
        ("tausonite", "tausonite_swapped", "same-composition"),
        ("rutile", "rutile_disguised", "same-geometry"),
        ("rutile", "anatase", "different"),
    ],
)
def test_compare(a, b, verdict):
    paths = [SAMPLES / f"{name}.cif" for name in (a, b)]
    record = json.loads(pdd("compare", *paths, "--json").stdout)
    assert record["verdict"] == verdict
    assert record["emd"] == pytest.approx(
        pdd_cli.emd(*(pdd_cli.pda(pdd_cli.read(path)[0]) for path in paths)), abs=1e-12
    )


def test_compare_picks_from_a_store():
    pdd("compute", SAMPLES, "-o", "store")
    shown = pdd("compare", "store#halite.cif", "store#periclase.cif", "--invariant", "pnd").stdout
    assert all(words in shown for words in ("5.6400 5.6400 5.6400", "MgO", "different compositions"))
