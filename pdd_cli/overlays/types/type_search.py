"""Overlays under an exchange of species, between crystals that are scaled to one volume per atom.

`proposals` lists the exchanges that it cannot rule out, the preferred one first. Each is applied, and the ordinary
search for an overlay decides. Nearly always there is no proposal, or the first one holds.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pdd_cli.crystals.point_sets import Crystals, join_crystals
from pdd_cli.limits import MAX_OVERLAY_STEPS, MAX_OVERLAY_STEPS_PER_ATOM
from pdd_cli.overlays.batch import ANY, BEST, FOUND, NO_OVERLAY, OVERLAY, UNDECIDED, Limits, find_overlays
from pdd_cli.overlays.prepared import prepare
from pdd_cli.overlays.reduction import reduce_crystals
from pdd_cli.overlays.types.exchange_walk import MIRRORED, NO_EXCHANGE, NOTHING_TRIED
from pdd_cli.overlays.types.proposals import Proposals, propose
from pdd_cli.overlays.types.species import first_exchanges, rows_of, species_of, volumes_per_atom, with_codes
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, batches, runs, starts_of
from pdd_cli.tolerances import OVERLAY_ROUNDING

VOLUME_PER_ATOM = 15.0  # Å³: about that of oxides and metals, so that the limit on shifts keeps its meaning

_ATOMS_AT_ONCE = 100_000  # in the exchanged copies that are overlaid together
_PROPOSAL_STEPS = MAX_OVERLAY_STEPS // 2_000  # charged for each that fails, which bounds their number
_LAST_EXCHANGES = 6  # that are tried one by one where the proposals run out of work
_SHIFT_ROUNDING = 1e-6  # Å: the walk sums in another order than the search that decides


class TypeOverlays(NamedTuple):
    """For some pairs. An exchange lists every species, also those that stay, and means nothing without an overlay."""

    overlays: Array  # of OVERLAY
    starts: Int64_1D  # pair i has the codes from starts[i] to starts[i + 1]
    codes_a: Int64_1D
    codes_b: Int64_1D
    is_b_exchanged: Bool_1D  # which of the two was given the other's codes for the overlay


def at_one_density(crystals: Crystals) -> Crystals:
    factors = np.cbrt(VOLUME_PER_ATOM / volumes_per_atom(crystals))
    return crystals._replace(cells=crystals.cells * factors[:, None, None])


class TypeSearch:
    """Takes pairs as places among its crystals. `reductions` are those of the crystals `at_one_density`."""

    def __init__(self, crystals: Crystals, limits: Limits, reductions: Array | None = None) -> None:
        self.crystals, self.species = at_one_density(crystals), species_of(crystals)
        self.reductions = reduce_crystals(self.crystals) if reductions is None else reductions
        self.limits = limits._replace(max_volume_change=np.inf)
        self._volumes, self._sizes = volumes_per_atom(crystals), crystals.sizes
        self._prepared = prepare(self.crystals, self.reductions, np.ones(len(crystals.cells), bool))
        self._widened = Limits(
            limits.max_shift + _SHIFT_ROUNDING, limits.max_strain + 2 * OVERLAY_ROUNDING, np.inf, limits.mirrors
        )

    def _start(self, a: Int64_1D, b: Int64_1D) -> Proposals:
        starts = starts_of(self.species.starts[a + 1] - self.species.starts[a])
        work = MAX_OVERLAY_STEPS + MAX_OVERLAY_STEPS_PER_ATOM * np.maximum(self._sizes[a], self._sizes[b])
        return Proposals(a.copy(), b.copy(), starts, np.full(len(a), NOTHING_TRIED), np.zeros(starts[-1], int), work)

    def _codes(self, proposals: Proposals, pairs: Int64_1D) -> tuple[Int64_1D, Int64_1D, Int64_1D]:
        """The number of species in each pair, their codes in the first crystal, and those that they become."""
        species, sizes = self.species, proposals.starts[pairs + 1] - proposals.starts[pairs]
        targets = proposals.targets[runs(proposals.starts[pairs], sizes)]
        rows_b = np.repeat(species.starts[proposals.b[pairs]], sizes) + targets
        return sizes, species.codes[rows_of(species, proposals.a[pairs])], species.codes[rows_b]

    def _overlay(self, proposals: Proposals, pairs: Int64_1D, mirrors: bool, effort: int) -> Array:
        """Under the exchanges that are proposed."""
        a, (b, places) = proposals.a[pairs], np.unique(proposals.b[pairs], return_inverse=True)
        exchanged = with_codes(self.crystals.take(a), *self._codes(proposals, pairs))
        crystals, reductions = join_crystals([exchanged, self.crystals.take(b)]), self.reductions[np.append(a, b)]
        limits = self.limits._replace(mirrors=mirrors)
        return find_overlays(crystals, reductions, np.arange(len(a)), len(a) + places, limits, effort)

    def _try_proposals(self, proposals: Proposals, overlays: Array, effort: int, is_any: bool) -> None:
        """Take up the undecided pairs from the start. With `is_any` only the exchange that is found first is tried."""
        costs, work, statuses = proposals.costs, proposals.work, overlays["status"]
        left = np.flatnonzero(statuses == UNDECIDED)
        costs[left], work[left] = NOTHING_TRIED, self._start(proposals.a[left], proposals.b[left]).work
        while len(left):
            propose(self.crystals, self._prepared, self.species, proposals, left, self._widened, is_any)
            statuses[left[(costs[left] == NO_EXCHANGE) & (work[left] >= 0)]] = NO_OVERLAY
            left = left[costs[left] != NO_EXCHANGE]
            for mirrors, pairs in ((False, left[costs[left] < MIRRORED]), (True, left[costs[left] >= MIRRORED])):
                for span in batches(self._sizes[proposals.a[pairs]], _ATOMS_AT_ONCE):
                    overlays[pairs[span]] = self._overlay(proposals, pairs[span], mirrors, effort)
            left = left[statuses[left] != FOUND]
            work[left] = np.where(statuses[left] == UNDECIDED, -1, work[left] - _PROPOSAL_STEPS)
            statuses[left] = UNDECIDED
            left = left[(work[left] >= 0) & (not is_any)]

    def _try_each_exchange(self, proposals: Proposals, pair: int, effort: int) -> Array:
        """The last resort. The ordinary search is far quicker on thousands of atoms with a single defect."""
        exchanges, is_complete = first_exchanges(self.species, proposals.a[pair], proposals.b[pair], _LAST_EXCHANGES)
        for mirrors, targets in itertools.product(sorted({False, self.limits.mirrors}), exchanges):
            proposals.targets[proposals.starts[pair] : proposals.starts[pair + 1]] = targets
            (overlay,) = self._overlay(proposals, np.array([pair]), mirrors, effort)
            if overlay["status"] != NO_OVERLAY:
                return overlay
        overlay["status"] = NO_OVERLAY if is_complete else UNDECIDED
        return overlay

    def _search(self, a: Int64_1D, b: Int64_1D, effort: int) -> tuple[Proposals, Array]:
        """Both efforts try every way before they give up, so they agree on which pairs have an overlay."""
        proposals, overlays = self._start(a, b), np.zeros(len(a), OVERLAY)
        overlays["status"] = UNDECIDED
        for is_any in (False, True) if effort == BEST else (True, False):
            self._try_proposals(proposals, overlays, effort, is_any)
        for pair in np.flatnonzero(overlays["status"] == UNDECIDED).tolist():
            overlays[pair] = self._try_each_exchange(proposals, pair, effort)
        return proposals, overlays

    def statuses(self, a: Int64_1D, b: Int64_1D) -> Array:
        return self._search(a, b, ANY)[1]["status"]

    def best(self, a: Int64_1D, b: Int64_1D) -> TypeOverlays:
        """The preferred exchange of each pair, with its best overlay. The volumes are compared as they were given."""
        proposals, overlays = self._search(a, b, BEST)
        volumes, is_found = self._volumes[np.array([a, b])], overlays["status"] == FOUND
        overlays["volume_change"] = volumes.max(axis=0) / volumes.min(axis=0) - 1
        sizes, first, second = self._codes(proposals, np.flatnonzero(is_found))
        starts, is_turned = starts_of(np.diff(proposals.starts) * is_found), proposals.a != a
        codes_a, codes_b = np.where(np.repeat(is_turned[is_found], sizes), [second, first], [first, second])
        return TypeOverlays(overlays, starts, codes_a, codes_b, is_turned)
