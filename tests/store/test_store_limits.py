"""Stores of more parts than there may be open files, and failures that are not the store's fault."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pytest

from pdd_cli import StoreError
from pdd_cli.runtime.runners import Runner
from pdd_cli.store import parts, snapshot
from pdd_cli.store.snapshot import Snapshot
from tests.running import ROOT
from tests.stores import SALT, cubic, update


def fill(monkeypatch, count):
    monkeypatch.setattr("pdd_cli.store.writer._PART_ROWS", 1)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    Path("all.cif").write_text("".join(cubic(3 + number / 100, SALT, f"b{number}") for number in range(count)))
    update("all.cif", k=12)


UNDER_A_LOW_LIMIT = """
import resource, pdd_cli
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
stores = [pdd_cli.open_store("store") for _ in range(4)]
others = [open("all.cif") for _ in range(24)]
print(*(len(set(store.ids)) for store in stores))
"""


def test_several_stores_of_many_parts_open_under_a_low_limit(monkeypatch):
    fill(monkeypatch, 150)
    command, environment = [sys.executable, "-c", UNDER_A_LOW_LIMIT], os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("150 150 150 150\n", "")


def test_a_part_that_is_not_held_never_shows_another_version(monkeypatch):
    fill(monkeypatch, 3)
    monkeypatch.setattr(snapshot, "_parts_to_hold", lambda _: 1)
    with Snapshot("store") as store:
        before = [part.read() for part in store.parts]
        Path("all.cif").write_text(cubic(9, SALT, "b0") + cubic(3.01, SALT, "b1") + cubic(8, SALT, "b2"))
        assert update("all.cif")[:3] == (0, 2, 0)
        assert [store.parts[number].read() for number in (1, 2)] == before[1:]
        with pytest.raises(StoreError, match="changed while it was being read"):
            store.parts[0].read(["id"])


@pytest.mark.parametrize("keep_view", [True, False])
def test_threads_read_one_part_at_once(keep_view, monkeypatch):
    monkeypatch.setattr(parts, "ROW_GROUP", 8)
    Path("all.cif").write_text("".join(cubic(3 + number / 100, SALT, f"b{number}") for number in range(64)))
    update("all.cif", k=12)
    with Snapshot("store", keep_view) as store, ThreadPoolExecutor(8) as threads:
        (part,) = store.parts
        found = list(threads.map(lambda task: part.read(["id", "sites", "cell"], task % 8), range(400)))
        assert pa.concat_tables(found) == pa.concat_tables([part.read(["id", "sites", "cell"])] * 50)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


SYSTEM_FAILURES = [
    *(OSError(code, os.strerror(code)) for code in (errno.EMFILE, errno.ENOMEM, errno.ESTALE, errno.EIO)),
    OSError(f"Error reading bytes from file: {os.strerror(errno.EIO)}"),
    MemoryError(),
    pa.ArrowMemoryError("malloc of size 64 failed"),
]


@pytest.mark.parametrize("error", SYSTEM_FAILURES, ids=repr)
def test_a_failure_of_the_system_is_not_damage(error, monkeypatch):
    fill(monkeypatch, 1)
    with Snapshot("store") as store, monkeypatch.context() as patch:
        patch.setattr(parts.pq, "ParquetFile", raising(error))
        for action in (store.parts[0].read, lambda: Snapshot("store")):
            with pytest.raises(StoreError, match=r"^cannot read store/part-00000"):
                action()
    monkeypatch.setattr(Path, "read_bytes", raising(error))
    with pytest.raises(StoreError, match=r"^cannot read store/_manifest"):
        Snapshot("store")


def test_a_failure_elsewhere_is_not_blamed_on_the_store():
    Path("a.cif").write_text(cubic(3, SALT))
    with Runner(1) as runner, pytest.raises(OSError, match="libllvmlite"):
        runner.prepare = raising(OSError("Could not load shared object file: libllvmlite.so"))
        update("a.cif", runner=runner)
