"""Time pdd on a folder of CIFs, beside average-minimum-distance and pymatgen if they are installed."""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

from generate import random_folder
from measure import PDD, can_import, median_run, outcome, run, show

HERE = Path(__file__).parent
BASELINES = {"amd": "reference.py", "pymatgen": "reference_groups.py"}  # by the module that they need


def time_one_command(folder: Path, scratch: Path, repeats: int) -> tuple[float, float]:
    """Returns its seconds on all cores and on one."""
    dedup = [*PDD, "dedup", folder, "-o", scratch / "pairs.csv"]
    print(outcome(run(*dedup), "Read", "Found"))
    show("dedup FOLDER", whole := median_run(repeats, *dedup))
    show("dedup FOLDER --jobs 1, on one core", single := median_run(repeats, *dedup, "-j", 1, one_core=True))
    return whole.seconds, single.seconds


def time_store(folder: Path, scratch: Path, repeats: int, plain_seconds: float) -> None:
    store = scratch / "store"
    steps = []
    for _ in range(repeats):
        shutil.rmtree(store, ignore_errors=True)
        steps.append((run(*PDD, "compute", folder, "-o", store), run(*PDD, "index", store)))
    computed, indexed = (sorted(runs)[repeats // 2] for runs in zip(*steps, strict=True))
    show("compute", computed)
    show("index", indexed)
    searched = median_run(repeats, *PDD, "dedup", store, "-o", scratch / "pairs.csv")
    staged = (computed.seconds + indexed.seconds + searched.seconds) / plain_seconds
    show("dedup STORE", searched, f"the three steps take {staged:.2f} times the one command")
    show("compute with no change", median_run(repeats, *PDD, "compute", folder, "-o", store))
    paths = sorted(folder.rglob("*.cif"))
    asked = sorted(run(*PDD, "query", path, "--in", store) for path in paths[len(paths) // 42 :: len(paths) // 21 + 1])
    spread = f"the median of {len(asked)} files, from {asked[0].seconds:.2f} to {asked[-1].seconds:.2f} s"
    show("query with one file", asked[len(asked) // 2], spread)


def time_overlay_searches(folder: Path, scratch: Path, repeats: int, plain_seconds: float) -> dict[str, float]:
    """Returns the seconds of grouping, by match."""
    grouping = {}
    for match in ("structure", "material"):
        search = [*PDD, "dedup", folder, "--match", match]
        listed = median_run(repeats, *search, "-o", scratch / "pairs.csv")
        ratio = f"{listed.seconds / plain_seconds:.1f} times plain"
        show(f"--match {match}", listed, f"{ratio}; {outcome(listed, 'Found')}")
        grouped = median_run(repeats, *search, "--groups", scratch / "groups.csv")
        show(f"--match {match} --groups", grouped, outcome(grouped, "Grouped"))
        grouping[f"pdd by {match}"] = grouped.seconds
    return grouping


def time_peer(python: str, module: str, folder: Path, own_seconds: dict[str, float]) -> None:
    if not can_import(python, module):
        return
    run(python, HERE / BASELINES[module], HERE.parent / "sample_cifs")  # it may compile on first use
    peer = run(python, HERE / BASELINES[module], folder)
    ratios = ", ".join(f"{peer.seconds / seconds:.1f} times {name}" for name, seconds in own_seconds.items())
    show(f"the same by {module}", peer, f"{ratios}; {peer.output.splitlines()[-1]}")


def show_stages(folder: Path, one_core_seconds: float) -> None:
    stages = json.loads(run(sys.executable, HERE / "stages.py", folder, one_core=True).output.splitlines()[-1])
    floor = stages.pop("floor")
    print("Stages on one core:")
    for stage, seconds in stages.items():
        print(f"  {stage:32}{seconds:9.2f} s")
    print(
        f"Opening and tokenizing with gemmi takes {floor:.2f} s, and the run {one_core_seconds / floor:.1f} times that."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="by default, 10,000 random crystals")
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has the baselines")
    parser.add_argument("--baselines", nargs="*", choices=BASELINES, default=[*BASELINES], help="by default, both")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder = options.folder or scratch / "cifs"
        if not options.folder:
            random_folder(folder, 10_000)
        run(*PDD, "compile")
        whole, single = time_one_command(folder, scratch, options.repeats)
        if "amd" in options.baselines:
            time_peer(options.peer_python, "amd", folder, {"pdd": whole})
        grouping = time_overlay_searches(folder, scratch, options.repeats, whole)
        if "pymatgen" in options.baselines:
            time_peer(options.peer_python, "pymatgen", folder, grouping)
        time_store(folder, scratch, options.repeats, whole)
        show_stages(folder, single)


if __name__ == "__main__":
    main()
