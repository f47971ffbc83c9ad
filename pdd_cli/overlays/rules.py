"""The limits of an overlay, as the user sets them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from pdd_cli import limits, tolerances
from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.errors import ArgumentError
from pdd_cli.settings import require_one_of, require_within

MIRROR_RULES = ("same", "distinct")


def require_composition_tolerance(value: float) -> None:
    require_within("the composition tolerance", value, 1.0)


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
        require_within("the largest shift", self.max_shift, limits.LARGEST_MAX_SHIFT)
        require_within("the largest strain", self.max_strain, limits.LARGEST_MAX_STRAIN)
        require_within("the largest volume change", self.max_volume_change, math.inf)
        require_one_of("mirrors", self.mirrors, MIRROR_RULES)

    @property
    def ignored_numbers(self) -> tuple[int, ...]:
        return tuple(map(SYMBOLS.index, self.ignore_elements))


DEFAULT_RULES = OverlayRules()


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
