"""A store that the workers of a real Dask cluster on loopback write."""

import os
from pathlib import Path

import pytest

from pdd_cli.runtime.cluster import ClusterRunner
from pdd_cli.runtime.runners import Runner
from pdd_cli.store import part_tasks, writer
from tests.runtime.test_cluster import cluster  # noqa: F401
from tests.stores import MIXED_INPUTS, table, update, write_mixed_inputs


def store_files():
    return [name for name in sorted(os.listdir("store")) if not name.startswith("part-")]


def test_workers_write_the_same_table_even_if_one_dies(cluster, many, monkeypatch):  # noqa: F811
    address, _, processes = cluster
    monkeypatch.setattr(writer, "_PART_ROWS", 300)
    update(str(many), store="local", k=12, fields=["_cell_length_a"])

    class Killing(ClusterRunner):
        is_remote = True
        parts = 0

        def submit(self, function, task):
            future = super().submit(function, task)
            self.parts += function is part_tasks.draft_part
            if self.parts == 3:
                processes["a"].kill()
            return future

    for name in ("values_table", "write_part"):  # only in this process, which must see no rows
        monkeypatch.setattr(part_tasks, name, None)
    monkeypatch.setattr(writer, "values_table", None)
    with Killing(address) as runner:
        assert update(str(many), k=12, runner=runner) == (3050, 0, 0, 3050)
        assert update(str(many), runner=runner, fields=["_cell_length_a"]) == (0, 0, 0, 3050)
    assert processes["a"].poll() is not None
    assert (table() == table("local"), store_files()) == (True, ["_lock", "_manifest.json"])


class Repeating(Runner):
    """Runs each task twice, as Dask does if a worker dies before it has reported."""

    is_remote = True

    def submit(self, function, task):
        function(task)
        return super().submit(function, task)


@pytest.mark.parametrize("jobs", [1, 4])
def test_a_task_that_runs_twice_is_harmless(jobs, monkeypatch):
    monkeypatch.setattr(writer, "_PART_ROWS", 3)
    monkeypatch.setattr("pdd_cli.reading.pipeline._BATCH_DOCUMENTS", 2)
    write_mixed_inputs()
    with Repeating(jobs) as runner:
        assert update(*MIXED_INPUTS, k=12, runner=runner) == update(*MIXED_INPUTS, k=12, store="local")
        os.remove("cifs/alloy.cif")
        Path("cifs/two.cif").write_text(Path("cifs/two.cif").read_text().replace("3.5", "6.5"))
        options = {"prune": True, "fields": ["_energy"]}
        assert update(*MIXED_INPUTS, runner=runner, **options) == update(*MIXED_INPUTS, store="local", **options)
    assert (table() == table("local"), store_files()) == (True, ["_lock", "_manifest.json"])
