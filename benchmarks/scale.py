"""Millions of structures under `--memory`: ten times a given folder, or five million small crystals."""

import argparse
import os
import shlex
import tempfile
from pathlib import Path

from generate import ELEMENTS, grown_folder, small_crystals
from measure import PDD, outcome, run, show

PAIRS, GROUPS, STRUCTURE = ("-o", os.devnull), ("--groups", os.devnull), ("--match", "structure")


def time_command(title: str, *command: object, unit_seconds: float = 0) -> float:
    found = run(*command)
    ratio = f"{found.seconds / unit_seconds:.1f} times one copy; " if unit_seconds else ""
    show(title, found, ratio + outcome(found, "Found", "Grouped"))
    return found.seconds


def tenfold(source: Path, scratch: Path, memory: str) -> None:
    grown, store, dedup = scratch / "grown", scratch / "store", [*PDD, "dedup", "--memory", memory]
    grown_folder(source, grown, 10)
    os.sync()  # or writing the new files out slows the first run, and flatters the ratio
    for title, options in (("pairs", PAIRS), ("groups", GROUPS), ("groups by structure", GROUPS + STRUCTURE)):
        one_copy = time_command(f"the folder: {title}", *PDD, "dedup", source, *options)
        time_command("  ten times", *dedup, grown, *options, unit_seconds=one_copy)
    feed = shlex.join(["find", str(grown), "-name", "*.cif", "-exec", "cat", "{}", "+"])
    time_command("standard input: pairs", "sh", "-c", f"{feed} | {shlex.join([*dedup, '-', *PAIRS])}")
    time_command("compute", *PDD, "compute", grown, "-o", store)
    time_command("index", *PDD, "index", store, "--memory", memory)
    time_command("the store: pairs", *dedup, store, *PAIRS)


def small(count: int, scratch: Path, memory: str) -> None:
    path, dedup = scratch / "small.cif", [*PDD, "dedup", "--memory", memory]
    small_crystals(path, count, ELEMENTS)
    time_command(f"{count:,} small: pairs", *dedup, path, *PAIRS)
    small_crystals(path, count, ["C"])
    time_command("  of one composition: groups", *dedup, path, *GROUPS)
    limits = ("--max-strain", 0.002, "--max-shift", 0.05)  # at the defaults, nearly all of these would match
    time_command("  of one composition, by structure", *dedup, path, *PAIRS, *STRUCTURE, *limits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the P1 files to grow; needs 150 kB of TMPDIR per file")
    parser.add_argument("--count", type=int, default=5_000_000, help="of small crystals, if no folder is given")
    parser.add_argument("--memory", default="1G")
    options = parser.parse_args()
    run(*PDD, "dedup", Path(__file__).parent.parent / "sample_cifs")
    with tempfile.TemporaryDirectory() as scratch:
        if options.folder:
            tenfold(options.folder, Path(scratch), options.memory)
        else:
            small(options.count, Path(scratch), options.memory)


if __name__ == "__main__":
    main()
