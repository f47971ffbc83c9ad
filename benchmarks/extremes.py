"""Time and memory on huge cells, on piles of copies, and on a given pair of large cells."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from generate import random_cif
from measure import PDD, median_run, outcome, run, show


def dedup(title: str, *arguments: object) -> None:
    found = run(*PDD, "dedup", *arguments)
    show(title, found, outcome(found, "Found", "Grouped"))


def generated(scratch: Path) -> None:
    rng, path = np.random.default_rng(0), scratch / "blocks.cif"
    for atoms in (10, 10_000, 100_000):
        path.write_text(random_cif(rng, atoms) * 2)
        dedup(f"two copies of {atoms:,} atoms", path, "-o", os.devnull)
        dedup("  --match structure", path, "-o", os.devnull, "--match", "structure")
    crystal = random_cif(rng, 6)
    path.write_text(crystal * 5_000)
    dedup("5,000 copies", path, "-o", os.devnull)
    path.write_text(crystal * 50_000)
    dedup("50,000 copies, --groups", path, "--groups", os.devnull)
    dedup("  --match structure", path, "--groups", os.devnull, "--match", "structure")


def given(pair: list[Path], scratch: Path) -> None:
    computed = sorted(run(*PDD, "compute", *pair, "-o", scratch / f"store{number}") for number in range(3))[1]
    show("compute", computed)
    searched = median_run(3, *PDD, "dedup", *pair, "-o", os.devnull, "--groups", os.devnull)
    show("dedup -o --groups", searched, f"{searched.seconds / computed.seconds:.1f} times compute")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pair", nargs=2, type=Path, metavar="CIF", help="time these in place of generated crystals")
    pair = parser.parse_args().pair
    run(*PDD, "dedup", Path(__file__).parent.parent / "sample_cifs")
    with tempfile.TemporaryDirectory() as scratch:
        given(pair, Path(scratch)) if pair else generated(Path(scratch))


if __name__ == "__main__":
    main()
