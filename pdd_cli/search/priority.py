"""The order in which entries may become representatives: by rank, or by a field such as the energy."""

from typing import NamedTuple

import numpy as np

from pdd_cli.errors import InputError
from pdd_cli.runtime.arrays import Float64_1D, Int32_1D, inverse_of
from pdd_cli.search.collection.collection import Collection, Side
from pdd_cli.search.fields import Preference


class Priority(NamedTuple):
    places: Int32_1D  # per entry. The reference comes before all others.
    without_value: int = 0  # checked entries that lack the field, and so come last


def field_values(collection: Collection, column: int, per_atom: bool) -> Float64_1D:
    """Each entry's value, or NaN."""
    values = collection.entries.fields.whole()[:, column].copy()
    if per_atom:
        values /= collection.entries.atoms
    return values


def count_without_value(collection: Collection, side: Side, field: str, values: Float64_1D) -> int:
    """How many entries of a side lack the field. Raises InputError if all do."""
    without_value = int(np.count_nonzero((np.isnan(values) & collection.is_active)[side.span]))
    if without_value < collection.count(side):
        return without_value
    is_reference = side is collection.reference
    has_stores = any(origin.is_stored and origin.is_reference == is_reference for origin in collection.files.origins)
    place = " in the reference" if is_reference else ""
    hint = f"; a store gets it from `pdd compute --field {field}`" if has_stores else ""
    raise InputError(f"no structure{place} has a number under the field {field!r}{hint}")


def find_priority(collection: Collection, preference: Preference | None) -> Priority:
    """The preference's field must be the first that the collection was loaded with."""
    own, rank = collection.own, collection.rank
    if preference is None:
        if collection.reference is None:
            return Priority(rank)
        return Priority(np.where(rank < own.stop, rank + (len(rank) - own.stop), rank - own.stop).astype(np.int32))
    values = field_values(collection, 0, preference.per_atom)
    without_value = count_without_value(collection, own, preference.field, values)
    is_own = np.arange(len(rank), dtype=np.int32) < own.stop
    order = np.lexsort((rank, -values if preference.highest else values, is_own))  # NaN sorts last
    return Priority(inverse_of(order.astype(np.int32)), without_value)
