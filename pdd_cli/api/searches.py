"""The duplicate and nearest searches of the command line, as functions.

`inputs` and its like are a path (of a store, folder, CIF, archive or table), an open Store, a structure in memory,
or a list of any of these. Work runs on `jobs` threads, by default one per usable core; no process is started.
"""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from typing import Any

from pdd_cli.api.objects import memory_source
from pdd_cli.api.points import PointSet, is_foreign
from pdd_cli.api.reading import OnSkip, Store, handle_skips
from pdd_cli.arrays import Array
from pdd_cli.compute.cores import usable_cores
from pdd_cli.compute.runners import Runner
from pdd_cli.errors import ArgumentError
from pdd_cli.report.pairs import pair_notes
from pdd_cli.search import nearest
from pdd_cli.search.collection import Collection
from pdd_cli.search.loading import load_collection, require_structures
from pdd_cli.search.opening import open_inputs
from pdd_cli.search.pairs import find_pairs
from pdd_cli.settings import Criteria, Settings, default_threshold, require_count


@dataclass(frozen=True)
class Pair:
    """A row of the report."""

    id_a: str
    id_b: str
    emd: float
    ada_distance: float
    cell_distance: float
    same_composition: bool
    same_sites: bool
    formula_a: str
    formula_b: str
    source_a: str
    source_b: str
    notes: str


def _pairs(collection: Collection, records: Array) -> Iterator[Pair]:
    ids, formulas, notes, source = collection.ids, collection.formulas, collection.notes, collection.source_name
    for a, b, emd, ada, cell, composition, sites, kind in records.tolist():
        labels = formulas[a], formulas[b], source(a), source(b), pair_notes(notes[a], notes[b], kind)
        yield Pair(ids[a], ids[b], emd, ada, cell, composition, sites, *labels)


def _is_structure(thing: Any) -> bool:
    return isinstance(thing, PointSet) or is_foreign(thing)


def _side(given: Any, name: str, stack: ExitStack) -> list[Any]:
    single = isinstance(given, str | os.PathLike | Store) or _is_structure(given) or not isinstance(given, Iterable)
    things = [given] if single else list(given)
    inputs: list[Any] = []
    for thing in things:
        if isinstance(thing, Store):
            inputs.append(thing._snapshot)
        elif isinstance(thing, str | os.PathLike):
            inputs += open_inputs([os.fspath(thing)], stack)
        elif not _is_structure(thing):
            raise ArgumentError(f"{name} must be paths, stores or structures, not {type(thing).__name__}")
    if structures := list(filter(_is_structure, things)):
        inputs.append(memory_source(f"<{name}>", structures))
    if not inputs:
        raise ArgumentError(f"{name} is empty")
    return inputs


def _load(
    sides: dict[str, Any],
    criteria: Criteria,
    settings: Settings | None,
    jobs: int | None,
    on_skip: OnSkip,
    stack: ExitStack,
) -> tuple[Collection, Runner]:
    require_count("jobs", 1 if jobs is None else jobs)
    runner = stack.enter_context(Runner(jobs or usable_cores()))
    inputs = [_side(given, name, stack) for name, given in sides.items() if given is not None]
    overrides = asdict(settings) if settings else {}
    collection = load_collection(inputs, overrides, criteria, runner, sides_overlap="queries" in sides)
    live = {collection.source_names[number] for number in collection.live}  # a store's skips were reported before
    handle_skips([skip for skip in collection.skips if on_skip or skip.source in live], on_skip)
    require_structures(collection)
    return collection, runner


def find_duplicates(
    inputs: Any,
    *,
    against: Any = None,
    threshold: float | None = None,
    exact: bool = False,
    invariant: str = "pda",
    q: float = math.inf,
    match: str = "geometry",
    settings: Settings | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> Iterator[Pair]:
    """The pairs that `pdd dedup` reports, in the same order. The search runs now, and its results stream.

    The threshold defaults to 0.01, or 1e-10 if `exact`. `settings` default to those of the stores.
    A file that cannot be read raises InputError, unless `on_skip` is given to be called with its Skip.
    """
    limit = default_threshold(exact) if threshold is None else threshold
    criteria = Criteria(threshold=limit, invariant=invariant, q=float(q), match=match, exact=exact)
    with ExitStack() as stack:
        collection, runner = _load({"inputs": inputs, "against": against}, criteria, settings, jobs, on_skip, stack)
        found = find_pairs(collection, criteria, runner, runner)
    return (pair for records in found for pair in _pairs(collection, records))


def find_nearest(
    queries: Any,
    reference: Any,
    n: int = 5,
    *,
    threshold: float = Criteria.threshold,
    invariant: str = "pda",
    q: float = math.inf,
    settings: Settings | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> list[Pair]:
    """What `pdd query` reports: for each query (side a) its n nearest in the reference (side b), nearest first.

    The threshold affects only `same_sites`. The other arguments are as for `find_duplicates`.
    """
    require_count("n", n)
    if reference is None:
        raise ArgumentError("reference is empty")
    criteria = Criteria(threshold=threshold, invariant=invariant, q=float(q))
    with ExitStack() as stack:
        collection, runner = _load(
            {"queries": queries, "reference": reference}, criteria, settings, jobs, on_skip, stack
        )
        return [
            pair
            for found in nearest.find_nearest(collection, criteria, n, runner)
            for pair in _pairs(collection, found)
        ]
