"""Time pdd on a folder of CIFs, beside the reference package if it is installed."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from generate import random_folder
from measure import PDD, median_run, run, show

HERE = Path(__file__).parent


def time_pdd(folder: Path, scratch: Path, repeats: int) -> tuple[float, float]:
    """Returns the seconds of the one command, on all cores and on one."""
    store, dedup = scratch / "store", [*PDD, "dedup", "-o", scratch / "pairs.csv"]
    print(*(line for line in run(*dedup, folder).output.splitlines() if line.startswith(("Read", "Found"))), sep="; ")
    show("dedup FOLDER", whole := median_run(repeats, *dedup, folder))
    show("dedup FOLDER --jobs 1, on one core", single := median_run(repeats, *dedup, folder, "-j", 1, one_core=True))
    steps = []
    for _ in range(repeats):
        shutil.rmtree(store, ignore_errors=True)
        steps.append((run(*PDD, "compute", folder, "-o", store), run(*PDD, "index", store)))
    computed, indexed = (sorted(runs)[repeats // 2] for runs in zip(*steps, strict=True))
    show("compute", computed)
    show("index", indexed)
    searched = median_run(repeats, *dedup, store)
    staged = (computed.seconds + indexed.seconds + searched.seconds) / whole.seconds
    show("dedup STORE", searched, f"the three steps take {staged:.2f} times the one command")
    show("compute with no change", median_run(repeats, *PDD, "compute", folder, "-o", store))
    paths = sorted(folder.rglob("*.cif"))
    asked = sorted(run(*PDD, "query", path, "--in", store) for path in paths[len(paths) // 42 :: len(paths) // 21 + 1])
    spread = f"the median of {len(asked)} files, from {asked[0].seconds:.2f} to {asked[-1].seconds:.2f} s"
    show("query with one file", asked[len(asked) // 2], spread)
    return whole.seconds, single.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="by default, 10,000 random crystals")
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has average-minimum-distance")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder = options.folder or scratch / "cifs"
        if not options.folder:
            random_folder(folder, 10_000)
        whole, single = time_pdd(folder, scratch, options.repeats)
        ours, theirs = (
            json.loads(run(sys.executable, HERE / "stages.py", folder, one_core=True).output.splitlines()[-1]),
            None,
        )
        if subprocess.run([options.peer_python, "-c", "import amd"], capture_output=True).returncode:
            print("The reference package is not installed, so there is no baseline; see --peer-python.")
        else:
            run(options.peer_python, HERE / "reference.py", HERE.parent / "sample_cifs")  # it compiles on first use
            peer = run(options.peer_python, HERE / "reference.py", folder)
            theirs = json.loads(peer.output.splitlines()[-1])
            ratios = f"{peer.seconds / whole:.1f} times pdd, {peer.seconds / single:.1f} times pdd on one core"
            show("reference package", peer, f"{theirs['pairs']:,} pairs; {ratios}")
    print("\nStages on one core:")
    for stage, seconds in ours["stages"].items():
        beside = (
            f"  reference {theirs['stages'][stage]:8.2f} s{theirs['stages'][stage] / seconds:8.1f} times"
            if theirs
            else ""
        )
        print(f"  {stage:8}{seconds:8.2f} s{beside}")
    print(f"A PDD row takes {ours['row']:.2f} microseconds.")
    floor = ours["floor"]
    print(
        f"Opening and tokenizing with gemmi takes {floor:.2f} s; pdd on one core takes {single / floor:.1f} times that."
    )


if __name__ == "__main__":
    main()
