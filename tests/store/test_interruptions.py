"""Really killing the command, filling the disk, and reading and writing at the same time."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pyarrow.dataset
import pytest

import pdd_cli
from pdd_cli.reading.sources import open_source
from pdd_cli.runtime.runners import Runner
from pdd_cli.store.update import update_store, writing
from tests.running import children, error_of, is_running, pdd, rows, start, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="watches processes through /proc")
K = ("-k", 1000)  # gives small parts, and so many commits


def table(store):
    return (
        pyarrow.dataset.dataset(store).to_table(columns=["id", "source", "ppc", "moment_keys", "sites"]).sort_by("id")
    )


def parts():
    return len(list(Path("store").glob("*.parquet")))


@pytest.fixture(scope="module")
def unbroken(many, tmp_path_factory):
    store = tmp_path_factory.mktemp("unbroken") / "store"
    pdd("compute", many, "-o", store, *K)
    yield table(store)
    shutil.rmtree(store)


@pytest.fixture(autouse=True)
def free_the_disk(tmp_path):
    yield
    shutil.rmtree(tmp_path / "store", ignore_errors=True)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_resumes_to_the_same_store(number, many, unbroken):
    for committed in (0, 1):
        with start(
            "compute", many, "-o", "store", *K, "-j", 1, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as process:
            workers = wait_until(lambda: parts() >= committed and children(process.pid))  # noqa: B023
            process.send_signal(number)
            assert process.stderr.read() == ("" if number == signal.SIGKILL else "pdd: error: interrupted\n")
            assert process.wait() in (-number, 128 + number)
        wait_until(lambda: not any(map(is_running, workers)))  # noqa: B023
        with pdd_cli.open_store("store") as store:
            assert committed <= len(store) == len(set(store.ids)) < 3050
    pdd("compute", many, "-o", "store", *K)
    assert table("store").equals(unbroken)
    assert sorted(name for name in os.listdir("store") if name.startswith("_")) == ["_lock", "_manifest.json"]
    assert len(rows(pdd("dedup", "store", "--since", "last").stdout)) == 50


SIGNAL_IN_A_FINALIZER = """
import os, signal
from pathlib import Path
from pdd_cli.cli import main
from pdd_cli.cli.gathering import Running
from pdd_cli.cli.run import Run
from pdd_cli.store.disk import drafting, writer_lock

class Garbage:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

@main.cli.command()
def work():
    vars(os).pop("O_TMPFILE", None)  # gives the output's draft a name
    with Run(Running()) as run, writer_lock(Path()), drafting(Path("part")):
        run.output("output", "pairs.csv")
        print(len(os.listdir()), flush=True)
        Garbage()

main.main()
"""


def test_a_signal_stops_the_run_and_removes_drafts_where_no_exception_could():
    run = subprocess.run([sys.executable, "-c", SIGNAL_IN_A_FINALIZER, "work"], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (128 + signal.SIGTERM, "3\n", "pdd: error: interrupted\n")
    assert os.listdir() == ["_lock"]


def test_a_failed_write_leaves_what_was_committed(many, unbroken):
    shutil.copy(many / "0000.cif", "one.cif")
    pdd("compute", "one.cif", "-o", "store", *K)
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))}
    assert "cannot write the store" in error_of("compute", many, "-o", "store", **limited)
    assert sorted(os.listdir("store")) == ["_lock", "_manifest.json", "part-00000.parquet"]
    os.remove("one.cif")
    pdd("compute", many, "-o", "store", "--prune")
    assert table("store").equals(unbroken)


def test_a_stop_at_any_rename_of_an_update_leaves_a_valid_store(samples, monkeypatch):
    def update(folder):
        with writing(folder, create=True), Runner(1) as runner:
            update_store(folder, [open_source("cifs")], {}, runner, prune=True)

    monkeypatch.setattr("pdd_cli.store.writer._PART_ROWS", 3)
    update(Path("before"))
    for path in list(samples.iterdir()):
        path.write_text(path.read_text().replace("_a ", "_a 1") if "halite" in path.name else path.read_text() + "#")
    (samples / "rutile.cif").rename(samples / "moved.cif")
    update(Path("fresh"))
    rename, renames = os.replace, []
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", lambda *paths: renames.append(rename(*paths)))
        update(shutil.copytree("before", Path("unstopped")))
    assert len(renames) >= 5  # the manifest and four parts
    for allowed in range(len(renames)):
        folder, left = shutil.copytree("before", Path(f"stopped{allowed}")), iter(range(allowed))
        with monkeypatch.context() as patch, pytest.raises(StopIteration):
            patch.setattr(os, "replace", lambda *paths, left=left: (next(left), rename(*paths)))
            update(folder)
        with pdd_cli.open_store(folder) as store:
            assert len(store.ids) == len(set(store.ids))
        update(folder)
        assert table(folder).equals(table("fresh"))


def test_a_second_writer_is_refused_and_readers_go_on(many):
    with start("compute", many, "-o", "store", *K) as first:
        wait_until(lambda: children(first.pid))
        first.send_signal(signal.SIGSTOP)
        try:
            assert "another pdd process" in error_of("compute", many, "-o", "store")
            assert "another pdd process" in error_of("index", "store")
        finally:
            first.send_signal(signal.SIGCONT)
        sizes = []
        while first.poll() is None:
            with pdd_cli.open_store("store") as store:
                sizes.append(len(store))
                assert len(set(store.ids)) == len(store.ppc) == len(store)
        assert (first.returncode, sizes) == (0, sorted(sizes))


def test_a_reader_keeps_its_view_through_an_update(samples):
    pdd("compute", "cifs", "-o", "store")
    with pdd_cli.open_store("store") as store:
        os.remove("cifs/rutile.cif")
        pdd("compute", "cifs", "-o", "store", "--prune")
        assert store.structure("rutile.cif").formula == "O2Ti"


def test_a_killed_dedup_leaves_no_partial_report(many):
    Path("pairs.csv").write_text("last night's")
    with start("dedup", many, "-o", "pairs.csv", "--keep", "keep", *K) as process:
        workers = wait_until(lambda: children(process.pid))
        process.kill()
    wait_until(lambda: not any(map(is_running, workers)))
    assert (os.listdir(), Path("pairs.csv").read_text()) == (["pairs.csv"], "last night's")


def test_a_worker_killed_from_outside_loses_nothing(many):
    with start("dedup", many, "-o", "pairs.csv", *K) as process:
        os.kill(wait_until(lambda: children(process.pid))[0], signal.SIGKILL)
        assert "Read 3,050 structures" in process.stderr.read()
    assert len(rows(Path("pairs.csv"))) == 50
