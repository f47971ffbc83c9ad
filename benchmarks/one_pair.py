"""Time the library's `overlay(a, b)` on small pymatgen structures, beside `StructureMatcher.fit`."""

import argparse
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pymatgen.analysis.structure_matcher import StructureMatcher
from pymatgen.core import Structure

from pdd_cli import overlay

SAMPLES = Path(__file__).parent.parent / "sample_cifs"


def small_structures(folder: Path, count: int, most_atoms: int) -> list[Structure]:
    paths, found = sorted(folder.rglob("*.cif")), []
    for number in np.random.default_rng(0).permutation(len(paths)):
        try:
            structure = Structure.from_file(paths[number])
        except ValueError:
            continue
        found += [structure] * (len(structure) <= most_atoms)
        if len(found) == count:
            break
    return found


def shaken(structure: Structure, distance: float, rng: np.random.Generator) -> Structure:
    steps = rng.normal(size=(len(structure), 3))
    steps *= distance / np.linalg.norm(steps, axis=1, keepdims=True)
    return Structure(
        structure.lattice, structure.species_and_occu, structure.cart_coords + steps, coords_are_cartesian=True
    )


def milliseconds(compare: Callable[[Any, Any], Any], pairs: list[tuple[Structure, Structure]]) -> tuple[float, int]:
    """The median processor time of a call, and the number of matches. pymatgen caches, so no structure comes twice."""
    times, matches = [], 0
    for a, b in pairs:
        start = time.thread_time()
        matches += bool(compare(a, b))
        times.append(time.thread_time() - start)
    return 1e3 * float(np.median(times)), matches


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=SAMPLES, help="of CIFs; by default the samples")
    parser.add_argument("--count", type=int, default=300, help="structures to take")
    parser.add_argument("--atoms", type=int, default=10, help="the most in a cell")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    warnings.simplefilter("ignore")
    structures = small_structures(options.folder, options.count, options.atoms)
    for distance in (0.01, 1.0):
        pairs = [(shaken(each, 0.001, rng), shaken(each, distance, rng)) for each in structures]
        (ours, found), (theirs, fitted) = (milliseconds(each, pairs) for each in (overlay, StructureMatcher().fit))
        print(f"{len(pairs)} pairs, atoms moved by {distance} Å")
        print(f"  overlay               {ours:6.2f} ms, {found} match")
        print(f"  StructureMatcher.fit  {theirs:6.2f} ms, {fitted} match, {theirs / ours:.1f} times as long")


if __name__ == "__main__":
    main()
