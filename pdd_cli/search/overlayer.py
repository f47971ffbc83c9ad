"""Overlays for the pairs of one task. Import it only where there are some: its kernels take time to load."""

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.batch import ANY, BEST, FOUND, UNDECIDED, Limits, find_overlays
from pdd_cli.overlays.elements import compared_atoms
from pdd_cli.overlays.reduction import REDUCTION, reduce_crystals
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D
from pdd_cli.search.pair_records import MEASURES, blank_measures


def limits_of(rules: OverlayRules) -> Limits:
    return Limits(
        float(rules.max_shift), float(rules.max_strain), float(rules.max_volume_change), rules.mirrors == "same"
    )


class Overlayer:
    """Takes pairs of one composition, as places among its crystals. Each crystal is reduced when first needed."""

    def __init__(self, crystals: Crystals, ignored: tuple[int, ...], reductions: Array | None) -> None:
        count = len(crystals.cells)
        self.crystals = compared_atoms(crystals, ignored)
        self._reductions = np.zeros(count, REDUCTION) if reductions is None else reductions
        self._is_reduced = np.full(count, reductions is not None)

    def _find(self, a: Int64_1D, b: Int64_1D, rules: OverlayRules, effort: int) -> Array:
        is_needed = np.zeros(len(self._is_reduced), bool)
        is_needed[a] = is_needed[b] = True
        missing = np.flatnonzero(is_needed & ~self._is_reduced)
        if len(missing):
            self._reductions[missing] = reduce_crystals(self.crystals.take(missing))
            self._is_reduced[missing] = True
        return find_overlays(self.crystals, self._reductions, a, b, limits_of(rules), effort)

    def decide(self, a: Int64_1D, b: Int64_1D, rules: OverlayRules) -> tuple[Bool_1D, Bool_1D]:
        """Whether each pair has an overlay, and whether the search stopped at its limit."""
        status = self._find(a, b, rules, ANY)["status"]
        return status == FOUND, status == UNDECIDED

    def measure(self, a: Int64_1D, b: Int64_1D, rules: OverlayRules) -> Array:
        """One MEASURED for each pair."""
        found, measured = self._find(a, b, rules, BEST), blank_measures(len(a))
        for name in (*MEASURES, "mirror"):
            measured[name] = found[name]
        return measured
