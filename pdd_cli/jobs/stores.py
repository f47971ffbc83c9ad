"""Making a store, bringing it up to date, and indexing it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pdd_cli.errors import ArgumentError
from pdd_cli.jobs.compiling import READING
from pdd_cli.jobs.session import Session
from pdd_cli.reading.sources import FILE, FOLDER, Skip, Source, nothing_readable, open_source
from pdd_cli.search.collection.opening import Layout
from pdd_cli.search.fields import split_field
from pdd_cli.settings import Settings
from pdd_cli.store import update
from pdd_cli.store.description import describe_store, stored_skips
from pdd_cli.store.index_files import index_state
from pdd_cli.store.manifest import is_store, read_manifest
from pdd_cli.store.snapshot import Snapshot


@dataclass(frozen=True)
class ComputeRequest:
    folder: Path
    sources: Sequence[Source]
    overrides: Mapping[str, Any] = field(default_factory=dict)  # the Settings that were asked for
    fields: Sequence[str] = ()
    prune: bool = False
    shard: tuple[int, int] | None = None


@dataclass(frozen=True)
class StoreUpdate:
    """What a store holds after a run of `compute`, and what that run changed."""

    structures: int
    new: int
    changed: int
    unchanged: int
    removed: int
    skipped: list[Skip]
    ignored_files: int  # in its folders, those that were passed over for their names
    settings: Settings


def _recorded(folder: Path) -> list[Source]:
    return read_manifest(folder).sources if is_store(folder) else []


def find_sources(
    folder: Path, names: Sequence[str], layout: Layout, session: Session, listing: Source | None = None
) -> list[Source]:
    """A store knows where its sources are: they serve if none is named, or if a name means nothing from here."""
    recorded = _recorded(folder)
    known = {source.name: source for source in recorded if source.kind in (FILE, FOLDER)}
    if names or listing:
        places = [known[name].location if name in known and not os.path.lexists(name) else name for name in names]
    else:
        present = [each for each in known.values() if each.kind == FOLDER or os.path.exists(each.location)]
        places = [each.location for each in present or known.values()]
    if stored := next((place for place in places if place and is_store(place)), None):
        raise ArgumentError(f"{stored} is a store, and `compute` reads CIFs; `dedup` takes several stores together")
    sources = [layout.applied_to(open_source(place)) for place in places] + ([listing] if listing else [])
    if not sources:
        raise ArgumentError("name at least one input, or give --files-from")
    patterns = {each.place(): each.include for each in recorded}  # without them, a folder might look empty
    sources = [each._replace(include=each.include or patterns.get(each.place(), ())) for each in sources]
    session.protected += [*sources, *recorded]
    return sources


def _build_indexes(store: Snapshot, session: Session) -> None:
    from pdd_cli.search.indexing import index_store  # a run with nothing to do needs no kernels

    session.prepare()
    index_store(store, session.workers)


def compute(request: ComputeRequest, session: Session) -> StoreUpdate:
    """It renews the index if there is one."""
    folder, sources, shard = request.folder, request.sources, request.shard
    fields = [split_field(field)[0] for field in request.fields]
    update.check_inputs(sources, request.prune)
    with update.writing(folder, create=True) as is_new:
        if is_new:  # an update may find nothing to read
            session.prepare([*READING, "store.stored_invariants"])
        with (
            session.readers() as readers,
            session.reading_progress(sources if is_new and not shard else []) as progress,
        ):
            changes = update.update_store(
                folder, sources, request.overrides, readers, shard, request.prune, progress.advance, fields
            )
        with Snapshot(folder) as store:
            skips = stored_skips(store)
            if not len(store) and store.manifest.shard[1] == 1:
                session.explain_failure(skips)
                if is_new:
                    update.discard(folder)
                raise nothing_readable(skips, [source.name for source in sources])
            if index_state(store) not in ("missing", "current"):
                _build_indexes(store, session)
            update.finish_run(store)
            return StoreUpdate(
                structures=len(store),
                new=changes.new,
                changed=changes.changed,
                unchanged=len(store) - changes.new - changes.changed,
                removed=changes.removed,
                skipped=skips,
                ignored_files=changes.ignored_files,
                settings=store.manifest.settings,
            )


def index(folder: str, session: Session) -> int | None:
    """The number of structures that were indexed, or None if the index was current."""
    with update.writing(Path(folder)), Snapshot(folder) as store:
        if index_state(store) == "current":
            return None
        session.budget.require_room_for(len(store))
        _build_indexes(store, session)
        return len(store)


def describe(folder: str, verify: bool) -> tuple[dict[str, Any], list[Skip]]:
    """What a store holds, and its skips. With `verify`, all of its table is read against its checksums."""
    with Snapshot(folder) as store:
        for part in store.parts if verify else ():
            part.read()
        return describe_store(store), stored_skips(store)
