"""What the rules of one material need to know of each crystal, and which of them apply to a pair."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.occupancies import ELEMENT, Occupancies
from pdd_cli.crystals.periodic_table import CARBON, HYDROGEN
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.material.empty_layers import Layers
from pdd_cli.overlays.material.hydrogens import survey_hydrogens
from pdd_cli.overlays.material.models import (
    atom_fractions,
    make_models,
    real_amounts,
    sums_of,
    told_apart,
    with_points,
    without_elements,
)
from pdd_cli.overlays.material.views import Views, find_slabs, make_views, reduce_views
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D, chunks_of, distinct_with_places
from pdd_cli.tolerances import ATOM_FRACTION, ROUNDING

_PAIRS_AT_ONCE = 1024  # whose fractions are compared


class Specimens(NamedTuple):
    """Crystals as they were read, but that their mixed sites have lost the ignored elements."""

    crystals: Crystals
    occupancies: Occupancies
    is_known: Bool_1D  # False for a disordered crystal whose occupancies were not recorded
    lacks_hydrogens: Bool_1D  # whether its stated formula has other hydrogens than its atoms

    def take(self, chosen: Array) -> "Specimens":
        crystals, occupancies = self.crystals.take(chosen), self.occupancies.take(chosen)
        return Specimens(crystals, occupancies, self.is_known[chosen], self.lacks_hydrogens[chosen])


class Terms(NamedTuple):
    """On which each pair is compared."""

    is_organic: Bool_1D
    is_flexible: Bool_1D  # whether the limit on shifts is the wide one
    is_stripped: Bool_1D  # whether hydrogens leave the fractions and the overlay
    surplus: Int64_1D  # of an organic pair: 1 if the atoms of a hold more hydrogens in all, -1 if those of b do
    hydrogens_differ: Bool_1D


class Materials:
    def __init__(self, specimens: Specimens, ignored: tuple[int, ...]) -> None:
        self.specimens, self.ignored = specimens, ignored
        self.models = make_models(specimens.crystals, specimens.occupancies, ignored)
        self.lacks_hydrogens = specimens.lacks_hydrogens & (HYDROGEN not in ignored)
        crystals, occupancies = self.models.crystals, specimens.occupancies
        self.heavy_atoms = sums_of(self.models.is_heavy, crystals.starts)
        self.hydrogens = sums_of(self.models.is_compared, crystals.starts) - self.heavy_atoms
        self.held = np.zeros(len(crystals.sites), np.int64)  # the hydrogens on each point
        self.is_organic = np.zeros(len(crystals.cells), bool)

        has_hydrogen = sums_of(crystals.elements == HYDROGEN, crystals.starts) > 0
        has_hydrogen |= sums_of(occupancies.shares[:, ELEMENT] == HYDROGEN, occupancies.starts) > 0
        may_meet_organic = (sums_of(crystals.elements == CARBON, crystals.starts) > 0) | (CARBON in ignored)
        if (is_surveyed := has_hydrogen & may_meet_organic).any():
            points = np.repeat(is_surveyed, crystals.sizes) & self.models.is_present
            held, self.is_organic = survey_hydrogens(with_points(crystals, points))
            self.held[points] = held * (HYDROGEN not in ignored)

    @cached_property
    def layers(self) -> Layers:
        """One repeat of a slab stands for all, so they must agree in their vacancies and protons too."""
        return find_slabs(told_apart(self.models.crystals, 2 * self.held + ~self.models.is_present))

    @cached_property
    def is_slab(self) -> Bool_1D:
        return np.bincount(self.layers.owners, minlength=len(self.is_organic)) > 0

    @cached_property
    def is_flexible(self) -> Bool_1D:
        """Organic, and no slab. On a surface, the site of a molecule or of a hydrogen is what tells two apart."""
        return self.is_organic & ~self.is_slab

    def views(self, owners: Int64_1D, is_stripped: Bool_1D) -> tuple[Views, Array]:
        """With one REDUCTION each."""
        return reduce_views(make_views(self.models, self.layers, owners, is_stripped), self.held)

    def terms(self, a: Int64_1D, b: Int64_1D) -> Terms:
        """If no atom holds more hydrogens than its partner, the totals say which crystal may have more."""

        def surplus_of(counts: Int64_1D) -> Int64_1D:
            return np.sign(counts[a] * self.heavy_atoms[b] - counts[b] * self.heavy_atoms[a])

        is_organic = self.is_organic[a] | self.is_organic[b]
        is_flexible = self.is_flexible[a] | self.is_flexible[b]
        is_lacking = self.lacks_hydrogens[a] | self.lacks_hydrogens[b]
        surplus = surplus_of(sums_of(self.held * self.models.is_heavy, self.models.crystals.starts))
        differ = np.where(is_organic, (surplus != 0) | (surplus_of(self.hydrogens) != 0), is_lacking)
        return Terms(is_organic, is_flexible, is_flexible | is_lacking, surplus, differ)

    def fraction_gaps(self, a: Int64_1D, b: Int64_1D, is_stripped: Bool_1D) -> Float64_1D:
        """The largest difference in an element's share of the atoms, by the real occupancies."""
        used, places = distinct_with_places(np.concatenate([a, b]))
        amounts = real_amounts(self.models.crystals.take(used), self.specimens.occupancies.take(used))
        amounts = without_elements(amounts, self.ignored)
        fractions = np.array([atom_fractions(amounts), atom_fractions(without_elements(amounts, (HYDROGEN,)))])
        fractions, forms = fractions[:, :, amounts.any(axis=0)], is_stripped.astype(int)
        return abs(fractions[forms, places[: len(a)]] - fractions[forms, places[len(a) :]]).max(axis=1)

    def fractions_may_agree(self, a: Int64_1D, b: Int64_1D, is_stripped: Bool_1D) -> Bool_1D:
        """Those of two ordered crystals agree if their models do."""
        is_known, is_disordered = self.specimens.is_known, self.specimens.occupancies.sizes > 0
        agree = np.ones(len(a), bool)
        doubtful = np.flatnonzero((is_disordered[a] | is_disordered[b]) & is_known[a] & is_known[b])
        for some in chunks_of(doubtful, _PAIRS_AT_ONCE):
            agree[some] = self.fraction_gaps(a[some], b[some], is_stripped[some]) <= ATOM_FRACTION + ROUNDING
        return agree
