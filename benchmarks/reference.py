"""The paper's pipeline on the authors' package, as a baseline. Prints the number of pairs.

Run it with a Python that has `average-minimum-distance`. That package has a non-commercial licence,
and pdd does not depend on it.
"""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

import amd
from scipy.spatial import KDTree


def describe(path: Path) -> list[object]:
    with suppress(Exception):  # it refuses some files, with errors of many types
        return [amd.PDA(crystal, 100) for crystal in amd.CifReader(str(path), show_warnings=False)]
    return []


warnings.simplefilter("ignore")
matrices = [matrix for path in Path(sys.argv[1]).rglob("*.cif") for matrix in describe(path)]
close = KDTree(list(map(amd.PDD_to_AMD, matrices))).query_pairs(0.01, p=float("inf"), output_type="ndarray")
print(f"{sum(amd.EMD(matrices[a], matrices[b]) <= 0.01 for a, b in close):,} pairs")
