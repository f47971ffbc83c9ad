"""When two structures are a pair."""

import math
from dataclasses import dataclass, replace

from pdd_cli import tolerances
from pdd_cli.errors import ArgumentError
from pdd_cli.overlays.rules import DEFAULT_RULES, OverlayRules
from pdd_cli.search.matches.match_table import OVERLAY_MATCHES
from pdd_cli.settings import require_minkowski, require_one_of

INVARIANTS = ("pda", "pdd", "pnd")
MATCHES = ("geometry", "composition", "sites", *OVERLAY_MATCHES)


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """When two structures are a pair."""

    threshold: float = tolerances.NEAR
    invariant: str = "pda"
    q: float = math.inf
    match: str = "geometry"
    exact: bool = False
    any_distance: bool = False  # the threshold then bears on `same_sites` alone
    overlay: OverlayRules = DEFAULT_RULES

    def __post_init__(self) -> None:
        require_one_of("invariant", self.invariant, INVARIANTS)
        require_one_of("match", self.match, MATCHES)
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
    def by_overlay(self) -> bool:
        """Whether the match is one of those in `search.matches`, whose tables show the measures of each overlay."""
        return self.match in OVERLAY_MATCHES

    @property
    def needs_overlay(self) -> bool:
        """Whether a pair stands or falls with an overlay, and so can be undecided."""
        return self.by_overlay or self.match == "sites"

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
    overlay: OverlayRules = DEFAULT_RULES,
) -> Criteria:
    """A match by overlay has no limit on the EMD, unless one is asked for."""
    any_distance = match in OVERLAY_MATCHES and threshold is None and not exact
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
class Matching:
    """Unless a match is named, pairs need only their geometry, and groups need their sites."""

    for_pairs: Criteria
    for_groups: Criteria
    with_overlays: bool  # tables show the measures of each overlay
