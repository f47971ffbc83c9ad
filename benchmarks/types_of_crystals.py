"""Time groups by type beside a plain `pdd dedup` of a folder, and beside pymatgen's anonymous groups on a sample."""

import argparse
import csv
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from generate import random_folder
from measure import PDD, can_import, median_run, run, show


def count_groups(table: Path) -> str:
    with table.open(encoding="utf-8", newline="") as file:
        return f"{len({row['group'] for row in csv.DictReader(file)}):,} groups"


def copy_sample(folder: Path, sample: Path, count: int) -> int:
    paths = sorted(folder.rglob("*.cif"))
    chosen = np.random.default_rng(0).permutation(len(paths))[:count]
    sample.mkdir()
    for number in chosen:
        shutil.copy(paths[number], sample / f"{number}.cif")
    return len(chosen)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="of CIFs; by default random crystals")
    parser.add_argument("--sample", type=int, default=2_000, help="files for the comparison with pymatgen; 0 for none")
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has pymatgen")
    parser.add_argument("--repeats", type=int, default=3, help="runs of pdd to take the median of")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, sample, groups = options.folder or Path(name, "cifs"), Path(name, "sample"), Path(name, "groups.csv")
        if not options.folder:
            random_folder(folder, 10_000)
        by_type = ["--match", "type", "--memory", "1G", "--groups", groups]
        run(*PDD, "compile")
        show("dedup FOLDER", plain := median_run(options.repeats, *PDD, "dedup", folder, "-o", os.devnull))
        grouped = median_run(options.repeats, *PDD, "dedup", folder, *by_type)
        show(
            "groups by type", grouped, f"{count_groups(groups)}, {grouped.seconds / plain.seconds:.1f} times the dedup"
        )
        if not options.sample:
            return
        count = copy_sample(folder, sample, options.sample)
        ours = median_run(options.repeats, *PDD, "dedup", sample, *by_type, one_core=True)
        show(f"{count:,} files by type, one core", ours, count_groups(groups))
        if not can_import(options.peer_python, "pymatgen"):
            return
        reference = Path(__file__).with_name("reference_groups.py")
        peer = run(options.peer_python, reference, sample, "--anonymous", one_core=True)
        show("pymatgen, anonymous", peer, f"{peer.output.strip()}, {peer.seconds / ours.seconds:.0f} times as long")


if __name__ == "__main__":
    main()
