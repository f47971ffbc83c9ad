"""Time `pdd novelty` against a store of some folders, beside a plain `pdd dedup` of the first."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from generate import random_folder
from measure import PDD, median_run, run, show

import pdd_cli

NOISE = 0.05  # Å along each axis: too much for a doubled cell to be folded back
SUBSTITUTES = ["Li", "Na", "Mg", "Al", "Ca", "Ti", "Mn", "Fe", "Co", "Sr"]


def candidate(rng: np.random.Generator, known: pdd_cli.Structure) -> str:
    """An extended XYZ frame: a shaken copy, in a doubled cell half of the time, and as often with atoms replaced."""
    lattice, points, elements = known.lattice.copy(), known.points, np.array(known.elements, object)
    if rng.random() < 0.5:
        points, elements = np.concatenate([points, points + lattice[0]]), np.tile(elements, 2)
        lattice[0] *= 2
    if rng.random() < 0.5:
        is_replaced = (elements == elements[0]) & (rng.random(len(elements)) < rng.choice([0.5, 1]))
        elements[is_replaced] = rng.choice(SUBSTITUTES)
    points = points + rng.normal(0, NOISE, points.shape)
    lines = [str(len(points)), f'Lattice="{" ".join(f"{value:.6f}" for value in lattice.flat)}"']
    lines += [f"{element} {x:.6f} {y:.6f} {z:.6f}" for element, (x, y, z) in zip(elements, points, strict=True)]
    return "\n".join(lines) + "\n"


def write_candidates(store: Path, path: Path, count: int) -> None:
    rng = np.random.default_rng(0)
    with pdd_cli.open_store(store) as opened, path.open("w") as file:
        copies = np.bincount(rng.integers(len(opened), size=count), minlength=len(opened))
        for known, own in zip(opened, copies, strict=True):
            file.writelines(candidate(rng, known) for _ in range(own))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="the candidates are made from them; by default random")
    parser.add_argument("--candidates", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        store, candidates, report = (Path(name, file) for file in ("store", "candidates.extxyz", "report.csv"))
        folders = options.folders or [Path(name, "cifs")]
        if not options.folders:
            random_folder(folders[0], 10_000)
        run(*PDD, "compute", *folders, "-o", store)
        write_candidates(store, candidates, options.candidates)
        novelty = [*PDD, "novelty", candidates, "--against", store, "-o", report]
        summary = run(*novelty).output  # the first run may compile
        print(summary[summary.index("Verdicts:") :])
        show("dedup FOLDER", plain := median_run(options.repeats, *PDD, "dedup", folders[0], "-o", report))
        assessed = median_run(options.repeats, *novelty)
        show("novelty --against STORE", assessed, f"{assessed.seconds / plain.seconds:.2f} times the dedup")


if __name__ == "__main__":
    main()
