"""Building a store's two indexes, and choosing the vectors that a search filters on."""

from typing import TYPE_CHECKING

import numpy as np

from pdd_cli.arrays import Float32_2D, Float64_1D, Float64_2D
from pdd_cli.compute.entries import MOMENT_KEYS
from pdd_cli.compute.runners import Runner
from pdd_cli.invariants.distributions import convert
from pdd_cli.search.filter import Index, build_index
from pdd_cli.settings import Criteria

if TYPE_CHECKING:
    from pdd_cli.store.snapshot import Snapshot


def filter_vectors(values: Float64_2D, ppc: Float64_1D, criteria: Criteria) -> Float32_2D:
    """From moment keys in an exact search; otherwise from ADA, as the means of the chosen invariant."""
    return (values if criteria.exact else convert(values, ppc, "pda", criteria.invariant)).astype(np.float32)


def join_vectors(parts: list[Float32_2D], k: int, criteria: Criteria) -> Float32_2D:
    """Empties the list as it goes, so the vectors are not held twice."""
    joined = np.empty((sum(map(len, parts)), MOMENT_KEYS if criteria.exact else k), np.float32)
    end = len(joined)
    while parts:
        joined[end - len(parts[-1]) : end] = parts[-1]
        end -= len(parts.pop())
    return joined


def stored_vectors(store: "Snapshot", criteria: Criteria) -> list[Float32_2D]:
    from pdd_cli.store.columns import numbers

    column = "moment_keys" if criteria.exact else "ada"
    tables = (part.read([column, "ppc"]) for part in store.parts)
    return [filter_vectors(numbers(table[column]), numbers(table["ppc"]), criteria) for table in tables]


def stored_index(store: "Snapshot", criteria: Criteria) -> tuple[str, Index | None]:
    """The state of the store's index, and the index itself if it can be used."""
    from pdd_cli.store.index import read_index

    if not criteria.exact and criteria.invariant != "pda":
        return "of no use", None
    state, arrays = read_index(store, "moments" if criteria.exact else "ada")
    return state, Index(*arrays) if arrays else None


def index_store(store: "Snapshot", threads: Runner) -> None:
    """Call under the writer lock."""
    from pdd_cli.store.index import write_index

    def build(criteria: Criteria) -> Index:
        return build_index(join_vectors(stored_vectors(store, criteria), store.manifest.settings.k, criteria))

    kinds = {"moments": Criteria(exact=True, threshold=0), "ada": Criteria()}
    for kind, index in zip(kinds, threads.map(build, kinds.values()), strict=True):
        write_index(store, kind, index)
