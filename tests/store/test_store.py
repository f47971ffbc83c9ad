"""The store as a table, its updates, its index, and what it refuses."""

import json
import os
import shutil
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.dataset
import pytest

import pdd_cli
from tests.running import ROOT, SAMPLES, error_of, pairs, pdd, rows


def table(store="store"):
    return pyarrow.dataset.dataset(store).to_table().sort_by("id")


def compute(*arguments, **options):
    record = json.loads(pdd("compute", *arguments, "--summary", "-", **options).stdout)
    return [record[key] for key in ("new", "changed", "unchanged", "removed")]


def info():
    return json.loads(pdd("info", "store", "--json").stdout)


def test_other_tools_open_it_as_one_table():
    pdd("compute", SAMPLES, "-o", "store")
    pdd("index", "store")
    assert len(table()) == len(pd.read_parquet("store")) == 10
    query = "select count(*), max(len(moments)) from read_parquet('store/*.parquet')"
    assert duckdb.sql(query).fetchall() == [(10, 1000)]
    assert all(name.startswith("_") or name.endswith(".parquet") for name in os.listdir("store"))
    for row in table().to_pylist():
        (structure,) = pdd_cli.read(SAMPLES / row["id"])
        assert row["ppc"] == pytest.approx(pdd_cli.ppc(structure))
        assert row["ada"] == pytest.approx(pdd_cli.ada(structure), abs=1e-12)
        assert row["moments"] == pytest.approx(np.ravel(pdd_cli.moments(pdd_cli.pdd(structure))))
    assert "broken.cif" in pdd("info", "store").stdout
    assert [info()[key] for key in ("structures", "skipped_by_reason", "index")] == [10, {"loop": 1}, "current"]


def test_an_update_equals_a_fresh_store(samples):
    assert compute("cifs", "-o", "store") == [10, 0, 0, 0]
    pdd("index", "store")
    assert compute("cifs", "-o", "store") == [0, 0, 10, 0]
    before = os.stat("cifs/periclase.cif")
    Path("cifs/periclase.cif").write_text((SAMPLES / "periclase.cif").read_text().replace("4.212", "5.640"))
    os.utime("cifs/periclase.cif", ns=(before.st_atime_ns, before.st_mtime_ns))
    Path("cifs/rutile.cif").write_text((SAMPLES / "rutile.cif").read_text() * 2)
    Path("cifs/anatase.cif").write_text("spoiled")
    shutil.copy(SAMPLES / "brookite.cif", "cifs/broken.cif")
    os.utime("cifs/halite.cif")
    os.remove("cifs/tausonite.cif")
    assert compute("cifs", "-o", "store") == [3, 1, 7, 2]
    Path("cifs/rutile.cif").write_text((SAMPLES / "rutile.cif").read_text())
    assert compute("cifs", "-o", "store", "--prune") == [1, 0, 8, 3]
    pdd("compute", "cifs", "-o", "fresh")
    assert table().equals(table("fresh"))
    assert info()["index"] == "current"
    assert pdd("dedup", "store").stdout == pdd("dedup", "cifs").stdout


def test_an_archive_is_updated_member_by_member_and_kept_if_it_breaks_off(samples):
    archive = Path(shutil.make_archive("dump", "tar", "cifs"))
    assert compute(archive, "-o", "store") == [10, 0, 0, 0]
    shutil.move("cifs/rutile.cif", "cifs/renamed.cif")
    shutil.make_archive("dump", "tar", "cifs")
    assert compute(archive, "-o", "store") == [1, 0, 9, 1]
    whole = archive.read_bytes()
    archive.write_bytes(whole[:5000])
    assert compute(archive, "-o", "store", "--prune") == [0, 0, 10, 0]
    assert "damaged" in info()["skipped_by_reason"]
    archive.write_bytes(whole)
    assert compute(archive, "-o", "store") == [0, 0, 10, 0]
    assert info()["skipped_by_reason"] == {"loop": 1}


def test_standard_input_adds_and_never_replaces():
    for name, counts in (("rutile", [1, 0, 0, 0]), ("halite", [1, 0, 1, 0]), ("halite", [0, 0, 2, 0])):
        assert compute("-", "-o", "store", input=(SAMPLES / f"{name}.cif").read_bytes()) == counts


def test_it_is_updated_from_any_directory_and_after_a_move(samples, tmp_path):
    compute("cifs", "-o", "store")
    os.mkdir("elsewhere")
    for inputs in ([], ["../cifs/"], [samples], ["cifs"]):
        assert compute(*inputs, "-o", "../store", "--prune", cwd="elsewhere") == [0, 0, 10, 0]
    shutil.move("cifs", "elsewhere")
    assert compute("cifs", "-o", "../store", cwd="elsewhere") == [0, 0, 10, 0]
    assert info()["sources"] == [{"name": "cifs", "location": str(tmp_path / "elsewhere/cifs"), "structures": 10}]


def test_prune_refuses_a_missing_or_empty_input(samples):
    compute("cifs", "-o", "store")
    report = pdd("dedup", "store").stdout
    shutil.rmtree("cifs")
    assert "cifs" in error_of("compute", "cifs", "-o", "store", "--prune")
    os.mkdir("cifs")
    assert "refusing to prune" in error_of("compute", "cifs", SAMPLES, "-o", "store", "--prune")
    assert pdd("dedup", "store").stdout == report


def test_since_and_the_nightly_preset(samples):
    nightly = ("--config", ROOT / "configs/nightly.toml")
    compute("cifs", "-o", "store")
    shutil.copy("cifs/halite.cif", "cifs/new.cif")
    os.utime("cifs/halite_primitive.cif")
    assert pdd("compute", "cifs", "-o", "store", *nightly).stderr == ""
    found = pairs(pdd("dedup", "store", *nightly, status=3).stdout)
    assert [b for _, b in found] == ["new.cif"] * 3
    assert len(rows(pdd("dedup", "store", "--since", "2001-01-01").stdout)) == 8
    assert rows(pdd("dedup", "store", "--since", "2999-01-01T00:00Z").stdout) == []
    pdd("compute", SAMPLES, "-o", "reference")
    pdd("compute", SAMPLES, "-o", "reference")
    assert [a for a, _ in pairs(pdd("dedup", "store", "--against", "reference", "--since", "last").stdout)] == [
        "new.cif"
    ] * 3
    pdd("compute", "cifs", "-o", "store", *nightly)
    assert rows(pdd("dedup", "store", *nightly).stdout) == []


def test_unlike_settings_are_refused(samples):
    pdd("compute", "cifs", "-o", "store", "-k", 20, "--no-hydrogens")
    pdd("compute", SAMPLES, "-o", "other")
    assert compute("cifs", "-o", "store") == [0, 0, 10, 0]
    assert "k=20" in error_of("compute", "cifs", "-o", "store", "-k", 100)
    assert "disorder=all" in error_of("dedup", "store", "--disorder", "skip")
    assert "unlike settings" in error_of("dedup", "store", "other")


def spoil(path, at=0.5):
    data = bytearray(Path(path).read_bytes())
    data[int(len(data) * at)] ^= 0xFF
    Path(path).write_bytes(data)


def test_a_stale_or_damaged_index_is_never_used(samples):
    compute("cifs", "-o", "store")
    pdd("index", "store")
    shutil.copy("store/_index-ada", "old")
    shutil.copy("cifs/anatase.cif", "cifs/new.cif")
    compute("cifs", "-o", "store")
    report = pdd("dedup", "cifs").stdout
    for state, harm in (
        ("damaged", lambda: spoil("store/_index-ada")),
        ("stale", lambda: shutil.copy("old", "store/_index-ada")),
    ):
        harm()
        done = pdd("dedup", "store")
        assert (done.stdout, state in done.stderr, info()["index"]) == (report, True, state)


@pytest.mark.parametrize(
    "harm",
    [
        lambda: os.remove("store/part-00000.parquet"),
        lambda: os.truncate("store/part-00000.parquet", 5000),
        lambda: spoil("store/part-00000.parquet"),
        lambda: shutil.copy("store/part-00000.parquet", "store/extra.parquet"),
        lambda: os.remove("store/_manifest.json"),
        lambda: Path("store/_manifest.json").write_text("[]"),
        lambda: Path("store/_manifest.json").write_text(Path("store/_manifest.json").read_text().replace("0.4", "0.5")),
    ],
)
def test_a_damaged_store_is_named_as_such(harm):
    compute(SAMPLES, "-o", "store")
    harm()
    assert "the store store is damaged" in error_of("info", "store", "--verify")


def test_a_newer_store_is_named_as_such():
    os.mkdir("store")
    Path("store/_manifest.json").write_text('{"format": 3}')
    for arguments in (("dedup", "store"), ("compute", SAMPLES, "-o", "store")):
        assert "newer format" in error_of(*arguments)


@pytest.mark.parametrize("kind", ["folder", "archive"])
def test_shards_split_any_input_and_are_searched_together(kind, many):
    source = many if kind == "folder" else shutil.make_archive("dump", "tar", many)
    counts = [compute(source, "--shard", f"{number}/3", "-o", f"shard{number}")[0] for number in (1, 2, 3)]
    assert (sum(counts), min(counts) > 900) == (3050, True)
    assert pdd("dedup", "shard3", "shard1", "shard2").stdout == pdd("dedup", source).stdout
    assert "2 of 3 shards" in pdd("dedup", "shard1", "shard2").stderr
    assert "shard 1/3" in error_of("compute", source, "--shard", "2/3", "-o", "shard1")


def test_a_version_1_store_opens_whole_and_can_be_updated(samples):
    """The fixture was written by the first release, and must never be written again."""
    shutil.copytree(ROOT / "tests/fixtures/store-v1", "store")
    pdd("info", "store", "--verify")
    assert [info()[key] for key in ("structures", "skipped", "index")] == [10, 1, "current"]
    for search in ([], ["--exact"]):
        stored, fresh = (rows(pdd("dedup", source, "-k", 12, *search).stdout) for source in ("store", "cifs"))
        assert [{**row, "source_a": "cifs", "source_b": "cifs"} for row in stored] == fresh
    shutil.copy(SAMPLES / "anatase.cif", "new.cif")
    assert compute("new.cif", "-o", "store") == [1, 0, 10, 0]
    assert pairs(pdd("dedup", "store").stdout)["anatase.cif", "new.cif"]["same_sites"] == "true"
