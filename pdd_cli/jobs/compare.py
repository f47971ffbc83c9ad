"""One pair of structures, however far apart."""

import os
from dataclasses import dataclass, replace
from typing import NamedTuple

from pdd_cli.errors import InputError
from pdd_cli.jobs.session import Session
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.search.collection.collection import Collection, Side
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.collection.tables import ROWS_AT_ONCE
from pdd_cli.search.comparison import Comparison, compare, relate
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.search import Search


@dataclass(frozen=True)
class CompareRequest:
    inputs: LoadRequest
    a: tuple[str, str | None]  # an input's name, and the id to pick from it
    b: tuple[str, str | None]
    criteria: Criteria
    composition_tolerance: float


class Compared(NamedTuple):
    collection: Collection
    comparison: Comparison
    relation: Array


def _entry(collection: Collection, side: Side, name: str, wanted: str | None) -> int:
    exact: list[int] = []
    by_block: list[int] = []
    for entries in chunks_of(collection.active(side), ROWS_AT_ONCE):
        for entry, own in zip(entries.tolist(), collection.entries.ids.take(entries), strict=True):
            if wanted in (None, own):
                exact.append(entry)
            elif own.endswith(f"#{wanted}"):
                by_block.append(entry)
    found = exact or by_block
    if not found:
        skip = next((skip for skip in side.skips if f"#{skip.id}".endswith(f"#{wanted}")), None)
        raise InputError(f"{skip.id}: {skip.message}" if skip else f"{name} holds no structure {wanted!r}")
    if len(found) > 1:
        example = collection.entries.ids[found[0]].removeprefix(os.path.basename(name) + "#")
        raise InputError(
            f"{name} holds {len(found):,} structures; name one, such as {name}#{example}, or give --paired"
        )
    return found[0]


def compare_pair(request: CompareRequest, session: Session) -> Compared:
    collection, criteria = session.load(replace(request.inputs, sides_overlap=True)), request.criteria
    assert collection.reference
    a, b = _entry(collection, collection.own, *request.a), _entry(collection, collection.reference, *request.b)
    comparison = compare(Search(collection, criteria, session.workers), a, b)
    relation = relate(collection, comparison, criteria.overlay, request.composition_tolerance)
    return Compared(collection, comparison, relation)
