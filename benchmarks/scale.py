"""Time and memory at the extremes: huge cells, piles of copies, and ten times a given collection."""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from generate import grown_folder, random_cif
from measure import PDD, run, show


def dedup(title: str, *arguments: object) -> None:
    found = run(*PDD, "dedup", *arguments)
    show(
        title,
        found,
        "; ".join(line for line in found.output.splitlines() if line.startswith(("Read", "Found", "Grouped"))),
    )


def extremes(scratch: Path) -> None:
    rng, path = np.random.default_rng(0), scratch / "blocks.cif"
    for atoms in (10, 10_000, 100_000):
        path.write_text(random_cif(rng, atoms) * 2)
        dedup(f"two copies of {atoms:,} atoms", path, "-o", os.devnull)
    crystal = random_cif(rng, 6)
    path.write_text(crystal * 5_000)
    dedup("5,000 copies", path, "-o", os.devnull)
    path.write_text(crystal * 50_000)
    dedup("50,000 copies, --groups", path, "--groups", os.devnull)


def tenfold(source: Path, scratch: Path) -> None:
    grown_folder(source, scratch / "grown", 10)
    os.sync()  # or writing the new files out slows the first run, and flatters the ratio
    for title, folder in (("the folder", source), ("ten times the folder", scratch / "grown")):
        dedup(title, folder, "-o", os.devnull)
        show("  compute", run(*PDD, "compute", folder, "-o", scratch / "store"))
        show("  index", run(*PDD, "index", scratch / "store"))
        dedup("  dedup STORE", scratch / "store", "-o", os.devnull)
        shutil.rmtree(scratch / "store")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the P1 files to grow; needs 150 kB of TMPDIR per file")
    folder = parser.parse_args().folder
    run(*PDD, "dedup", Path(__file__).parent.parent / "sample_cifs")
    with tempfile.TemporaryDirectory() as scratch:
        tenfold(folder, Path(scratch)) if folder else extremes(Path(scratch))


if __name__ == "__main__":
    main()
