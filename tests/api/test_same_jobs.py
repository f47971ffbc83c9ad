"""The library's groups, copies and stores are those of the command."""

import shutil
from dataclasses import astuple
from pathlib import Path

import pytest

import pdd_cli
from tests.running import ROOT, SAMPLES, pdd, rows

DUMP = ROOT / "sample_dumps/relaxed.extxyz"


def test_groups_and_the_kept_copy_follow_the_preference():
    pdd(
        "dedup",
        DUMP,
        "--match",
        "material",
        "--keep-lowest",
        "energy/atom",
        "--groups",
        "groups.csv",
        "--write-kept",
        "theirs.xyz",
    )
    options = {"match": "material", "keep_lowest": "energy/atom"}
    members, expected = pdd_cli.find_groups(DUMP, **options), rows(Path("groups.csv"))
    assert [tuple(map(str, astuple(each)[:5])) for each in members] == [tuple(row.values())[:5] for row in expected]
    assert [each.distance for each in members] == pytest.approx([float(row["distance"]) for row in expected], abs=1e-8)
    assert pdd_cli.write_kept(DUMP, "ours.xyz", **options) == ("ours.xyz", 2, 0, {})
    assert Path("ours.xyz").read_bytes() == Path("theirs.xyz").read_bytes()


@pytest.mark.parametrize("match", ["geometry", "sites", "type"])
def test_members_have_the_overlay_columns_of_the_table(match):
    pdd("dedup", SAMPLES, "--match", match, "--overlay", "--groups", "groups.csv")
    members, expected = pdd_cli.find_groups(SAMPLES, match=match, on_skip=id), rows(Path("groups.csv"))
    assert [each.exchange for each in members] == [row.get("exchange", "") for row in expected]
    shifts = ["" if each.max_shift is None else f"{each.max_shift:.6f}" for each in members]
    assert shifts == [row["max_shift"] for row in expected]
    assert any(each.exchange for each in members) == (match == "type")


def test_a_store_is_made_indexed_and_updated(samples):
    made = pdd_cli.compute_store(samples, "store", settings=pdd_cli.Settings(k=20))
    assert (made.structures, made.new, [skip.id for skip in made.skipped]) == (10, 10, ["broken.cif"])
    pdd_cli.index_store("store")
    (samples / "rutile.cif").unlink()
    again = pdd_cli.compute_store([], "store", prune=True)
    assert (again.unchanged, again.removed, again.settings.k) == (9, 1, 20)
    done = pdd("dedup", "store")
    assert "index" not in done.stderr
    assert done.stdout == pdd("dedup", samples, "-k", 20).stdout


def test_searches_take_a_format_and_patterns():
    Path("data").mkdir()
    shutil.copy(DUMP, "data/frames.txt")
    salt = pdd_cli.read(SAMPLES / "halite.cif")
    options = {"include": ["*.txt"], "format": "extxyz"}
    assert len(list(pdd_cli.find_duplicates("data", match="structure", **options))) == 3
    assert len(pdd_cli.find_nearest(salt, "data", 4, **options)) == 4
    assert [each.verdict for each in pdd_cli.assess_novelty(salt, "data", **options)] == ["known"]


def test_a_structure_in_memory_stands_for_no_record():
    with pytest.raises(pdd_cli.ArgumentError, match="in memory"):
        pdd_cli.write_kept(DUMP, "kept.xyz", against=pdd_cli.read(DUMP), trust_reference=True)


def test_an_unknown_keyword_is_refused():
    with pytest.raises(TypeError, match="treshold"):
        pdd_cli.find_groups(DUMP, treshold=1)
