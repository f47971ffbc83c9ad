"""What a search asks of a match by overlay: buckets, vectors for the filter, and a judge of pairs."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Float32_2D, Int64_1D, UInt8_1D
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.geometry import Parcel

if TYPE_CHECKING:
    from pdd_cli.overlays.proof import Proof

LACKS_HYDROGENS = 1  # the mark of a crystal that is flagged `formula-mismatch-hydrogen`, for a match that asks


class Described(NamedTuple):
    """The filter's vectors for some crystals. A crystal may have several."""

    vectors: Float32_2D
    owners: Int64_1D  # the crystal that each vector is of, in rising order
    keys: Int64_1D | None = None  # within a bucket, only vectors with equal keys meet
    reductions: Array | None = None  # one record for each crystal, which the judge gets back
    is_derived: Bool_1D | None = None  # for each vector. Two that are need not meet.


class Batch(NamedTuple):
    """The crystals whose pairs a judge is asked about."""

    crystals: Crystals  # those of the parcel, in which mixed sites have lost the ignored elements
    parcel: Parcel
    compositions: Int64_1D  # without the ignored elements
    marks: UInt8_1D
    reductions: Array | None  # None if the filter did not describe them, as under a threshold on the EMD


class Judge(Protocol):
    """Takes any pairs, as places in its batch. An answer depends neither on the other pairs nor on the order of two."""

    def decide(self, a: Int64_1D, b: Int64_1D) -> tuple[Bool_1D, Bool_1D]:
        """Whether each pair matches, and whether that could not be decided."""

    def measure(self, a: Int64_1D, b: Int64_1D) -> Array:
        """For each pair a MEASURED record with the match's further fields. It is blank without an overlay."""

    def prove(self, a: int, b: int) -> "Proof | None":
        """The overlay that `measure` reports. Raises Undecided."""


class Match(ABC):
    """It keeps no state, since every worker loads its own."""

    width = 6  # of a vector
    has_plain_reductions = False  # whether they are the REDUCTION of the compared atoms, which `same_sites` can use
    has_own_terms = False  # whether each pair has its own notes, and its own limit in the field `shift_limit`
    further_fields: tuple[tuple[Any, ...], ...] = ()  # of a pair's MEASURED record, as NumPy takes them
    further_columns: tuple[str, ...] = ()  # that end its tables

    def buckets(self, collection: Collection, compositions: Int64_1D, rules: OverlayRules) -> Int64_1D:
        """One for each entry. Entries of different buckets never match."""
        return compositions

    def marks(self, collection: Collection, entries: Array) -> UInt8_1D:
        """As bits, what the judge must know of these entries besides their crystals."""
        return np.zeros(len(entries), np.uint8)

    @abstractmethod
    def describe(self, parcel: Parcel, bucket_marks: UInt8_1D, rules: OverlayRules) -> Described:
        """Two crystals that match must have vectors with equal keys that are within `radius` in every coordinate.

        `bucket_marks` has, for each crystal, every mark that occurs in its bucket.
        """

    def radius(self, rules: OverlayRules) -> float:
        return rules.max_strain + 1e-6

    @abstractmethod
    def judge(self, batch: Batch, rules: OverlayRules) -> Judge: ...

    def further_cells(self, measured: Array, is_turned: Bool_1D) -> list[list[str]]:
        """For each further column, the text of each record. `is_turned` marks rows that name the pair's b first."""
        return []
