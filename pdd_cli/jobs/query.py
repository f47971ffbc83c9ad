"""The nearest entries of a reference, for each structure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pdd_cli.jobs.choices import modules_of
from pdd_cli.jobs.session import Session
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import Matching
from pdd_cli.search.nearest import find_nearest
from pdd_cli.search.search import Search


@dataclass(frozen=True)
class QueryRequest:
    inputs: LoadRequest
    matching: Matching
    count: int


@dataclass(frozen=True)
class Nearest:
    collection: Collection
    matching: Matching
    by_query: Iterator[Array]  # the pairs of each query that has any. They are found as they are taken.


def query(request: QueryRequest, session: Session) -> Nearest:
    matching = request.matching
    collection = session.load(replace(request.inputs, sides_overlap=True), modules_of(matching.for_pairs.match))
    search = Search(collection, matching.for_pairs, session.workers)
    return Nearest(collection, matching, find_nearest(search, request.count, matching.with_overlays))
