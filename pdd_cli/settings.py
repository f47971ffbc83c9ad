"""The choices that shape stored values, and the checks that all options share."""

import math
from dataclasses import asdict, dataclass
from numbers import Integral, Real

from pdd_cli import limits, tolerances
from pdd_cli.errors import ArgumentError, StoreError

DISORDER_RULES = ("all", "major", "skip")


def require_one_of(name: str, value: str, choices: tuple[str, ...]) -> None:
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
        require_one_of("disorder", self.disorder, DISORDER_RULES)
        if not 0 <= self.merge_distance <= limits.MAX_MERGE_DISTANCE:
            raise ArgumentError(
                f"the merge distance must be from 0 to {limits.MAX_MERGE_DISTANCE:g}, not {self.merge_distance!r}"
            )


def require_alike(store: object, recorded: Settings, wanted: Settings) -> None:
    theirs = asdict(wanted)
    unlike = [f"{key}={own}, not {key}={theirs[key]}" for key, own in asdict(recorded).items() if own != theirs[key]]
    if unlike:
        raise StoreError(f"the store {store} was made with {'; '.join(unlike)}; unlike settings cannot be mixed")


def require_within(name: str, value: float, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= value <= most:
        span = "of at least 0" if most == math.inf else f"from 0 to {most:g}"
        raise ArgumentError(f"{name} must be a number {span}, not {value!r}")
