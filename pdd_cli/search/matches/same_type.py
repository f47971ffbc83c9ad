"""The same type: an overlay after a one-to-one exchange of elements, with both crystals scaled to one density."""

from functools import cached_property

import numpy as np

from pdd_cli.overlays.batch import FOUND, UNDECIDED
from pdd_cli.overlays.elements import compared_atoms
from pdd_cli.overlays.reduction import lattice_keys, reduce_crystals
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.overlays.types.species import proportion_keys
from pdd_cli.overlays.types.spelling import PACKED_EXCHANGE, exchange_texts, pack_exchanges
from pdd_cli.overlays.types.type_proof import TypeProof, prove_type
from pdd_cli.overlays.types.type_search import TypeSearch, at_one_density
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, UInt8_1D, batches
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.geometry import Parcel
from pdd_cli.search.ignoring import ignoring
from pdd_cli.search.matches.interface import Batch, Described, Match
from pdd_cli.search.overlayer import limits_of
from pdd_cli.search.pair_records import MEASURED, MEASURES, blank_measures

_ATOMS_AT_ONCE = 100_000
_EXCHANGE_FIELD = ("exchange", PACKED_EXCHANGE)
_MEASURED = np.dtype([*((name, MEASURED[name]) for name in MEASURED.names or ()), _EXCHANGE_FIELD], align=True)


class _Judge:
    def __init__(self, batch: Batch, rules: OverlayRules) -> None:
        self._crystals = compared_atoms(batch.crystals, rules.ignored_numbers)
        self._reductions, self._limits = batch.reductions, limits_of(rules)

    @cached_property
    def _search(self) -> TypeSearch:
        return TypeSearch(self._crystals, self._limits, self._reductions)

    def decide(self, a: Int64_1D, b: Int64_1D) -> tuple[Bool_1D, Bool_1D]:
        statuses = self._search.statuses(a, b)
        return statuses == FOUND, statuses == UNDECIDED

    def measure(self, a: Int64_1D, b: Int64_1D) -> Array:
        overlays, starts, codes_a, codes_b, _ = self._search.best(a, b)
        measured, is_found = blank_measures(len(a), _MEASURED), overlays["status"] == FOUND
        for name in (*MEASURES, "mirror"):
            measured[name][is_found] = overlays[name][is_found]
        measured["exchange"] = pack_exchanges(starts, codes_a, codes_b)
        return measured

    def prove(self, a: int, b: int) -> TypeProof | None:
        return prove_type(self._crystals.take(np.array([a, b])), self._limits)


class _SameType(Match):
    further_fields = (_EXCHANGE_FIELD,)
    further_columns = ("exchange",)

    def buckets(self, collection: Collection, compositions: Int64_1D, rules: OverlayRules) -> Int64_1D:
        """By the proportions of the species. With the atoms in a tried cell, its key, they give the counts."""
        buckets = np.empty(len(collection), np.int64)
        for span in batches(collection.entries.atoms, _ATOMS_AT_ONCE):
            crystals = collection.geometry.crystals(np.arange(span.start, span.stop))
            buckets[span] = proportion_keys(compared_atoms(crystals, rules.ignored_numbers))
        return buckets

    def describe(self, parcel: Parcel, bucket_marks: UInt8_1D, rules: OverlayRules) -> Described:
        reductions = reduce_crystals(at_one_density(compared_atoms(parcel.crystals(), rules.ignored_numbers)))
        owners, cell_atoms, coordinates = lattice_keys(reductions)
        return Described(coordinates.astype(np.float32), owners, cell_atoms, reductions)

    def judge(self, batch: Batch, rules: OverlayRules) -> _Judge:
        return _Judge(batch, rules)

    def further_cells(self, measured: Array, is_turned: Bool_1D) -> list[list[str]]:
        return [exchange_texts(measured["exchange"], is_turned)]


MATCH = _SameType()


def shared_type(collection: Collection, a: int, b: int, rules: OverlayRules) -> TypeProof | None:
    """The type of two entries, if they have one. Raises Undecided."""
    crystals = ignoring(collection, rules.ignored_numbers).geometry.crystals(np.array([a, b]))
    return prove_type(compared_atoms(crystals, rules.ignored_numbers), limits_of(rules))
