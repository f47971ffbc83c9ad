"""Inputs that need a temporary copy, when there is no room for it and when the run is stopped."""

import gzip
import os
import resource
import subprocess
import tarfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.jobs.test_dropping import salt, write
from tests.running import error_of, pdd, start, wait_until

LARGE = salt() + "# padding\n" * 200_000


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    pq.write_table(pa.table({"cif": [LARGE]}), "table.parquet", compression="none")
    return folder


@pytest.mark.parametrize("name", ["table.parquet.gz", "links.tar"])
def test_no_room_for_a_copy_is_an_error_and_not_a_skip(name, scratch):
    write("table.parquet.gz", gzip.compress(Path("table.parquet").read_bytes()))
    write("a.cif", LARGE)
    os.link("a.cif", "b.cif")
    with tarfile.open("links.tar", "w") as archive:
        archive.add("a.cif")
        archive.add("b.cif")
    assert "Skipped" not in pdd("dedup", "a.cif", name).stderr
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))}
    assert "set TMPDIR to a folder with room" in error_of("dedup", "a.cif", name, **limited)
    assert not list(scratch.iterdir())


def test_a_signal_leaves_no_copy_behind(scratch):
    with start("dedup", "-", stdin=subprocess.PIPE) as process:
        process.stdin.buffer.write(Path("table.parquet").read_bytes()[:-100])
        wait_until(lambda: list(scratch.glob("pdd-*/stdin")))
        process.terminate()
        assert process.wait(60) == 143
    assert not list(scratch.iterdir())
