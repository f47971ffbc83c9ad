"""The duplicate and nearest searches of the command line, as functions.

`inputs` and its like are a path (of a store, folder, CIF, archive or table), an open Store, a structure in memory,
or a list of any of these. Work runs on `jobs` threads, by default one per usable core; no process is started.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdd_cli import tolerances
from pdd_cli.api.sides import load, open_side, start_workers
from pdd_cli.api.structures import OnSkip
from pdd_cli.overlays.rules import make_rules
from pdd_cli.report.entry_cells import pair_notes
from pdd_cli.runtime.arrays import Array
from pdd_cli.search import nearest
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import make_criteria
from pdd_cli.search.pair_records import MEASURES
from pdd_cli.search.pairs import find_pairs
from pdd_cli.search.search import Search
from pdd_cli.settings import Settings, require_count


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


@dataclass(frozen=True)
class OverlaidPair(Pair):
    """A row with the overlay's columns. They are None if the pair has no overlay within the limits."""

    rmsd: float | None
    max_shift: float | None
    strain: float | None
    volume_change: float | None
    mirror: bool | None


def _pairs(collection: Collection, records: Array) -> Iterator[Pair]:
    entries, sides = collection.entries, (records["a"], records["b"])
    notes, places = pair_notes(collection, records)
    values = ("emd", "ada_distance", "cell_distance", "same_composition", "same_sites")
    columns = [
        *(entries.ids.take(side) for side in sides),
        *(records[name].tolist() for name in values),
        *(entries.formulas.take(side) for side in sides),
        *(list(map(collection.source_name, side.tolist())) for side in sides),
        [notes[place] for place in places.tolist()],
    ]
    if "overlay" not in (records.dtype.names or ()):
        return map(Pair, *columns)
    overlays = records["overlay"]
    has_none = np.isnan(overlays["rmsd"])
    measures = [np.where(has_none, np.array(None), overlays[name]).tolist() for name in (*MEASURES, "mirror")]
    return map(OverlaidPair, *columns, *measures)


def find_duplicates(
    inputs: Any,
    *,
    against: Any = None,
    threshold: float | None = None,
    exact: bool = False,
    invariant: str = "pda",
    q: float = math.inf,
    match: str = "geometry",
    overlay: bool = False,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: str = "same",
    ignore_elements: str | Iterable[str] = (),
    settings: Settings | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> Iterator[Pair]:
    """The pairs that `pdd dedup` reports, in the same order. The search runs now, and its results stream.

    The threshold defaults to 0.01, to 1e-10 if `exact`, and to none for `match="structure"`.
    With that match, or with `overlay`, each is an OverlaidPair. `settings` default to those of the stores.
    A file that cannot be read raises InputError, unless `on_skip` is given to be called with its Skip.
    """
    rules = make_rules(max_shift, max_strain, max_volume_change, mirrors, ignore_elements)
    criteria = make_criteria(threshold=threshold, exact=exact, invariant=invariant, q=q, match=match, overlay=rules)
    with ExitStack() as stack:
        workers = start_workers(jobs, stack)
        own = open_side(inputs, "inputs", stack)
        reference = [] if against is None else open_side(against, "against", stack)
        collection = load(own, reference, settings, workers, on_skip)
        found = find_pairs(Search(collection, criteria, workers), overlay or match == "structure")
    return (pair for records in found for pair in _pairs(collection, records))


def find_nearest(
    queries: Any,
    reference: Any,
    n: int = 5,
    *,
    threshold: float | None = None,
    invariant: str = "pda",
    q: float = math.inf,
    match: str = "geometry",
    overlay: bool = False,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: str = "same",
    ignore_elements: str | Iterable[str] = (),
    settings: Settings | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> list[Pair]:
    """What `pdd query` reports: for each query (side a) its n nearest in the reference (side b), nearest first.

    By geometry or composition, the threshold affects only `same_sites`. The rest is as for `find_duplicates`.
    """
    require_count("n", n)
    rules = make_rules(max_shift, max_strain, max_volume_change, mirrors, ignore_elements)
    criteria = make_criteria(threshold=threshold, invariant=invariant, q=q, match=match, overlay=rules)
    with ExitStack() as stack:
        workers = start_workers(jobs, stack)
        own, known = open_side(queries, "queries", stack), open_side(reference, "reference", stack)
        collection = load(own, known, settings, workers, on_skip, sides_overlap=True)
        found = nearest.find_nearest(Search(collection, criteria, workers), n, overlay or match == "structure")
        return [pair for records in found for pair in _pairs(collection, records)]
