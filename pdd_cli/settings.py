"""The two groups of choices: those that shape stored values, and those that shape a search."""

import math
from dataclasses import asdict, dataclass
from numbers import Integral

from pdd_cli import limits, tolerances
from pdd_cli.errors import ArgumentError, StoreError

DISORDER_RULES = ("all", "major", "skip")
INVARIANTS = ("pda", "pdd", "pnd")
MATCHES = ("geometry", "composition", "sites")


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


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """When two structures are a pair."""

    threshold: float = tolerances.NEAR
    invariant: str = "pda"
    q: float = math.inf
    match: str = "geometry"
    exact: bool = False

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
    def mean(self) -> str:
        """The name of the invariant's weighted mean."""
        return {"pda": "ADA", "pdd": "AMD", "pnd": "AND"}[self.invariant]

    @property
    def within(self) -> str:
        return f"within {self.threshold:g}{self.unit}"

    @property
    def unit(self) -> str:
        return "" if self.invariant == "pnd" else " Å"


def default_threshold(exact: bool) -> float:
    return tolerances.EXACT if exact else tolerances.NEAR
