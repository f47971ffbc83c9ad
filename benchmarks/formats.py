"""Time `pdd dedup` on a folder of CIFs, and on the same crystals as extended XYZ, JSON Lines and one JSON object."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from generate import random_folder
from measure import PDD, median_run, outcome, run, show

import pdd_cli

TARGET = 1.5  # times as long as the CIFs
KEYED_TARGET = 2  # times as long as JSON Lines
COPIES, MEMORY = 10, "1G"  # for --tenfold
STRETCH = 1.03  # of each copy's cell over that of the one before, so that they are no duplicates


def frame(structure: pdd_cli.Structure) -> str:
    """With the columns and digits that ASE writes."""
    lattice = " ".join(map(repr, structure.lattice.ravel().tolist()))
    comment = f'Lattice="{lattice}" Properties=species:S:1:pos:R:3 material_id={json.dumps(structure.id)} pbc="T T T"'
    atoms = zip(structure.elements, structure.points.tolist(), strict=True)
    rows = [f"{element:2} {x:16.8f} {y:16.8f} {z:16.8f}" for element, (x, y, z) in atoms]
    return "\n".join([str(len(rows)), comment, *rows, ""])


def json_line(structure: pdd_cli.Structure) -> str:
    """With all the members that pymatgen writes, so each position comes twice."""
    cell = structure.lattice
    lengths = np.linalg.norm(cell, axis=1)
    cosines = (cell @ cell.T / np.outer(lengths, lengths))[[1, 0, 0], [2, 2, 1]]
    parameters = [*lengths, *np.degrees(np.arccos(cosines)), np.linalg.det(cell)]
    lattice = {"matrix": cell.tolist(), "pbc": [True] * 3}
    lattice |= zip(("a", "b", "c", "alpha", "beta", "gamma", "volume"), parameters, strict=True)
    fractions = (structure.points @ np.linalg.inv(cell)).round(8)
    sites = [
        {"species": [{"element": element, "occu": 1}], "abc": abc, "properties": {}, "label": element, "xyz": xyz}
        for element, abc, xyz in zip(structure.elements, fractions.tolist(), (fractions @ cell).tolist(), strict=True)
    ]
    header = {"@module": "pymatgen.core.structure", "@class": "Structure", "charge": 0}
    body = header | {"lattice": lattice, "properties": {}, "sites": sites}
    return json.dumps({"material_id": structure.id, "structure": body}) + "\n"


def convert(folder: Path, frames: Path, lines: Path) -> None:
    """A mixed site is written as its main element."""
    structures = pdd_cli.read(folder, on_skip=lambda skip: None)
    for path, write in ((frames, frame), (lines, json_line)):
        with path.open("w", encoding="utf-8") as file:
            file.writelines(map(write, structures))


def write_keyed(lines: Path, keyed: Path, copies: int = 1) -> None:
    """One object of structures by id, written a record at a time. A stretched copy differs only in its matrix."""
    with keyed.open("w", encoding="utf-8") as file, lines.open(encoding="utf-8") as records:
        separator = "{"
        for record in map(json.loads, records):
            text, matrix = json.dumps(record["structure"]), record["structure"]["lattice"]["matrix"]
            before, _, after = text.partition(json.dumps(matrix))
            for copy in range(copies):
                key = record["material_id"] + (f"-{copy}" if copy else "")
                stretched = (np.array(matrix) * STRETCH**copy).tolist()
                file.write(f"{separator}{json.dumps(key)}: {before}{json.dumps(stretched)}{after}")
                separator = ", "
        file.write("}")


def with_size(title: str, path: Path) -> str:
    return f"{title}, {path.stat().st_size / 1e6:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="by default, 10,000 random crystals")
    parser.add_argument("--converted", type=Path, help="a folder that keeps the converted files for the next run")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    parser.add_argument("--tenfold", action="store_true", help=f"also ten times the object, under --memory {MEMORY}")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder, converted = options.folder or scratch / "cifs", options.converted or scratch
        if not options.folder:
            random_folder(folder, 10_000)
        frames, lines = converted / f"{folder.name}.extxyz", converted / f"{folder.name}.jsonl"
        if not (frames.exists() and lines.exists()):
            converted.mkdir(parents=True, exist_ok=True)
            convert(folder, frames, lines)
        keyed, large = converted / f"{folder.name}.json", converted / f"{folder.name}-tenfold.json"
        if not keyed.exists():
            write_keyed(lines, keyed)

        dedup = [*PDD, "dedup", "-o", scratch / "pairs.csv"]
        runs = {"CIFs": median_run(options.repeats, *dedup, folder)}
        show("CIFs", runs["CIFs"], outcome(runs["CIFs"], "Found"))
        for title, path, baseline, target in (
            ("extended XYZ", frames, "CIFs", TARGET),
            ("JSON Lines", lines, "CIFs", TARGET),
            ("one object keyed by id", keyed, "JSON Lines", KEYED_TARGET),
        ):
            timed = runs[title] = median_run(options.repeats, *dedup, path)
            ratio = f"{timed.seconds / runs[baseline].seconds:.2f} times the {baseline} (target {target})"
            show(with_size(title, path), timed, f"{ratio}; {outcome(timed, 'Found')}")
        if options.tenfold:
            if not large.exists():
                write_keyed(lines, large, COPIES)
            timed = run(*dedup, large, "--memory", MEMORY)
            show(with_size("ten times that object", large), timed, f"--memory {MEMORY}; {outcome(timed, 'Found')}")


if __name__ == "__main__":
    main()
