"""The two groups of choices: those that shape stored values, and those that shape a search."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real

from pdd_cli import limits, tolerances
from pdd_cli.cif.periodic_table import SYMBOLS
from pdd_cli.errors import ArgumentError, StoreError

DISORDER_RULES = ("all", "major", "skip")
INVARIANTS = ("pda", "pdd", "pnd")
MATCHES = ("geometry", "composition", "sites", "structure")
MIRROR_RULES = ("same", "distinct")


def _require_one_of(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ArgumentError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def require_count(name: str, value: int, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= value <= most:
        span = "of at least 1" if most == math.inf else f"from 1 to the limit of {most}"
        raise ArgumentError(f"{name} must be a whole number {span}, not {value!r}")


def require_minkowski(q: float) -> None:
    if not q >= 1:
        raise ArgumentError(f"the Minkowski exponent q must be at least 1, not {q!r}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How structures are read and described. A store records these, and refuses to mix with others."""

    k: int = 100
    disorder: str = "all"
    hydrogens: bool = True
    merge_distance: float = tolerances.MERGE

    def __post_init__(self) -> None:
        require_count("k", self.k, limits.MAX_K)
        _require_one_of("disorder", self.disorder, DISORDER_RULES)
        if not 0 <= self.merge_distance <= limits.MAX_MERGE_DISTANCE:
            raise ArgumentError(
                f"the merge distance must be from 0 to {limits.MAX_MERGE_DISTANCE:g}, not {self.merge_distance!r}"
            )


def require_alike(store: object, recorded: Settings, wanted: Settings) -> None:
    theirs = asdict(wanted)
    unlike = [f"{key}={own}, not {key}={theirs[key]}" for key, own in asdict(recorded).items() if own != theirs[key]]
    if unlike:
        raise StoreError(f"the store {store} was made with {'; '.join(unlike)}; unlike settings cannot be mixed")


def _require_within(name: str, value: float, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value <= most:
        span = "of at least 0" if most == math.inf else f"from 0 to {most:g}"
        raise ArgumentError(f"{name} must be a number {span}, not {value!r}")


def require_composition_tolerance(value: float) -> None:
    _require_within("the composition tolerance", value, 1.0)


def _element_symbols(given: str | Iterable[str]) -> tuple[str, ...]:
    """From `H,Li` or a list, in any letter case. D is H."""
    if not isinstance(given, Iterable):
        raise ArgumentError(f"the elements to ignore must be a list of symbols, not {given!r}")
    text = given if isinstance(given, str) else ",".join(map(str, given))
    symbols = {name.capitalize() for name in text.replace(",", " ").split()}
    symbols = {"H" if symbol == "D" else symbol for symbol in symbols}
    if unknown := symbols.difference(SYMBOLS):
        raise ArgumentError(f"cannot ignore {min(unknown)!r}: it is not an element")
    return tuple(sorted(symbols))


@dataclass(frozen=True, kw_only=True)
class OverlayRules:
    """What an overlay may do."""

    max_shift: float = tolerances.MAX_SHIFT
    max_strain: float = tolerances.MAX_STRAIN
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE
    mirrors: str = "same"
    ignore_elements: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _require_within("the largest shift", self.max_shift, limits.LARGEST_MAX_SHIFT)
        _require_within("the largest strain", self.max_strain, limits.LARGEST_MAX_STRAIN)
        _require_within("the largest volume change", self.max_volume_change, math.inf)
        _require_one_of("mirrors", self.mirrors, MIRROR_RULES)

    @property
    def ignored_numbers(self) -> tuple[int, ...]:
        return tuple(map(SYMBOLS.index, self.ignore_elements))


def make_rules(
    max_shift: float, max_strain: float, max_volume_change: float, mirrors: str, ignore_elements: str | Iterable[str]
) -> OverlayRules:
    return OverlayRules(
        max_shift=max_shift,
        max_strain=max_strain,
        max_volume_change=max_volume_change,
        mirrors=mirrors,
        ignore_elements=_element_symbols(ignore_elements),
    )


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """When two structures are a pair."""

    threshold: float = tolerances.NEAR
    invariant: str = "pda"
    q: float = math.inf
    match: str = "geometry"
    exact: bool = False
    any_distance: bool = False  # the threshold then bears on `same_sites` alone
    overlay: OverlayRules = OverlayRules()

    def __post_init__(self) -> None:
        _require_one_of("invariant", self.invariant, INVARIANTS)
        _require_one_of("match", self.match, MATCHES)
        require_minkowski(self.q)
        if not 0 <= self.threshold < math.inf:
            raise ArgumentError(f"the threshold must be a finite number of at least 0, not {self.threshold!r}")
        if self.exact and self.threshold > tolerances.LOOSEST_EXACT:
            raise ArgumentError(
                f"an exact search takes a threshold of at most {tolerances.LOOSEST_EXACT:g}, since moments "
                "lose near-duplicates; leave out one of the two"
            )
        if self.exact and self.invariant == "pnd":
            raise ArgumentError(
                "an exact search compares moments of the PDD, which change with scale: it cannot use pnd"
            )

    @property
    def cutoff(self) -> float:
        """The largest computed distance that counts as within the threshold."""
        return self.threshold + tolerances.ROUNDING

    @property
    def reach(self) -> float:
        """The largest distance of a pair."""
        return math.inf if self.any_distance else self.cutoff

    @property
    def site_rules(self) -> OverlayRules:
        """The overlay behind `same_sites`. Volume is free, so that a search by PND keeps its meaning."""
        shift = min(max(tolerances.SAME_SITES_SHIFT, 2 * self.threshold), self.overlay.max_shift)
        return replace(self.overlay, max_shift=shift, max_volume_change=math.inf)

    @property
    def mean(self) -> str:
        """The name of the invariant's weighted mean."""
        return {"pda": "ADA", "pdd": "AMD", "pnd": "AND"}[self.invariant]

    @property
    def within(self) -> str:
        return f"within {self.threshold:g}{self.unit}"

    @property
    def unit(self) -> str:
        return "" if self.invariant == "pnd" else " Å"


def make_criteria(
    *,
    threshold: float | None = None,
    exact: bool = False,
    invariant: str = "pda",
    q: float = math.inf,
    match: str = "geometry",
    overlay: OverlayRules = Criteria.overlay,
) -> Criteria:
    """A search by structure has no limit on the EMD, unless one is asked for."""
    any_distance = match == "structure" and threshold is None and not exact
    if threshold is None:
        threshold = tolerances.EXACT if exact else tolerances.NEAR
    return Criteria(
        threshold=threshold,
        invariant=invariant,
        q=float(q),
        match=match,
        exact=exact,
        any_distance=any_distance,
        overlay=overlay,
    )


@dataclass(frozen=True)
class Preference:
    """Which member of a group to keep: the one with the lowest or highest value of a field."""

    field: str
    per_atom: bool
    highest: bool


def split_field(text: str) -> tuple[str, bool]:
    """The name in `FIELD` or `FIELD/atom`, and whether it is to be divided by the atoms."""
    name = text.removesuffix("/atom")
    if not name.strip():
        raise ArgumentError(f"{text!r} names no field")
    return name, name != text


@dataclass(frozen=True)
class Matching:
    """Unless a match is named, pairs need only their geometry, and groups need their sites."""

    for_pairs: Criteria
    for_groups: Criteria
    with_overlays: bool  # tables show the measures of each overlay
