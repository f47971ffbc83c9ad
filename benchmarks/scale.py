"""Millions of structures under `--memory`: ten times a given folder, or five million small crystals."""

import argparse
import os
import tempfile
from pathlib import Path

from generate import ELEMENTS, grown_file, grown_folder, small_crystals
from measure import PDD, outcome, run, show

PAIRS, GROUPS, STRUCTURE = ("-o", os.devnull), ("--groups", os.devnull), ("--match", "structure")


def time_command(title: str, *command: object, unit_seconds: float = 0) -> float:
    found = run(*command)
    ratio = f"{found.seconds / unit_seconds:.1f} times one copy; " if unit_seconds else ""
    show(title, found, ratio + outcome(found, "Found", "Grouped"))
    return found.seconds


def time_growth(title: str, one_copy: list[object], ten_copies: list[object]) -> None:
    time_command("  ten times", *ten_copies, unit_seconds=time_command(title, *one_copy))


def tenfold_folder(source: Path, scratch: Path, memory: str) -> None:
    grown, dedup = scratch / "grown", [*PDD, "dedup", "--memory", memory]
    grown_folder(source, grown, 10)
    os.sync()  # or writing the new files out slows the first run, and flatters the ratio
    for title, options in (("pairs", PAIRS), ("groups", GROUPS), ("groups by structure", GROUPS + STRUCTURE)):
        time_growth(f"the folder: {title}", [*dedup, source, *options], [*dedup, grown, *options])


def tenfold_stream_and_store(source: Path, scratch: Path, memory: str) -> None:
    dedup, commands = [*PDD, "dedup", "--memory", memory], []
    for copies in (1, 10):
        dump, store = scratch / f"{copies}.cif", scratch / f"store{copies}"
        grown_file(source, dump, copies)
        commands.append(
            {
                "standard input: pairs": ["sh", "-c", 'cat "$0" | "$@"', dump, *dedup, "-", *PAIRS],
                "compute": [*PDD, "compute", dump, "-o", store],
                "index": [*PDD, "index", store, "--memory", memory],
                "the store: pairs": [*dedup, store, *PAIRS],
            }
        )
    os.sync()
    one_copy, ten_copies = commands
    for title, command in one_copy.items():
        time_growth(title, command, ten_copies[title])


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
    parser.add_argument("folder", nargs="?", type=Path, help="the P1 files to grow; needs 200 kB of TMPDIR per file")
    parser.add_argument("--count", type=int, default=5_000_000, help="of small crystals, if no folder is given")
    parser.add_argument("--memory", default="1G")
    options = parser.parse_args()
    run(*PDD, "dedup", Path(__file__).parent.parent / "sample_cifs")
    with tempfile.TemporaryDirectory() as scratch:
        if options.folder:
            tenfold_folder(options.folder, Path(scratch), options.memory)
            tenfold_stream_and_store(options.folder, Path(scratch), options.memory)
        else:
            small(options.count, Path(scratch), options.memory)


if __name__ == "__main__":
    main()
