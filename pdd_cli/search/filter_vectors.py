"""The vectors that a search filters on. Two entries can be a pair only if they have vectors that lie close.

- Mean rows: their distance never exceeds the EMD (Theorem 4.4), also on their first few columns alone.
- Moment keys, for an exact search: they are some of the moments that must agree.
- Lattice keys, for a match by overlay: a strain moves none of them by more than itself.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdd_cli import tolerances
from pdd_cli.crystals.packing import crystal_ppc
from pdd_cli.invariants.crystal import crystal_amds, crystal_pdds, site_rows
from pdd_cli.invariants.distributions import convert
from pdd_cli.invariants.moment_keys import MOMENT_KEYS, MOMENTS, moment_key_places
from pdd_cli.invariants.moments import means, moments
from pdd_cli.overlays.rules import DEFAULT_RULES, OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_2D, Int32_1D, Int64_1D, UInt8_1D, batches
from pdd_cli.runtime.scratch.columns import Column
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.geometry import Geometry, Parcel, Piece
from pdd_cli.search.matches.interface import Described
from pdd_cli.search.matches.match_table import load_match

MEANS, MOMENT_VECTORS, LATTICES = "means", "moments", "lattices"
FEW_COLUMNS = 16  # of the mean row: cheap to find, and on real databases they rule out three quarters of the atoms

_VALUES_IN_TASK = 1_000_000  # atoms times neighbours
_LEAST_PPC = 0.05  # Å; the PND divides by it. In a still denser crystal the distances shrink, and their errors too.


class Recipe(NamedTuple):
    kind: str
    columns: int  # the neighbours that are needed
    invariant: str = "pda"
    match: str = ""  # the one that describes lattices
    rules: OverlayRules = DEFAULT_RULES

    @property
    def width(self) -> int:
        if self.kind == LATTICES:
            return load_match(self.match).width
        return self.columns if self.kind == MEANS else MOMENT_KEYS


def _stored_vectors(piece: Piece, recipe: Recipe) -> Float64_2D:
    columns = piece.holder.columns  # type: ignore[attr-defined]
    if recipe.kind == MOMENT_VECTORS:
        return columns(["moment_keys"], piece.rows)[0]
    ada, ppc = columns(["ada", "ppc"], piece.rows)
    return convert(ada[:, : recipe.columns], ppc, "pda", recipe.invariant)


def _computed_vectors(piece: Piece, recipe: Recipe) -> Float64_2D:
    crystals, k = piece.holder.crystals(piece.rows), recipe.columns
    if recipe.kind == MOMENT_VECTORS:
        return moments(crystal_pdds(crystals, k), MOMENTS).reshape(-1, MOMENTS * k)[:, moment_key_places(k)]
    amds = crystal_amds(crystals, k) if k <= FEW_COLUMNS else means(site_rows(crystals, k))
    return convert(amds, crystal_ppc(crystals), "pdd", recipe.invariant)


def _describe(task: tuple[Parcel, UInt8_1D, Recipe]) -> Described:
    parcel, bucket_marks, recipe = task
    if recipe.kind == LATTICES:
        return load_match(recipe.match).describe(parcel, bucket_marks, recipe.rules)
    parts = [
        _stored_vectors(piece, recipe) if piece.holder.has_invariants else _computed_vectors(piece, recipe)
        for piece in parcel.pieces
    ]
    vectors = np.concatenate(parts, dtype=np.float32)
    return Described(vectors, np.arange(len(vectors)))


def short_keys(buckets: Int64_1D, within_buckets: Int64_1D | int = 0) -> Int32_1D:
    """32 bits are enough: a collision adds candidates, and verification rules them out."""
    return (buckets + within_buckets * 0x9E3779B1).astype(np.int32)


@dataclass(frozen=True)
class Vectors:
    """One row per vector, by rising entry. An entry has one, or several if they are of lattices."""

    values: Column
    entries: Int32_1D
    keys: Int32_1D | None  # only vectors with equal keys can be a pair
    reductions: Column | None  # per row, its crystal's
    is_derived: Bool_1D  # two rows that are need not meet

    def __len__(self) -> int:
        return len(self.entries)

    def keys_of(self, rows: Array) -> Int32_1D | None:
        return None if self.keys is None else self.keys[rows]


def describe(
    geometry: Geometry,
    entries: Int32_1D,
    atoms: Int32_1D,
    recipe: Recipe,
    buckets: Int64_1D | None,
    workers: Workers,
    bucket_marks: UInt8_1D | None = None,
) -> Vectors:
    """The vectors of these entries, in rising order. `atoms`, `buckets` and their marks are by entry number."""
    values = Column(np.float32, recipe.width)
    reductions: Column | None = None
    owners, keys, are_derived = [np.empty(0, np.int32)], [np.empty(0, np.int32)], [np.empty(0, bool)]
    costs = atoms[entries] * np.int64(recipe.columns) + recipe.width
    budget = min(_VALUES_IN_TASK, max(costs.sum() / (4 * workers.anywhere.jobs), _VALUES_IN_TASK / 16))
    shares = [entries[span] for span in batches(costs, budget)]
    del costs
    marks = np.broadcast_to(np.uint8(0), len(atoms)) if bucket_marks is None else bucket_marks
    tasks = ((geometry.parcel(share), marks[share], recipe) for share in shares)
    with workers.progress("Describing", len(entries)) as advance:
        for share, found in zip(shares, workers.anywhere.map(_describe, tasks), strict=True):
            values.append(found.vectors)
            owners.append(share[found.owners])
            are_derived.append(np.zeros(len(found.owners), bool) if found.is_derived is None else found.is_derived)
            if buckets is not None:
                keys.append(short_keys(buckets[owners[-1]], 0 if found.keys is None else found.keys))
            if found.reductions is not None:
                reductions = reductions or Column(found.reductions.dtype)
                reductions.append(found.reductions[found.owners])
            advance(len(share))
    all_keys = None if buckets is None else np.concatenate(keys)
    return Vectors(values, np.concatenate(owners), all_keys, reductions, np.concatenate(are_derived))


def vector_error(recipe: Recipe, largest: float, q: float) -> float:
    """How far a distance between vectors can be off, through float32 and through the quick route to the means."""
    error = tolerances.FLOAT32 * largest
    if recipe.kind == MEANS and recipe.columns <= FEW_COLUMNS:
        error += 2 * tolerances.QUICK_AMD / (_LEAST_PPC if recipe.invariant == "pnd" else 1)
    return error * recipe.width ** (1 / q)
