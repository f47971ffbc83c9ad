"""From what a program passes to the requests of the jobs, which are those that the command runs."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from pdd_cli import tolerances
from pdd_cli.api.objects import memory_source
from pdd_cli.api.points import PointSet, is_foreign
from pdd_cli.api.structures import OnSkip, Store, handle_skips
from pdd_cli.errors import ArgumentError
from pdd_cli.jobs.dedup import DedupRequest
from pdd_cli.jobs.distinct_file import ReviewedPair
from pdd_cli.jobs.session import Resources, Session
from pdd_cli.overlays.rules import OverlayRules, make_rules
from pdd_cli.reading.sources import printable
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.opening import Input, Layout, LoadRequest, make_layout
from pdd_cli.search.criteria import Matching, make_criteria
from pdd_cli.search.fields import Preference, Within, fields_of, make_within
from pdd_cli.settings import Settings, require_count

Distinct = str | os.PathLike[str] | Iterable[tuple[str, str]] | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords that the library's searches share."""

    threshold: float | None = None
    exact: bool = False
    invariant: str = "pda"
    q: float = math.inf
    match: str | None = None
    overlay: bool = False
    max_shift: float = tolerances.MAX_SHIFT
    max_strain: float = tolerances.MAX_STRAIN
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE
    mirrors: str = "same"
    ignore_elements: str | Iterable[str] = ()
    within: Mapping[str, float] | None = None
    distinct: Distinct = None
    settings: Settings | None = None
    format: str | None = None
    include: Sequence[str] = ()
    structure_key: str | None = None
    cif_column: str | None = None
    id_column: str | None = None
    jobs: int | None = None
    on_skip: OnSkip = None

    @property
    def rules(self) -> OverlayRules:
        return make_rules(self.max_shift, self.max_strain, self.max_volume_change, self.mirrors, self.ignore_elements)

    @property
    def matching(self) -> Matching:
        criteria = make_criteria(
            threshold=self.threshold,
            exact=self.exact,
            invariant=self.invariant,
            q=self.q,
            match="geometry" if self.match is None else self.match,
            overlay=self.rules,
        )
        return Matching(criteria, replace(criteria, match=self.match or "sites"), self.overlay or criteria.by_overlay)

    @property
    def guards(self) -> list[Within]:
        within = {} if self.within is None else self.within
        if not isinstance(within, Mapping) or not all(isinstance(field, str) for field in within):
            raise ArgumentError('within must have a tolerance for each field, such as {"energy/atom": 0.005}')
        return [make_within(field, tolerance) for field, tolerance in within.items()]

    @property
    def layout(self) -> Layout:
        return make_layout(self.cif_column, self.id_column, self.format, self.include, self.structure_key)


def options_among(arguments: Mapping[str, Any]) -> Options:
    """From the `locals()` of a function that lists them in its signature."""
    return Options(**{field.name: arguments[field.name] for field in fields(Options) if field.name in arguments})


def _is_structure(thing: Any) -> bool:
    return isinstance(thing, PointSet) or is_foreign(thing)


class LibrarySession(Session):
    def __init__(self, options: Options, preference: Preference | None = None) -> None:
        require_count("jobs", 1 if options.jobs is None else options.jobs)
        super().__init__(Resources(options.jobs))
        self._options = options
        self._preference = preference

    def open_side(self, given: Any, name: str) -> list[Input]:
        """`name` is that of the argument."""
        single = isinstance(given, str | os.PathLike | Store) or _is_structure(given) or not isinstance(given, Iterable)
        things = [] if given is None else [given] if single else list(given)
        inputs: list[Input] = []
        for thing in things:
            if isinstance(thing, Store):
                inputs.append(thing._snapshot)
                self.protected.append(thing._snapshot)
            elif isinstance(thing, str | os.PathLike):
                inputs += self.open_inputs([os.fspath(thing)], self._options.layout)
            elif not _is_structure(thing):
                raise ArgumentError(f"{name} must be paths, stores or structures, not {type(thing).__name__}")
        if structures := list(filter(_is_structure, things)):
            wanted = fields_of(self._preference, self._options.guards)
            inputs.append(memory_source(f"<{name}>", structures, wanted))
        if not inputs:
            raise ArgumentError(f"{name} is empty")
        return inputs

    def open_sides(self, **sides: Any) -> LoadRequest:
        """By the names of their arguments: the inputs to check, and any reference."""
        own, *reference = (self.open_side(given, name) for name, given in sides.items())
        settings = self._options.settings
        return LoadRequest(own, reference[0] if reference else [], asdict(settings) if settings else {})

    def open_against(self, inputs: Any, against: Any) -> LoadRequest:
        return self.open_sides(inputs=inputs) if against is None else self.open_sides(inputs=inputs, against=against)

    def _reviewed(self, given: Distinct) -> list[ReviewedPair] | None:
        if given is None or isinstance(given, str | os.PathLike):
            return self.open_reviewed(None if given is None else os.fspath(given))
        pairs = list(given) if isinstance(given, Iterable) else [given]
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise ArgumentError("distinct must be the path of a CSV, or pairs of ids")
        return [ReviewedPair(str(a), str(b)) for a, b in pairs]

    def dedup_request(self, inputs: LoadRequest, **wanted: Any) -> DedupRequest:
        options = self._options
        return DedupRequest(
            inputs=inputs,
            matching=options.matching,
            within=options.guards,
            distinct=self._reviewed(options.distinct),
            preference=self._preference,
            **wanted,
        )

    def accept(self, collection: Collection) -> None:
        """A store's skips were reported when it was made, so they raise no error."""
        on_skip = self._options.on_skip
        read_now = {printable(origin.source.name) for origin in collection.files.origins if not origin.is_stored}
        handle_skips([skip for skip in collection.skips if on_skip or skip.source in read_now], on_skip)
        super().accept(collection)
