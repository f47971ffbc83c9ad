"""A real Dask scheduler and workers on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

from pdd_cli.cli.main import cli
from pdd_cli.runtime.cluster import ClusterRunner
from pdd_cli.search.collection.stored import StoredCrystals
from tests.crystals import cif_text
from tests.running import error_of, pairs, pdd, start, wait_until


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, a client, and the worker processes by name."""

    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return subprocess.Popen([*command, "--scheduler-file", tmp_path / "scheduler.json"], stderr=subprocess.DEVNULL)

    processes = {"scheduler": dask("scheduler", "--port", "0")}
    try:
        wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
        address = json.loads(Path("scheduler.json").read_text())["address"]
        processes |= {name: dask("worker", "--name", name, "--nthreads", "1", "--no-nanny") for name in "ab"}
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_report_even_if_a_worker_dies(cluster, many):
    address, client, processes = cluster
    expected = pdd("dedup", many, "-o", "-", "--groups", "local.csv").stdout
    with start("dedup", many, "--scheduler", address, "-o", "pairs.csv", "--groups", "groups.csv") as process:
        busy = wait_until(lambda: [worker for worker, tasks in client.processing().items() if tasks])[0]
        processes[client.scheduler_info()["workers"][busy]["name"]].kill()
        assert "Read 3,050 structures" in process.stderr.read()
    assert Path("pairs.csv").read_text() == expected
    assert Path("groups.csv").read_text() == Path("local.csv").read_text()
    pdd("compute", many, "-o", "store", "--scheduler", address)
    assert pdd("dedup", "store", "--scheduler", address).stdout == expected


@pytest.mark.parametrize("match", ["geometry", "structure"])
def test_workers_search_a_store_even_if_one_dies(match, cluster, many, monkeypatch):
    address, _, processes = cluster
    pdd("compute", many, "-o", "store")
    pdd("index", "store")
    search = ["dedup", "store", "--match", match, "--quiet"]
    pdd(*search, "-o", "expected.csv", "--groups", "expected-groups.csv")
    submit, sent = ClusterRunner.submit, []

    def submit_and_kill(runner, function, task):
        future = submit(runner, function, task)
        sent.append(function.__name__)
        if function.__name__ == "verify":
            processes["a"].kill()
        return future

    monkeypatch.setattr(ClusterRunner, "submit", submit_and_kill)
    monkeypatch.setattr("pdd_cli.search.slabs._MOST_ROWS", 400)
    monkeypatch.setattr(StoredCrystals, "crystals", None)  # only in this process, which must read no geometry
    cli.main([*search, "-o", "pairs.csv", "--groups", "groups.csv", "--scheduler", address], standalone_mode=False)
    assert {"_filter", "verify", "measure"} <= set(sent)
    assert Path("pairs.csv").read_text() == Path("expected.csv").read_text()
    assert Path("groups.csv").read_text() == Path("expected-groups.csv").read_text()


@pytest.mark.skipif(not os.path.exists("/proc/self/cwd"), reason="needs a path that differs between processes")
def test_workers_with_other_files_under_the_same_paths_are_not_believed(cluster):
    """As on disks that were cloned from one image, the sizes and modification times agree."""
    address, client, _ = cluster
    for folder, edges in (("data", (4, 5, 5)), ("elsewhere/data", (4, 4, 6))):
        os.makedirs(folder)
        for name, edge in zip("abc", edges, strict=True):
            Path(folder, f"{name}.cif").write_text(cif_text((edge, 6, 7, 90, 90, 90), ["K1 K 0 0 0"]))
            os.utime(f"{folder}/{name}.cif", ns=(0, 0))
    client.run(os.chdir, os.path.abspath("elsewhere"))
    paths = [f"/proc/self/cwd/data/{name}.cif" for name in "abc"]
    Path("list").write_text("\n".join(paths))
    assert Path(paths[1]).read_text() not in client.run(Path(paths[1]).read_text).values()
    reading = "--files-from", "list", "--scheduler", address
    assert list(pairs(pdd("dedup", *reading).stdout)) == [(paths[1], paths[2])]
    pdd("compute", *reading, "-o", os.path.abspath("store"))
    assert list(pairs(pdd("dedup", "store").stdout)) == [(paths[1], paths[2])]


def test_a_bad_address_is_named(many):
    assert "nonsense://127.0.0.1:1" in error_of("dedup", many, "--scheduler", "nonsense://127.0.0.1:1")
