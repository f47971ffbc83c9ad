"""Filling a collection from stores and files. Store code is imported only if needed: pyarrow is slow to load."""

import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pdd_cli.arrays import Array, Float32_2D
from pdd_cli.compute.entries import Entries, Job
from pdd_cli.compute.pipeline import Selection, read_entries
from pdd_cli.compute.runners import Runner
from pdd_cli.errors import InputError
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.inputs.sources import Registry, Skip, Source, nothing_readable, printable
from pdd_cli.inputs.walk import Walker
from pdd_cli.search.collection import Collection, Side
from pdd_cli.search.filter import build_index
from pdd_cli.search.indexing import filter_vectors, join_vectors, stored_index, stored_vectors
from pdd_cli.settings import Criteria, Settings, require_alike

if TYPE_CHECKING:
    from pdd_cli.store.parts import Part
    from pdd_cli.store.snapshot import Snapshot

    Input = Source | Snapshot

_log = logging.getLogger("pdd_cli")
_ARRAYS = ("source_of", "compositions", "ppc", "stamps", "fresh", "map")


def _common_settings(stores: Sequence["Snapshot"], overrides: Mapping[str, Any]) -> Settings:
    """Files are read as the stores were, unless other settings are asked for, which is refused."""
    settings = replace(stores[0].manifest.settings, **overrides) if stores else Settings(**overrides)
    for store in stores:
        require_alike(store.folder, store.manifest.settings, settings)
    return settings


def _whole_shard_counts(stores: Sequence["Snapshot"]) -> set[int]:
    """The values of N for which all N shards are given."""
    given = defaultdict(set)
    for store in stores:
        given[store.manifest.shard[1]].add(store.manifest.shard[0])
    for count, shards in given.items():
        if len(shards) < count:
            _log.warning("Only %d of %d shards are given, so pairs with the others are not seen.", len(shards), count)
    return {count for count, shards in given.items() if len(shards) == count}


def _stored_geometry(part: "Part", group: int) -> Crystals:
    from pdd_cli.store.columns import GEOMETRY, to_crystals

    return to_crystals(part.read(GEOMETRY, group))


class _Loader:
    def __init__(
        self,
        stores: Sequence["Snapshot"],
        settings: Settings,
        criteria: Criteria,
        since: int | str | None,
        with_map: bool,
    ) -> None:
        self.collection = Collection(settings)
        self._criteria, self._since, self._whole = criteria, since, _whole_shard_counts(stores)
        self._map_width = min(3, settings.k) if with_map else 0
        self._registry = Registry(self.collection.sources)
        self._arrays: list[tuple[Array, ...]] = []
        self._strings: dict[str, str] = {}
        self._skips: set[tuple[int, int, str, str, str]] = set()

    def _add(self, ids: list[str], files: list[str], formulas: list[str], notes: list[str], *arrays: Array) -> None:
        collection, shared = self.collection, self._strings.setdefault
        collection.ids += ids
        collection.files += files
        collection.formulas += map(shared, formulas, formulas)
        collection.notes += map(shared, notes, notes)
        self._arrays.append(arrays)

    def _skip(self, source: int, name: str, file: str, reason: str, message: str) -> None:
        self._skips.add((len(self.collection.sides), source, name, reason, message))
        self.collection.skipped_files.add((source, file))

    def _add_entries(self, entries: Entries, vectors: list[Float32_2D]) -> None:
        for document, error in entries.skipped:
            self._skip(document.source, document.id, document.file, error.reason, error.message)
        if values := entries.values:
            sources, ids, files, *_ = zip(*entries.documents, strict=True)
            count = len(ids)
            arrays = np.array(sources), values.compositions, values.ppc, np.full(count, -1), np.ones(count, bool)
            self._add(
                list(ids), list(files), values.formulas, values.notes, *arrays, values.ada[:, : self._map_width].copy()
            )
            self.collection.shelf.add(values.crystals)
            vectors.append(
                filter_vectors(values.moment_keys if self._criteria.exact else values.ada, values.ppc, self._criteria)
            )

    def _add_store(self, store: "Snapshot", numbers: list[int]) -> None:
        from pdd_cli.store.columns import file_names
        from pdd_cli.store.columns import numbers as array_of
        from pdd_cli.store.ledger import file_stamps
        from pdd_cli.store.parts import ROW_GROUP

        manifest = store.manifest
        number_of = {printable(source.name): number for source, number in zip(manifest.sources, numbers, strict=True)}
        since = manifest.started if self._since == "last" else self._since or 0
        if not manifest.finished:
            _log.warning("The last `pdd compute` on %s has not finished; using what it has committed.", store.folder)
        for part in store.parts:
            table = part.read(["id", "source", "file", "formula", "notes", "composition", "ppc", "atoms"])
            ids, names, formulas, notes = (table[name].to_pylist() for name in ("id", "source", "formula", "notes"))
            files, atoms = file_names(table["file"], ids), array_of(table["atoms"])
            stamps = file_stamps(manifest, names, ids, files, part.stamps, manifest.shard[1] in self._whole)
            sources = np.array([number_of[name] for name in names], np.int64)
            arrays = sources, array_of(table["composition"]), array_of(table["ppc"]), stamps, part.updated >= since
            ada = array_of(part.read(["ada"])["ada"]) if self._map_width else np.empty((len(part), 0))
            self._add(ids, files, formulas, notes, *arrays, ada[:, : self._map_width].copy())
            for group, first in enumerate(range(0, len(part), ROW_GROUP)):
                self.collection.shelf.add_later(
                    atoms[first : first + ROW_GROUP], partial(_stored_geometry, part, group)
                )
            for skip in part.skips:
                self._skip(number_of[skip.source], skip.id, skip.file, skip.reason, skip.message)

    def add_side(
        self, inputs: Sequence["Input"], walker: Walker, runner: Runner, advance: Callable[[int], None]
    ) -> None:
        """A single store brings its own index. For anything else one is built, which takes a few µs an entry."""
        collection, criteria, start = self.collection, self._criteria, len(self.collection)
        live: dict[int, Source] = {}
        stores = []
        for each in inputs:
            if isinstance(each, Source):
                live.setdefault(self._registry.enrol(each), each)
            else:
                stores.append((each, [self._registry.enrol(source) for source in each.manifest.sources]))
        collection.live.update(live)
        collection.live_reference.update(live if collection.sides else ())
        vectors: list[Float32_2D] = []
        files = (file for number, source in live.items() for file in walker.files(number, source))
        for entries in read_entries(files, live, Job(collection.settings, criteria.exact), runner, Selection()):
            self._add_entries(entries, vectors)
            advance(len(entries.documents) + len(entries.skipped))
        index = None
        for store, numbers in stores:
            self._add_store(store, numbers)
            if len(inputs) == 1:
                state, index = stored_index(store, criteria)
                if state in ("missing", "stale", "damaged"):
                    _log.warning(
                        "The index of %s is %s, so one is built for this run; `pdd index` stores it.",
                        store.folder,
                        state,
                    )
            if index is None:
                vectors += stored_vectors(store, criteria)
        index = index or build_index(join_vectors(vectors, collection.settings.k, criteria))
        collection.sides.append(Side(start, len(collection), index))

    def finish(self) -> Collection:
        collection = self.collection
        empty = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), np.empty(0, bool)
        for name, parts in zip(
            _ARRAYS, zip((*empty, np.empty((0, self._map_width))), *self._arrays, strict=True), strict=True
        ):
            setattr(collection, name, np.concatenate(parts))
        collection.active = np.ones(len(collection), bool)
        names = collection.source_names
        collection.skips = [
            Skip(name, names[source], reason, message) for _, source, name, reason, message in sorted(self._skips)
        ]
        collection.checked_skips = sum(side == 0 for side, *_ in self._skips)
        return collection


def _hide_second_sights(collection: Collection, start: int, stop: int) -> None:
    """A file may be reached through a store and through its folder, or through two stores. Only the first counts."""
    _, groups, counts = np.unique(collection.ppc[start:stop], return_inverse=True, return_counts=True)
    seen = set()
    real_folders: dict[str, str] = {}
    for entry in (start + np.flatnonzero(counts[groups] > 1)).tolist():
        folder, name = os.path.split(path := collection.path(entry))
        if folder not in real_folders:
            real_folders[folder] = folder and os.path.realpath(folder)
        real = os.path.realpath(path) if os.path.islink(path) else os.path.join(real_folders[folder], name)
        inside = collection.ids[entry].removeprefix(printable(collection.files[entry])).lstrip("/")
        key = (real if folder else entry, inside, collection.ppc[entry], collection.compositions[entry])
        collection.active[entry] = key not in seen
        seen.add(key)


def load_collection(
    sides: Iterable[Sequence["Input"]],
    overrides: Mapping[str, Any],
    criteria: Criteria,
    runner: Runner,
    *,
    since: int | str | None = None,
    sides_overlap: bool = False,
    with_map: bool = False,
    advance: Callable[[int], None] = lambda _: None,
) -> Collection:
    """Load the inputs to check and then, if there are any, those of the reference.

    `since` is "last" or nanoseconds. A file on both sides belongs to the first, unless `sides_overlap`.
    """
    sides = [side for side in sides if side]
    stores = [each for side in sides for each in side if not isinstance(each, Source)]
    loader, walker = _Loader(stores, _common_settings(stores, overrides), criteria, since, with_map), Walker()
    for side in sides:
        loader.add_side(side, Walker() if sides_overlap else walker, runner, advance)
    collection = loader.finish()
    collection.ignored_files = walker.ignored
    scopes = [(side.start, side.stop, inputs) for side, inputs in zip(collection.sides, sides, strict=True)]
    for start, stop, inputs in (
        scopes if sides_overlap else [(0, len(collection), [each for side in sides for each in side])]
    ):
        stored = [each for each in inputs if not isinstance(each, Source)]
        if stored and (len(inputs) > 1 or len(stored[0].manifest.sources) > 1):
            _hide_second_sights(collection, start, stop)
    return collection


def require_structures(collection: Collection) -> None:
    skips = collection.skips[: collection.checked_skips], collection.skips[collection.checked_skips :]
    for side, skipped in zip(collection.sides, skips, strict=False):
        if collection.active[side.start : side.stop].any():
            continue
        if skipped or side is collection.sides[0]:
            raise nothing_readable(skipped, collection.source_names)
        raise InputError("nothing to compare with: the reference has no CIF files that are not also among the sources")
