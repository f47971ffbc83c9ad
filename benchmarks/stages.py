"""The processor time that each stage of `pdd dedup FOLDER` takes on one core, and the floor. Prints JSON."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import gemmi

import pdd_cli.reading.batch_task
import pdd_cli.search.overlayer  # noqa: F401  (loading kernels belongs to no stage)
from pdd_cli.api.library_session import LibrarySession, Options
from pdd_cli.report.pair_tables import pair_rows
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.pairs import find_pairs
from pdd_cli.search.search import Search

stages: dict[str, float] = {}


@contextmanager
def stage(name: str) -> Iterator[None]:
    start = time.process_time()
    yield
    stages[name] = time.process_time() - start


def search(folder: str) -> None:
    with LibrarySession(Options(jobs=1, on_skip=lambda _: None)) as session:
        with stage("reading and symmetry"):
            collection = session.load(session.open_against(folder, None))
        search = Search(collection, Criteria(), session.workers)
        with stage("16 columns of ADA"):
            search.vectors(collection.own, search.recipe())
        with stage("filter, PDA, EMD and overlay"):
            pairs = find_pairs(search)
        with stage("sorting and CSV"), open(os.devnull, "wb") as nowhere:
            nowhere.writelines(pair_rows(collection, search.criteria, records) for records in pairs)


def tokenize(folder: str) -> None:
    paths = [str(path) for path in Path(folder).rglob("*.cif")]
    with stage("floor"):
        for path in paths:
            with suppress(ValueError, RuntimeError):
                gemmi.cif.read_file(path)


if __name__ == "__main__":
    search(sys.argv[1])
    tokenize(sys.argv[1])
    print(json.dumps(stages))
