"""The same structure: one composition, and an overlay of like atoms within the limits."""

import numpy as np

from pdd_cli.overlays.elements import compared_atoms
from pdd_cli.overlays.proof import Proof, prove
from pdd_cli.overlays.reduction import lattice_keys, reduce_crystals
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, UInt8_1D
from pdd_cli.search.collection.geometry import Parcel
from pdd_cli.search.matches.interface import Batch, Described, Match
from pdd_cli.search.overlayer import Overlayer, limits_of
from pdd_cli.search.pair_records import blank_measures


class _Judge:
    def __init__(self, batch: Batch, rules: OverlayRules) -> None:
        self._compositions, self._rules = batch.compositions, rules
        self._overlayer = Overlayer(batch.crystals, rules.ignored_numbers, batch.reductions)

    def decide(self, a: Int64_1D, b: Int64_1D) -> tuple[Bool_1D, Bool_1D]:
        found, undecided = np.zeros((2, len(a)), bool)
        alike = self._compositions[a] == self._compositions[b]
        found[alike], undecided[alike] = self._overlayer.decide(a[alike], b[alike], self._rules)
        return found, undecided

    def measure(self, a: Int64_1D, b: Int64_1D) -> Array:
        measured, alike = blank_measures(len(a)), self._compositions[a] == self._compositions[b]
        measured[alike] = self._overlayer.measure(a[alike], b[alike], self._rules)
        return measured

    def prove(self, a: int, b: int) -> Proof | None:
        if self._compositions[a] != self._compositions[b]:
            return None
        return prove(self._overlayer.crystals.take(np.array([a, b])), limits_of(self._rules))


class _SameStructure(Match):
    has_plain_reductions = True

    def describe(self, parcel: Parcel, bucket_marks: UInt8_1D, rules: OverlayRules) -> Described:
        reductions = reduce_crystals(compared_atoms(parcel.crystals(), rules.ignored_numbers))
        owners, cell_atoms, coordinates = lattice_keys(reductions)
        return Described(coordinates.astype(np.float32), owners, cell_atoms, reductions)

    def judge(self, batch: Batch, rules: OverlayRules) -> _Judge:
        return _Judge(batch, rules)


MATCH = _SameStructure()
