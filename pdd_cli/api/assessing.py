"""`pdd novelty` as a function."""

from collections.abc import Iterable, Iterator, ValuesView
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from pdd_cli import tolerances
from pdd_cli.api.points import Structure
from pdd_cli.api.sides import load, open_side, start_workers
from pdd_cli.api.structures import OnSkip
from pdd_cli.errors import ArgumentError
from pdd_cli.overlays.rules import make_rules, require_composition_tolerance
from pdd_cli.report.verdict_report import verdict_rows
from pdd_cli.search.novelty.verdicts import assess
from pdd_cli.settings import Settings


@dataclass(frozen=True)
class Novelty:
    """A row of the report. The match and its measures are None if there is none, and so is `repeat_of`."""

    id: str
    source: str
    formula: str
    verdict: str
    match_id: str | None
    match_source: str | None
    match_formula: str | None
    rmsd: float | None
    max_shift: float | None
    strain: float | None
    repeat_of: str | None
    notes: str


def _with_occupancies(given: Any) -> Any:
    """Without its occupancies a disordered crystal would pass for an ordered one, and its orderings for new."""
    given = list(given) if isinstance(given, Iterator | ValuesView) else given
    for thing in given if isinstance(given, list | tuple | set) else [given]:
        if isinstance(thing, Structure) and thing._shares is None:
            raise ArgumentError(f"{thing.id} is disordered, and its store has no occupancies; run `pdd compute` again")
    return given


def assess_novelty(
    inputs: Any,
    against: Any,
    *,
    composition_tolerance: float = tolerances.COMPOSITION,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: str = "same",
    ignore_elements: str | Iterable[str] = (),
    settings: Settings | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> list[Novelty]:
    """What `pdd novelty` reports: one verdict for each structure, in the order of the inputs.

    It is "known", "distortion", "ordering", "solid-solution", "repeat", "new" or "undecided".
    Both sides, `settings`, `jobs` and `on_skip` are as for `find_duplicates`.
    """
    require_composition_tolerance(composition_tolerance)
    rules = make_rules(max_shift, max_strain, max_volume_change, mirrors, ignore_elements)
    with ExitStack() as stack:
        workers = start_workers(jobs, stack)
        own = open_side(_with_occupancies(inputs), "inputs", stack)
        reference = open_side(_with_occupancies(against), "against", stack)
        collection = load(own, reference, settings, workers, on_skip, sides_overlap=True)
        return [Novelty(*row) for row in verdict_rows(assess(collection, rules, composition_tolerance, workers))]
