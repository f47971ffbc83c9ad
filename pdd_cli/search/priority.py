"""The order in which entries may become representatives: by rank, or by a field such as the energy."""

from typing import NamedTuple

import numpy as np

from pdd_cli.errors import InputError
from pdd_cli.runtime.arrays import Int32_1D, inverse_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.fields import Preference


class Priority(NamedTuple):
    places: Int32_1D  # per entry. The reference comes before all others.
    without_value: int = 0  # checked entries that lack the field, and so come last


def find_priority(collection: Collection, preference: Preference | None) -> Priority:
    """The preference's field must be the first that the collection was loaded with."""
    own, rank = collection.own, collection.rank
    if preference is None:
        if collection.reference is None:
            return Priority(rank)
        return Priority(np.where(rank < own.stop, rank + (len(rank) - own.stop), rank - own.stop).astype(np.int32))
    values = collection.entries.fields.whole()[:, 0].copy()
    if preference.per_atom:
        values /= collection.entries.atoms
    if preference.highest:
        values *= -1
    is_missing = np.isnan(values)
    without_value = int(np.count_nonzero((is_missing & collection.is_active)[own.span]))
    if without_value == collection.count(own):
        has_stores = any(origin.is_stored and not origin.is_reference for origin in collection.files.origins)
        hint = f"; a store gets it from `pdd compute --field {preference.field}`" if has_stores else ""
        raise InputError(f"no structure has a number under the field {preference.field!r}{hint}")
    is_own = np.arange(len(rank), dtype=np.int32) < own.stop
    order = np.lexsort((rank, values, is_own))  # NaN sorts last
    return Priority(inverse_of(order.astype(np.int32)), without_value)
