"""A real Dask scheduler and workers on loopback."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

from tests.running import error_of, pdd, start, wait_until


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


def test_a_bad_address_is_named(many):
    assert "nonsense://127.0.0.1:1" in error_of("dedup", many, "--scheduler", "nonsense://127.0.0.1:1")
