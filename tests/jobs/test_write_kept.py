"""Choosing representatives by a field, and writing a dump again with only them."""

import json
from pathlib import Path

import pytest

from tests.dumps import crystals_of, write
from tests.running import error_of, pdd, rows

CRYSTALS = crystals_of(4)


def test_a_file_that_a_store_was_made_from_is_never_overwritten():
    known = write("entries.jsonl", CRYSTALS)
    pdd("compute", known, "-o", "store")
    assert "one of the inputs" in error_of("dedup", "store", "-o", known)


def test_a_reference_is_never_overwritten():
    reference = write("entries.jsonl", CRYSTALS, folder="reference")
    write("entries.jsonl", CRYSTALS)
    data = reference.read_bytes()
    assert "entries.jsonl" in error_of("dedup", "entries.jsonl", "--against", reference, "--write-kept", reference)
    assert reference.read_bytes() == data
    packed = reference.rename("reference/ENTRIES.JSONL.gz")
    options = "--against", "reference", "--include", "*.jsonl", "--write-kept", packed
    assert "one of the inputs" in error_of("dedup", "entries.jsonl", *options)


@pytest.mark.parametrize(
    ("option", "field", "best"),
    [("--keep-lowest", "energy", "double"), ("--keep-lowest", "energy/atom", "low"), ("--keep-highest", "energy", "b")],
)
def test_the_best_record_and_the_skipped_ones_are_written(option, field, best):
    crystal = CRYSTALS["s0"]
    crystals = {"a": crystal, "b": crystal, "double": crystal.supercell(2, 1, 1), "low": crystal, "z": CRYSTALS["s1"]}
    path = write("entries.jsonl", crystals, [None, -4.0, -10.0, -6.0, None])
    lines = dict(zip(crystals, path.read_text().splitlines(keepends=True), strict=True))
    path.write_text("{broken\n" + path.read_text())
    summary = pdd("dedup", path, option, field, "--write-kept", "out.jsonl").stderr
    assert Path("out.jsonl").read_text() == "{broken\n" + lines[best] + lines["z"]
    assert "1 of them skipped" in summary


def test_a_store_keeps_fields_and_follows_their_changes():
    def representatives():
        groups = pdd("dedup", "store", "--keep-lowest", "energy", "--groups", "-").stdout
        return {row["representative"] for row in rows(groups)}

    crystals = dict.fromkeys("abc", CRYSTALS["s0"])
    write("columns.parquet", crystals, [1.0, 0.0, 2.0])
    pdd("compute", "columns.parquet", "-o", "store")
    assert "--field energy" in error_of("dedup", "store", "--keep-lowest", "energy", "--groups", "groups.csv", "-q")
    pdd("compute", "-o", "store", "--field", "energy")
    assert representatives() == {"columns.parquet#b"}
    write("columns.parquet", crystals, [1.0, 0.0, -2.0])
    pdd("compute", "-o", "store", "--summary", "summary.json")
    assert json.loads(Path("summary.json").read_text())["new"] == 0
    assert representatives() == {"columns.parquet#c"}
