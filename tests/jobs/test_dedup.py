"""The main job through the command, against all-pairs EMD."""

import json
import math
import os
import shutil

import numpy as np
import pytest

import pdd_cli
from pdd_cli.runtime.memory import Budget
from pdd_cli.runtime.scratch import file, sorting
from pdd_cli.search import slabs
from tests.crystals import Crystal, families, random_crystal, write_all
from tests.oracles import all_pairs
from tests.running import ROOT, SAMPLES, pairs, pdd, rows

HEADER = (
    "id_a,id_b,emd,ada_distance,cell_distance,same_composition,same_sites,formula_a,formula_b,source_a,source_b,notes"
)


def test_the_samples_tell_their_story():
    done = pdd("dedup", SAMPLES, "--skipped", "skipped.csv", "--summary", "summary.json")
    assert done.stdout.splitlines()[0] == HEADER
    assert {key: (row["same_composition"], row["same_sites"]) for key, row in pairs(done.stdout).items()} == {
        ("halite.cif", "halite_noisy_supercell.cif"): ("true", "true"),
        ("halite.cif", "halite_primitive.cif"): ("true", "true"),
        ("halite_noisy_supercell.cif", "halite_primitive.cif"): ("true", "true"),
        ("rutile.cif", "rutile_disguised.cif"): ("false", "false"),
        ("tausonite.cif", "tausonite_swapped.cif"): ("true", "false"),
    }
    cell_distance = float(pairs(done.stdout)["halite.cif", "halite_primitive.cif"]["cell_distance"])
    assert cell_distance == pytest.approx(5.64 - 5.64 / 2**0.5, abs=1e-6)
    assert sorted(os.listdir()) == ["skipped.csv", "summary.json"]
    with open("skipped.csv") as skipped, open("summary.json") as summary:
        assert [(row["id"], row["reason"]) for row in rows(skipped.read())] == [("broken.cif", "loop")]
        record = json.load(summary)
    assert [record[key] for key in ("structures", "skipped", "pairs", "same_composition", "same_sites")] == [
        10,
        1,
        5,
        4,
        3,
    ]
    assert "Found 5 pairs" in done.stderr
    assert "\x1b" not in done.stderr


@pytest.mark.parametrize(
    ("invariant", "q"), [("pda", math.inf), ("pdd", math.inf), ("pnd", math.inf), ("pda", 1), ("pdd", 2), ("pnd", 3)]
)
def test_no_pair_is_missed_or_invented(invariant, q, rng, tmp_path):
    crystals = families(1)
    crystals |= {f"scaled-{name}": crystals[name].scaled(1.001).shaken(rng, 0.001) for name in list(crystals)[::7]}
    expected = all_pairs(crystals, 30, invariant, q)
    last = sorted(expected.values())[40]
    write_all(tmp_path / "cifs", crystals)
    pdd("compute", "cifs", "-o", "store", "-k", 30)
    pdd("index", "store")
    for threshold, count in ((last, 41), (last - 1e-9, 40)):  # one pair lies right on the threshold
        found = pairs(pdd("dedup", "store", "-t", repr(threshold), "--invariant", invariant, "--metric", q).stdout)
        assert len(found) == count
        for key, row in found.items():
            assert float(row["emd"]) == pytest.approx(expected[key], abs=1e-8)
            assert float(row["ada_distance"]) <= float(row["emd"]) + 1e-8


def test_the_same_bytes_for_any_jobs_and_route(many):
    report = pdd("dedup", many, "--jobs", 1).stdout
    assert len(rows(report)) == 50
    assert pdd("dedup", many, "--jobs", 3).stdout == report
    pdd("compute", many, "-o", "store")
    unindexed = pdd("dedup", "store")
    pdd("index", "store")
    indexed = pdd("dedup", "store")
    assert unindexed.stdout == indexed.stdout == report
    assert "index" in unindexed.stderr
    assert "index" not in indexed.stderr


def test_against_and_several_sources(tmp_path):
    crystals = families(2)
    names = sorted(crystals)
    for folder, some in (("new", names[::2]), ("old", names[1::2])):
        write_all(tmp_path / folder, {name: crystals[name] for name in some})
    near = {key for key, distance in all_pairs(crystals, 100).items() if distance <= 0.01}
    across = {key for key in near if (key[0] in names[::2]) != (key[1] in names[::2])}
    pdd("compute", "old", "-o", "store")
    found = pairs(pdd("dedup", "new", "--against", "store").stdout)
    assert {tuple(sorted(key)) for key in found} == across != near
    assert {(row["source_a"], row["source_b"]) for row in found.values()} == {("new", "old")}
    done = pdd("dedup", "store", "new", "--summary", "summary.json")
    assert {tuple(sorted(key)) for key in pairs(done.stdout)} == near
    table = json.loads((tmp_path / "summary.json").read_text())["tables"]["near_duplicates"]
    count = len({name for key in across for name in key if name in names[::2]})
    assert {"source": "new", "in": "old", "count": count, "percent": 5 * count} in table
    assert f"{count} ({5 * count}.00%)" in done.stderr


def test_exact_finds_every_copy_and_nothing_else(rng, tmp_path):
    crystal = random_crystal(rng, 4)
    copies = {f"{number:02}.cif": crystal.disguised(rng) for number in range(40)}
    write_all(tmp_path / "cifs", copies | {"near.cif": crystal.shaken(rng, 1e-7)})
    pdd("compute", "cifs", "-o", "store")
    pdd("index", "store")
    report = pdd("dedup", "store", "--exact").stdout
    assert set(pairs(report)) == {(a, b) for a in copies for b in copies if a < b}
    assert pdd("dedup", "cifs", "--config", ROOT / "configs/exact.toml").stdout == report


def test_pairs_stream_through_small_buffers(rng, monkeypatch):
    crystal = random_crystal(rng, 2)
    copies = [crystal.shaken(rng, 1e-3).point_set for _ in range(60)]
    expected = list(pdd_cli.find_duplicates(copies))
    monkeypatch.setattr(Budget, "task_bytes", lambda *_: 60_000)
    monkeypatch.setattr(slabs, "_MOST_ROWS", 16)
    monkeypatch.setattr(sorting, "_RECORDS_IN_RUN", 100)
    monkeypatch.setattr(file, "_IN_MEMORY", 3000)
    assert list(pdd_cli.find_duplicates(copies)) == expected
    assert len(expected) == 60 * 59 // 2


def test_pnd_finds_a_structure_type_at_any_scale():
    assert ("halite.cif", "periclase.cif") in pairs(pdd("dedup", SAMPLES, "--invariant", "pnd").stdout)


def test_a_file_seen_twice_is_no_pair(samples):
    expected = len(rows(pdd("dedup", "cifs").stdout))
    pdd("compute", "cifs", "-o", "store")
    shutil.copytree("store", "backup")
    for sources in (
        ["cifs", "./cifs/"],
        ["cifs/halite.cif", "cifs"],
        ["store", "cifs"],
        ["store", "backup", "cifs/rutile.cif"],
    ):
        assert len(rows(pdd("dedup", *sources).stdout)) == expected


def test_notes_carry_either_side(tmp_path):
    crystal = Crystal(np.eye(3) * 3, np.zeros((1, 3)), ["Po"])
    write_all(tmp_path / "cifs", {"a.cif": crystal})
    (tmp_path / "cifs/b.cif").write_text(crystal.cif().replace("Po0", "Bi0"))
    assert rows(pdd("dedup", "cifs").stdout)[0]["notes"] == "b:label-mismatch"
