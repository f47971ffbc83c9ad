"""Occupancies, fields, and bringing older stores up to date. No fixture may ever be written again."""

import io
import os
import shutil
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import pdd_cli
from pdd_cli.reading import file_bytes
from pdd_cli.reading.sources import file_stamp, open_source
from pdd_cli.store import provenance
from pdd_cli.store.description import describe_store, stored_skips
from pdd_cli.store.snapshot import Snapshot
from tests.running import ROOT
from tests.stores import ALLOY, MIXED_INPUTS, PIPED, SALT, column, contents, cubic, table, update, write_mixed_inputs

FIXTURES = ROOT / "tests/fixtures"
ALLOY_SHARES = [0, 29, 250, 0, 79, 750]
VACANT_SHARES = [1, 8, 900]


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder, monkeypatch):
    monkeypatch.setattr("pdd_cli.store.writer._PART_ROWS", 4)
    write_mixed_inputs()


@pytest.fixture
def old_store():
    shutil.copytree(FIXTURES / "store-v1-mixed", "store")


def described(*keys):
    with Snapshot("store") as store:
        return [describe_store(store)[key] for key in keys]


def by_id(values_of):
    with Snapshot("store") as store:
        return {
            name: value
            for part in store.parts
            for name, value in zip(part.read(["id"])["id"].to_pylist(), values_of(store, part), strict=True)
        }


def unknown_occupancies():
    return {name for name, known in by_id(lambda _, part: part.occupancies(0)[1]).items() if not known}


def news():
    """What `--since last` takes."""
    return {name for name, new in by_id(lambda store, part: part.updated >= store.manifest.started).items() if new}


def assert_other_tools_read(rows):
    assert len(table()) == len(pd.read_parquet("store")) == rows
    assert len(duckdb.sql("select * from read_parquet('store/*.parquet')").fetchall()) == rows


def test_a_version_2_store_opens_whole_and_can_be_updated():
    shutil.copytree(FIXTURES / "store-v2", "store")
    assert described("format", "structures", "fields") == [2, 10, ["_energy"]]
    assert_other_tools_read(10)
    shares = by_id(lambda _, part: [part.occupancies(0)[0].take([row]).shares.ravel() for row in range(len(part))])
    assert [shares[name].tolist() for name in ("salt.cif", "alloy.cif", "vacant.cif")] == [
        [],
        ALLOY_SHARES,
        VACANT_SHARES,
    ]
    energies = by_id(lambda _, part: part.field("_energy"))
    assert {name: value for name, value in energies.items() if not np.isnan(value)} == {
        "salt.cif": -1.5,
        "alloy.cif": 2,
        "two.cif#b": 7,
    }
    with pdd_cli.open_store("store") as store:
        assert [skip.id for skip in store.skipped] == ["broken.cif"]
        assert store.ada[store.ids.index("salt.cif")] == pytest.approx(
            pdd_cli.ada(pdd_cli.read("cifs/salt.cif")[0], 12)
        )
    assert update(*MIXED_INPUTS)[:3] == (0, 0, 0)


def test_opening_a_version_1_store_changes_nothing(old_store):
    assert described("format", "current_reading", "fields") == [1, False, []]
    assert unknown_occupancies() == {"alloy.cif", "vacant.cif", "two.cif#b", "member.cif", "table.csv#q", "stdin#mixed"}
    assert np.isnan(list(by_id(lambda _, part: part.field("_energy")).values())).all()
    with pytest.raises(pdd_cli.StoreError, match="unlike settings"):
        update("cifs", k=13)
    assert contents() == contents(FIXTURES / "store-v1-mixed")


def test_the_first_release_s_store_is_read_again_once():
    shutil.copytree(FIXTURES / "store-v1", "store")
    shutil.copytree(ROOT / "sample_cifs", "sample_cifs")
    assert update("sample_cifs") == (0, 0, 0, 11)
    assert (described("format", "current_reading"), news()) == ([2, True], set())
    assert update("sample_cifs") == (0, 0, 0, 0)


def test_only_real_differences_count_and_what_is_not_read_stays(old_store, monkeypatch):
    before = table()
    os.remove("cifs/vacant.cif")
    Path("cifs/salt.cif").write_text(cubic(5, SALT))
    Path("cifs/two.cif").write_text(cubic(3.4, "Cl 0.5 0.5 0.5 1\nNa 1 0 0 1\n", "a") + cubic(3.5, ALLOY, "b"))
    assert update("cifs", "table.csv")[:3] == (0, 1, 0)
    assert (news(), described("format", "current_reading")) == ({"salt.cif"}, [2, False])
    assert unknown_occupancies() == {"vacant.cif", "member.cif", "stdin#mixed"}
    for old, new in zip(before.to_pylist(), table().select(before.column_names).to_pylist(), strict=True):
        assert old == new or old["id"] not in ("vacant.cif", "member.cif", "stdin#mixed", "stdin#ordered")
    assert update("cifs", "table.csv") == (0, 0, 0, 0)

    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(PIPED.encode())))
    assert update(*MIXED_INPUTS, "-", prune=True) == (0, 0, 1, 3)
    assert (unknown_occupancies(), described("current_reading")) == (set(), [True])


def test_a_stop_at_any_rename_of_a_migration_leaves_a_valid_table(monkeypatch):
    rename, expected = os.replace, None
    for allowed in (100, *range(100)):
        shutil.rmtree("store", ignore_errors=True)
        shutil.copytree(FIXTURES / "store-v1-mixed", "store")
        left = list(range(allowed))
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", lambda *paths, left=left: (left.pop(), rename(*paths)))
            try:
                update(*MIXED_INPUTS, fields=["_energy"])
            except IndexError:
                pass
            else:
                if expected:
                    break
        assert_other_tools_read(10)
        assert update(*MIXED_INPUTS, fields=["_energy"])[:3] == (0, 0, 0)
        expected = expected or table()
        assert (table().equals(expected), news()) == (True, set())
    assert 7 < allowed < 99


def test_a_field_is_remembered_and_reads_the_files_once():
    update(*MIXED_INPUTS, k=12)
    columns = table().column_names
    assert columns[-2:] == ["file", "occupancies"]
    assert (column("occupancies")["member.cif"], column("occupancies")["table.csv#q"]) == (ALLOY_SHARES, VACANT_SHARES)
    assert update(*MIXED_INPUTS, fields=["_energy"]) == (0, 0, 0, 9)
    assert update(*MIXED_INPUTS, fields=["_energy"]) == update(*MIXED_INPUTS) == (0, 0, 0, 0)
    Path("cifs/new.cif").write_text(cubic(6, SALT, _energy=9, **{"_a.b": 4}))
    assert update("cifs", fields=["_a.b"])[:3] == (1, 0, 0)
    assert (table().column_names, news()) == ([*columns, "field__energy", "field__a.b"], {"new.cif"})
    assert [column("field__energy")[name] for name in ("new.cif", "salt.cif", "vacant.cif")] == [9, -1.5, None]
    assert by_id(lambda _, part: part.field("_a.b"))["new.cif"] == 4
    assert_other_tools_read(9)


def test_a_later_reader_reads_everything_once(monkeypatch):
    update(*MIXED_INPUTS, k=12)
    monkeypatch.setattr(provenance, "READER_REVISION", provenance.READER_REVISION + 1)
    assert [update(*MIXED_INPUTS), update(*MIXED_INPUTS)] == [(0, 0, 0, 9), (0, 0, 0, 0)]


def test_occupancies_that_move_are_a_change():
    for first, second in ((0.9, 0.8), (0.8, 0.9)):
        Path("a.cif").write_text(cubic(5, f"O 0 0 0 {first}\nO 0.5 0.5 0.5 {second}\nFe 0.5 0 0 1\n"))
        counts = update("a.cif", k=12)
    assert counts == (0, 1, 0, 1)


def test_a_source_keeps_its_format_and_patterns():
    update(open_source("cifs")._replace(format="cif", include=("*.res",)), k=12)
    assert update("cifs") == (0, 0, 0, 0)
    with Snapshot("store") as store:
        assert [(each.format, each.include) for each in store.manifest.sources] == [("cif", ("*.res",))]


def test_file_stamps_are_those_of_the_files_that_were_read(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(cubic(7, SALT).encode())))
    update(*MIXED_INPUTS, "-", k=12)
    Path("cifs/two.cif").write_text(cubic(3.4, SALT))
    os.truncate("dump.tar", 600)
    update(*MIXED_INPUTS)
    stamps, known = (by_id(lambda store, part, at=at: store.file_stamps(part)[at]) for at in (0, 1))
    assert {name for name in known if not known[name]} == {"stdin", "member.cif"}
    for name, path in {"salt.cif": "cifs/salt.cif", "two.cif": "cifs/two.cif", "table.csv#p": "table.csv"}.items():
        assert stamps[name] == file_stamp(os.stat(path))


def test_lasting_damage_is_not_read_or_written_again():
    os.truncate("dump.tar", 600)
    update(*MIXED_INPUTS, k=12)
    before = contents()
    assert update(*MIXED_INPUTS) == (0, 0, 0, 0)
    assert {name for name, data in contents().items() if data != before[name]} == {"_manifest.json"}


def test_a_passing_failure_does_not_cost_a_stored_structure(monkeypatch):
    def failing(*_):
        raise OSError(5, os.strerror(5))

    update("cifs", k=12)
    with monkeypatch.context() as patch:
        patch.setattr(file_bytes, "_read_each", lambda *_: None)
        patch.setattr("pdd_cli.reading.streams.open", failing, raising=False)
        assert update("cifs", fields=["_energy"])[:3] == (0, 0, 0)
    assert (len(table()), column("field__energy")["salt.cif"]) == (5, None)
    assert update("cifs")[:3] == (0, 0, 0)
    with Snapshot("store") as store:
        assert ([skip.id for skip in stored_skips(store)], column("field__energy")["salt.cif"]) == (
            ["broken.cif"],
            -1.5,
        )
