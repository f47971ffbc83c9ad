"""The paper's pipeline on the authors' package, as a baseline. Prints the seconds of each stage as JSON.

Run it with a Python that has `average-minimum-distance`. That package has a non-commercial licence,
and pdd does not depend on it.
"""

import json
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import amd
from scipy.spatial import KDTree

stages: dict[str, float] = defaultdict(float)


@contextmanager
def stage(name: str) -> Iterator[None]:
    stages[name] -= time.perf_counter()
    try:
        yield
    finally:
        stages[name] += time.perf_counter()


def describe(path: Path) -> list[object]:
    with suppress(Exception):  # it refuses some files, with errors of many types
        with stage("read"):
            crystals = list(amd.CifReader(str(path), show_warnings=False))
        with stage("PDA"):
            return [amd.PDA(crystal, 100) for crystal in crystals]
    return []


warnings.simplefilter("ignore")
matrices = [matrix for path in Path(sys.argv[1]).rglob("*.cif") for matrix in describe(path)]
with stage("filter"):
    close = KDTree(list(map(amd.PDD_to_AMD, matrices))).query_pairs(0.01, p=float("inf"), output_type="ndarray")
with stage("EMD"):
    found = sum(amd.EMD(matrices[a], matrices[b]) <= 0.01 for a, b in close)
print(json.dumps({"stages": stages, "pairs": int(found)}))
