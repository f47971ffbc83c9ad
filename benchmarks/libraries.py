"""What `pdd dedup` would cost, in processor time, with a library in place of each part that is written by hand.

The job runs once while the calls of each part are noted. The same calls are then timed with the part and with the
library. A library's time includes its import, and the last column is the difference as a share of the whole job.
"""

import argparse
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gemmi
import numpy as np
import ot
from formats import json_line
from generate import random_folder
from measure import PDD
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import pdd_cli
from pdd_cli import limits
from pdd_cli.invariants import emd, plans
from pdd_cli.invariants.distributions import Distributions
from pdd_cli.reading import batch_task
from pdd_cli.reading.cif import scanner
from pdd_cli.runtime.arrays import starts_of
from pdd_cli.runtime.kernels.jit import KERNELS
from pdd_cli.runtime.processes import ProcessRunner
from pdd_cli.search import tree

SAMPLES = Path(__file__).parent.parent / "sample_cifs"
MOST_SOLVED = 3000  # transport problems of each size; the time of the others is taken to be alike
LARGE_CELL = 3000  # atoms
MOST_RECORDS = 30_000  # written as JSON
CELL_TAGS = [
    f"_cell_{name}" for name in ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
]
RESULTS = []  # of the reading tasks, for forked workers to send back


def timed(work, repeats=3):
    """The least processor time, with that of child processes."""

    def used():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    def once():
        start = used()
        work()
        return used() - start

    return min(once() for _ in range(repeats))


def process_time(*command):
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))


def import_time(module):
    return process_time(sys.executable, "-c", f"import numba, {module}") - process_time(
        sys.executable, "-c", "import numba"
    )


@contextmanager
def noting(*functions):
    """Gives each function's calls, as their arguments and result, under whatever name the package calls it."""
    calls = {function: [] for function in functions}

    def noted(function):
        def call(*arguments):
            calls[function].append((arguments, result := function(*arguments)))
            return result

        return call

    with ExitStack() as stack:
        for module in [module for name, module in sys.modules.items() if name.startswith("pdd_cli")]:
            for name, value in list(vars(module).items()):
                if any(value is function for function in functions):
                    stack.enter_context(patch.object(module, name, noted(value)))
        yield calls


def again(calls, *functions):
    def repeat():
        for function in functions:
            for arguments, _ in calls[function]:
                function(*arguments)

    return timed(repeat)


def scipy_trees(searches):
    """Pairs that are near in the tree's coordinates, and then in all of them."""
    trees = {}
    for (target, labels, queries, radius, *_), (done, hits) in searches:
        if id(target) not in trees:
            trees[id(target)] = KDTree(target.points)
        rows, has_keys = queries.rows[:done], target.points.shape[1] > len(target.columns)
        asking = KDTree(tree.tree_points(queries.vectors[rows], queries.labels.keys[rows] if has_keys else None))
        near = asking.sparse_distance_matrix(trees[id(target)], radius, np.inf, output_type="ndarray")
        a, b = rows[near["i"]], target.order[near["j"]]
        is_due = (labels.turns[b] > queries.labels.turns[a]) & (labels.keys[b] == queries.labels.keys[a])
        distances = abs(queries.vectors[a[is_due]] - target.vectors[b[is_due]]).max(axis=1)
        assert abs(np.count_nonzero(distances <= radius) - len(hits.targets)) <= 2  # float32 rounds


def transport_problems(calls, are_small):
    """A sample of pairs of distributions with their cutoff, and how many problems each of them stands for."""
    problems = []
    for (given, a, b, _, cutoff), _ in calls:
        sizes = np.diff(given.starts)
        chosen = (sizes[a] * sizes[b] <= emd.LARGEST_SMALL) == are_small
        problems += [(given, pair, cutoff) for pair in zip(a[chosen], b[chosen], strict=True)]
    sample = problems[:: len(problems) // MOST_SOLVED + 1]
    parts = [(given, slice(*given.starts[which : which + 2])) for given, pair, _ in sample for which in pair]
    if not parts:
        return None, 0, 0
    rows, weights = ([getattr(given, name)[own] for given, own in parts] for name in ("rows", "weights"))
    joined = Distributions(np.concatenate(rows), np.concatenate(weights), starts_of(list(map(len, rows))))
    return joined, sample[0][2], len(problems) / len(sample)


def pot_transport(given, cutoff, is_sparse):
    """As in the kernel, a pair is dropped if moving each row to its nearest already costs too much."""
    for first, middle, end in zip(given.starts[:-1:2], given.starts[1::2], given.starts[2::2], strict=True):
        costs = cdist(given.rows[first:middle], given.rows[middle:end], "chebyshev")
        supply, demand = (each / each.sum() for each in (given.weights[first:middle], given.weights[middle:end]))
        if supply @ costs.min(axis=1) > cutoff:
            continue
        if is_sparse:
            pair = Distributions(given.rows[first:end], given.weights[first:end], starts_of(costs.shape))
            with patch.object(limits, "MAX_TRANSPORT", 0), patch.object(plans, "_costs", lambda *_, own=costs: own):
                plans.transport(pair, np.inf)
        else:
            ot.emd2(supply, demand, costs, numItermax=10**9, center_dual=False, check_marginals=False)


def gemmi_tokens(scans):
    """Only as far as the strings of the cell, the atoms and the operators."""
    for (blocks, *_), _ in scans:
        for text in map(blocks.part, range(len(blocks.starts) - 1)):
            try:
                for block in gemmi.cif.read_string(text):
                    list(map(block.find_value, CELL_TAGS))
                    atoms = block.find_loop("_atom_site_fract_x").get_loop()
                    _ = atoms and atoms.values, list(block.find_loop("_symmetry_equiv_pos_as_xyz"))
            except (ValueError, RuntimeError):
                continue


def stored_result(task):
    return RESULTS[task[0]]


def own_pool(tasks):
    with ProcessRunner(2) as runner:
        for _ in runner.map(stored_result, tasks):
            pass


def standard_pool(tasks):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        for _ in pool.map(stored_result, tasks):
            pass


def show(part, library, ours, theirs, job):
    print(f"{part:22}{library:20}{ours:8.2f} s{theirs:9.2f} s{(theirs - ours) / job:+9.0%}", flush=True)


def compare_transport(calls, job):
    pot_import = import_time("ot")
    for size, form in (("small", "dense"), ("large", "dense"), ("large", "sparse")):
        given, cutoff, scale = transport_problems(calls, size == "small")
        if given:
            a = np.arange(0, len(given.starts) - 1, 2)
            ours = timed(partial(emd.exact_emds, given, a, a + 1, np.inf, cutoff))
            theirs = timed(partial(pot_transport, given, cutoff, form == "sparse"), 1)
            show(f"{size} transport", f"POT, {form}", scale * ours, scale * theirs + pot_import, job)
    print(f"  of which {pot_import:.2f} s is the import of POT")


def compare_on_cifs(folder, output):
    job = process_time(*PDD, "dedup", folder, "-o", output)
    print(f"The job takes {job:.2f} s.\n{'part':22}{'library':20}{'ours':>10}{'library':>11}{'job':>9}")
    parts = (tree.build_vector_tree, tree.search_tree, emd.exact_emds, scanner.scan, batch_task.read_batch)
    pdd_cli.find_duplicates(SAMPLES, on_skip=id)  # imports all that is to be noted
    with noting(*parts) as calls:
        pdd_cli.find_duplicates(folder, on_skip=id)

    theirs = timed(lambda: scipy_trees(calls[tree.search_tree])) + import_time("scipy.spatial")
    show("k-d tree", "SciPy", again(calls, tree.build_vector_tree, tree.search_tree), theirs, job)

    compare_transport(calls[emd.exact_emds], job)
    show("CIF tokenizer", "gemmi", again(calls, scanner.scan), timed(lambda: gemmi_tokens(calls[scanner.scan])), job)

    RESULTS[:] = [result for _, result in calls[batch_task.read_batch]]
    tasks = list(enumerate(arguments for arguments, _ in calls[batch_task.read_batch]))
    calls.clear()
    ours, theirs = (timed(partial(pool, tasks)) for pool in (own_pool, standard_pool))
    show("process pool", "concurrent.futures", ours, theirs, job)


def compare_on_large_cells(cells, output):
    """A search of one pair: a random cell, and the same with its atoms shaken."""
    rng = np.random.default_rng(0)
    lattice, points = np.eye(3) * (15 * LARGE_CELL) ** (1 / 3), rng.random((LARGE_CELL, 3))
    shaken = points + rng.normal(0, 0.002, points.shape) / lattice[0, 0]
    header = f'{LARGE_CELL}\nLattice="{" ".join(map(str, lattice.ravel()))}"\n'
    rows = ("".join(f"Si {x} {y} {z}\n" for x, y, z in each @ lattice) for each in (points, shaken))
    cells.write_text("".join(header + each for each in rows))
    options = ("--threshold", "0.02", "--merge-distance", "0")
    job = process_time(*PDD, "dedup", cells, "-o", output, *options)
    print(f"On two cells of {LARGE_CELL:,} atoms, the job takes {job:.2f} s.")
    with noting(emd.exact_emds) as calls:
        pdd_cli.find_duplicates(cells, threshold=0.02, settings=pdd_cli.Settings(merge_distance=0))
    compare_transport(calls[emd.exact_emds], job)


def compare_on_json(folder, dump, output):
    """`json` is timed only as far as Python's objects, and the kernels as far as the arrays."""
    structures = pdd_cli.read(folder, on_skip=id)
    structures = structures[:: len(structures) // MOST_RECORDS + 1]
    dump.write_text("".join(json_line(each).rstrip("\n") + "\n" for each in structures))
    job = process_time(*PDD, "dedup", dump, "-o", output)
    print(f"On {len(structures):,} of them as JSON Lines, the job takes {job:.2f} s.")
    pdd_cli.find_duplicates(dump, on_skip=id)
    kernels = [each.compiled for each in KERNELS if ".reading.json." in each.name and each.compiled]
    with noting(*kernels) as calls:
        pdd_cli.find_duplicates(dump, on_skip=id)
    lines = dump.read_bytes().splitlines()
    show("JSON kernels", "json", again(calls, *kernels), timed(lambda: all(map(json.loads, lines))), job)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cifs", nargs="?", help="a folder of CIFs; by default a generated one")
    folder = parser.parse_args().cifs
    with tempfile.TemporaryDirectory() as scratch:
        if not folder:
            random_folder(folder := Path(scratch, "cifs"), 10_000)
        compare_on_cifs(folder, Path(scratch, "pairs.csv"))
        compare_on_large_cells(Path(scratch, "cells.extxyz"), Path(scratch, "pairs.csv"))
        compare_on_json(folder, Path(scratch, "dump.jsonl"), Path(scratch, "pairs.csv"))


if __name__ == "__main__":
    main()
