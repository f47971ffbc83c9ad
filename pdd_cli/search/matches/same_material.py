"""The same material: what a chemist means by the same crystal. `docs/overlays.md` has the rules."""

import logging
from functools import cached_property

import numpy as np

from pdd_cli.crystals.composition import describe, parse_formula
from pdd_cli.crystals.periodic_table import ELEMENTS, HYDROGEN
from pdd_cli.overlays.batch import FOUND, UNDECIDED
from pdd_cli.overlays.material.material_pairs import search_materials
from pdd_cli.overlays.material.material_proof import prove_material
from pdd_cli.overlays.material.material_vectors import WIDTH, describe_materials
from pdd_cli.overlays.material.materials import Materials, Specimens
from pdd_cli.overlays.material.models import element_counts, make_models, without_elements
from pdd_cli.overlays.proof import Proof
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import (
    Array,
    Bool_1D,
    Int64_1D,
    Int64_2D,
    UInt8_1D,
    batches,
    chunks_of,
    distinct_with_places,
)
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.geometry import Parcel
from pdd_cli.search.collection.tables import ROWS_AT_ONCE
from pdd_cli.search.matches.interface import LACKS_HYDROGENS, Batch, Described, Match
from pdd_cli.search.overlayer import limits_of
from pdd_cli.search.pair_records import MEASURED

_HAS_HYDROGEN, _HAS_CARBON_TOO = 2, 4  # further marks, by the formula
_SHIFT_LIMIT = ("shift_limit", "f4")  # the one that applied to a pair
_MEASURED = np.dtype([*((name, MEASURED[name]) for name in MEASURED.names or ()), _SHIFT_LIMIT], align=True)
_FORMULAS_AT_ONCE = 2_000
_ATOMS_AT_ONCE = 100_000

_log = logging.getLogger("pdd_cli")


class MaterialJudge:
    def __init__(self, batch: Batch, rules: OverlayRules) -> None:
        self._batch, self._ignored, self._limits = batch, rules.ignored_numbers, limits_of(rules)

    @cached_property
    def _specimens(self) -> Specimens:
        batch = self._batch
        return Specimens(batch.crystals, *batch.parcel.occupancies(), batch.marks & LACKS_HYDROGENS > 0)

    def materials(self, places: Int64_1D) -> Materials:
        return Materials(self._specimens.take(places), self._ignored)

    def _search(self, a: Int64_1D, b: Int64_1D, is_any_enough: bool) -> Array:
        used, places = distinct_with_places(np.concatenate([a, b]))
        a, b = np.split(places, 2)
        return search_materials(self.materials(used), a, b, self._limits, is_any_enough)[0]

    def decide(self, a: Int64_1D, b: Int64_1D) -> tuple[Bool_1D, Bool_1D]:
        statuses = self._search(a, b, True)["status"]
        return statuses == FOUND, statuses == UNDECIDED

    def measure(self, a: Int64_1D, b: Int64_1D) -> Array:
        found, measured = self._search(a, b, False), np.zeros(len(a), _MEASURED)
        for name in _MEASURED.names or ():
            measured[name] = found[name]
        return measured

    def prove(self, a: int, b: int) -> Proof | None:
        return prove_material(self.materials(np.array([a, b])), self._limits)


def _have_element(letters: UInt8_1D, starts: Int64_1D, symbol: str) -> Bool_1D:
    """Whether each of the packed formulas has a symbol of one letter."""
    is_symbol = letters == ord(symbol)
    is_symbol[:-1] &= letters[1:] < ord("a")
    have = np.zeros(len(starts) - 1, bool)
    have[np.searchsorted(starts, np.flatnonzero(is_symbol), "right") - 1] = True
    return have


def _amounts_of(formulas: list[str]) -> Int64_2D:
    amounts = np.zeros((len(formulas), ELEMENTS), np.int64)
    for row, formula in zip(amounts, formulas, strict=True):
        for element, amount in parse_formula(formula).items():
            row[element] = amount
    return amounts


class _SameMaterial(Match):
    width = WIDTH
    has_own_terms = True
    further_fields = (_SHIFT_LIMIT,)

    def marks(self, collection: Collection, entries: Array) -> UInt8_1D:
        marks = collection.entries.have_flag("formula-mismatch-hydrogen", entries) * np.uint8(LACKS_HYDROGENS)
        for some, own in zip(chunks_of(entries, ROWS_AT_ONCE), chunks_of(marks, ROWS_AT_ONCE), strict=True):
            formulas = collection.entries.formulas.take_packed(some)
            has_hydrogen = _have_element(*formulas, "H")
            own[has_hydrogen] |= _HAS_HYDROGEN
            own[has_hydrogen & _have_element(*formulas, "C")] |= _HAS_CARBON_TOO
        return marks

    def buckets(self, collection: Collection, compositions: Int64_1D, rules: OverlayRules) -> Int64_1D:
        """The composition of the model without its hydrogens. Only disordered crystals are read for it."""
        entries, ignored, buckets = collection.entries, rules.ignored_numbers, compositions.copy()
        is_disordered = entries.have_flag("disorder")
        has_hydrogen = self.marks(collection, np.arange(len(entries))) & _HAS_HYDROGEN > 0
        for some in chunks_of(np.flatnonzero(has_hydrogen & ~is_disordered), _FORMULAS_AT_ONCE):
            amounts = without_elements(_amounts_of(entries.formulas.take(some)), ignored)
            buckets[some], _ = describe(without_elements(amounts, (HYDROGEN,)))
        disordered, unknown = np.flatnonzero(is_disordered), 0
        for span in batches(entries.atoms[disordered] + ELEMENTS, _ATOMS_AT_ONCE):
            parcel = collection.geometry.parcel(disordered[span])
            occupancies, is_known = parcel.occupancies()
            models = make_models(parcel.crystals(), occupancies, ignored)
            buckets[disordered[span]], _ = describe(element_counts(models.crystals, models.is_heavy))
            unknown += int(np.count_nonzero(~is_known))
        if unknown:
            _log.warning(
                "A store of format 1 has no occupancies, so its disordered structures (%s) have no match by material: "
                "those whose sites overlay are undecided. `pdd compute` reads them again.",
                f"{unknown:,}",
            )
        return buckets

    def describe(self, parcel: Parcel, bucket_marks: UInt8_1D, rules: OverlayRules) -> Described:
        specimens = Specimens(parcel.crystals(), *parcel.occupancies(), np.zeros(len(bucket_marks), bool))
        materials = Materials(specimens, rules.ignored_numbers)
        may_meet = bucket_marks & _HAS_CARBON_TOO > 0, bucket_marks & LACKS_HYDROGENS > 0
        coordinates, owners, keys, is_finer = describe_materials(materials, *may_meet, limits_of(rules))
        return Described(coordinates.astype(np.float32), owners, keys, is_derived=is_finer)

    def judge(self, batch: Batch, rules: OverlayRules) -> MaterialJudge:
        return MaterialJudge(batch, rules)


MATCH = _SameMaterial()
