"""Making and indexing a store."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

from pdd_cli.errors import ArgumentError
from pdd_cli.jobs.session import Resources, Session
from pdd_cli.jobs.stores import ComputeRequest, StoreUpdate, compute, find_sources, index
from pdd_cli.search.collection.opening import make_layout
from pdd_cli.settings import Settings, require_count

PathLike = str | os.PathLike[str]


def _session(jobs: int | None) -> Session:
    require_count("jobs", 1 if jobs is None else jobs)
    return Session(Resources(jobs))


def compute_store(
    inputs: PathLike | Iterable[PathLike],
    store: PathLike,
    *,
    fields: Sequence[str] = (),
    prune: bool = False,
    settings: Settings | None = None,
    format: str | None = None,
    include: Sequence[str] = (),
    structure_key: str | None = None,
    cif_column: str | None = None,
    id_column: str | None = None,
    jobs: int | None = None,
) -> StoreUpdate:
    """What `pdd compute` does: make a store, or bring one up to date. With no inputs it revisits those that it knows.

    What cannot be read raises no error, and is in the result's `skipped`.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ArgumentError("a store is made from paths, so that it can be brought up to date")
    folder, layout = Path(store), make_layout(cif_column, id_column, format, include, structure_key)
    with _session(jobs) as session:
        sources = find_sources(folder, [os.fspath(path) for path in paths], layout, session)
        wanted = [fields] if isinstance(fields, str) else fields
        return compute(ComputeRequest(folder, sources, asdict(settings) if settings else {}, wanted, prune), session)


def index_store(store: PathLike, *, jobs: int | None = None) -> None:
    """What `pdd index` does: build the k-d trees of a store, unless they are current."""
    with _session(jobs) as session:
        index(os.fspath(store), session)
