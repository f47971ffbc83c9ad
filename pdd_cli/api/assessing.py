"""`pdd novelty` as a function."""

from collections.abc import Iterable, Iterator, Sequence, ValuesView
from dataclasses import dataclass
from typing import Any

from pdd_cli import tolerances
from pdd_cli.api.library_session import LibrarySession, options_among
from pdd_cli.api.points import Structure
from pdd_cli.api.structures import OnSkip
from pdd_cli.errors import ArgumentError
from pdd_cli.jobs.novelty import NoveltyRequest, judge_novelty
from pdd_cli.report.verdict_report import verdict_rows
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


@dataclass(frozen=True)
class TypedNovelty(Novelty):
    """With the reference entry of the same type that has the most elements in common, or None."""

    type_id: str | None
    type_formula: str | None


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
    match: str = "structure",
    types: bool = False,
    composition_tolerance: float = tolerances.COMPOSITION,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: str = "same",
    ignore_elements: str | Iterable[str] = (),
    settings: Settings | None = None,
    format: str | None = None,
    include: Sequence[str] = (),
    structure_key: str | None = None,
    cif_column: str | None = None,
    id_column: str | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> list[Novelty]:
    """What `pdd novelty` reports: one verdict for each structure, in the order of the inputs.

    It is "known", "distortion", "ordering", "solid-solution", "repeat", "new" or "undecided".
    `match` is "structure" or "material", and with `types` each is a TypedNovelty. The rest is as for `find_duplicates`.
    """
    options = options_among(locals())
    with LibrarySession(options) as session:
        sides = session.open_sides(inputs=_with_occupancies(inputs), against=_with_occupancies(against))
        request = NoveltyRequest(
            inputs=sides, rules=options.rules, composition_tolerance=composition_tolerance, match=match, types=types
        )
        return [(TypedNovelty if types else Novelty)(*row) for row in verdict_rows(judge_novelty(request, session))]
