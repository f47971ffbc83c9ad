"""Filling a collection from files and stores. Store code is imported only if needed: pyarrow is slow to load."""

import logging
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pdd_cli.reading.entries import Job, Values
from pdd_cli.reading.files.identity import FileKind, FileRecord
from pdd_cli.reading.files.listed import Shelf
from pdd_cli.reading.files.shelving import statuses_of
from pdd_cli.reading.files.walk import Lister, Walker, listing_of
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import Registry, Source, printable
from pdd_cli.runtime.arrays import Array
from pdd_cli.runtime.kernels.texts import Texts
from pdd_cli.runtime.memory import Budget
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.building import (
    EntriesBuilder,
    EntryBatch,
    FilesBuilder,
    SkipRow,
    SkipsBuilder,
    pack_names,
    pack_strings,
)
from pdd_cli.search.collection.collection import Collection, Side
from pdd_cli.search.collection.geometry import Geometry, ScratchCrystals
from pdd_cli.search.collection.opening import Input, LoadRequest
from pdd_cli.search.collection.sightings import hide_second_sights
from pdd_cli.search.collection.tables import Origin
from pdd_cli.settings import Settings, require_alike

if TYPE_CHECKING:
    from pdd_cli.search.collection.counting import ReadingProgress
    from pdd_cli.store.parts import Part
    from pdd_cli.store.snapshot import Snapshot

_SHELF_BYTES, _SMALL_SHELF_BYTES = 8 << 20, 2 << 20  # large tasks are quicker, and take more memory

_log = logging.getLogger("pdd_cli")


def _common_settings(request: LoadRequest) -> Settings:
    """Files are read as the stores were, unless other settings are asked for, which is refused."""
    stores = request.stores
    settings = replace(stores[0].manifest.settings if stores else Settings(), **request.overrides)
    for store in stores:
        require_alike(store.folder, store.manifest.settings, settings)
    return settings


def _warn_of_gaps(stores: Sequence["Snapshot"]) -> None:
    given_shards = defaultdict(set)
    for store in stores:
        shard, count = store.manifest.shard
        given_shards[count].add(shard)
    for count, shards in given_shards.items():
        if len(shards) < count:
            _log.warning("Only %d of %d shards are given, so pairs with the others are not seen.", len(shards), count)
    for store in stores:
        if not store.manifest.finished:
            _log.warning("The last `pdd compute` on %s has not finished; using what it has committed.", store.folder)


class _Loader:
    def __init__(self, request: LoadRequest, readers: Runner, budget: Budget, progress: "ReadingProgress | None"):
        self._request, self._readers, self._budget, self._progress = request, readers, budget, progress
        self.settings = _common_settings(request)
        self.sources: list[Source] = []
        self._registry = Registry(self.sources)
        self.entries = EntriesBuilder(len(request.fields))
        self.files = FilesBuilder()
        self.skips = SkipsBuilder()
        self.geometry = Geometry()
        self.ignored_members = 0  # of archives

    def add_side(self, inputs: Sequence[Input], walker: Walker, is_reference: bool) -> None:
        """Sources are numbered in the order given. Files come before stores, so that theirs is the first sight."""
        named: dict[int, Source] = {}
        stores = []
        for each in inputs:
            if isinstance(each, Source):
                named.setdefault(self._registry.enrol(each), each)
            else:
                stores.append((each, [self._registry.enrol(source) for source in each.manifest.sources]))
        if named:
            self._add_files(named, walker, is_reference)
        for store, numbers in stores:
            self._add_store(store, numbers, is_reference)

    def _add_files(self, sources: dict[int, Source], walker: Walker, is_reference: bool) -> None:
        origins = {
            number: self.files.add_origin(Origin(source, is_stored=False, is_reference=is_reference))
            for number, source in sources.items()
        }
        files = (file for number, source in sources.items() for file in walker.files_and_shelves(number, source))
        job = Job(self.settings, fields=self._request.fields)
        crystals, first_file_row = ScratchCrystals(), len(self.files)
        file_of_entry, file_of_row = array("i"), array("i")  # by the walker's numbers
        shelf_bytes = _SMALL_SHELF_BYTES if self._budget.is_tight else _SHELF_BYTES
        for batch in read_entries(files, sources, job, self._readers, Selection(), shelf_bytes):
            if values := batch.values:
                crystals.append(values.crystals, values.occupancies)
                if shelf := batch.shelf:
                    self._add_shelf(shelf, values, origins[shelf.source])
                    file_of_entry.extend(shelf.numbers)
                    file_of_row.extend(shelf.numbers)
                else:
                    ids = pack_strings([document.id for document in batch.documents])
                    self._add_structures(ids, np.array([document.source for document in batch.documents]), values)
                    file_of_entry.extend(document.file_number for document in batch.documents)
            if batch.records:
                self._add_records(batch.records, origins)
                file_of_row.extend(record.number for record in batch.records)
            self.skips.add([SkipRow(each.id, each.source, why.reason, why.message) for each, why in batch.skipped])
            self._budget.require_room_for(len(self.entries))
            if self._progress:
                self._progress.count(batch)
        row_of_file = np.zeros(max(file_of_row, default=0) + 1, np.int32)
        row_of_file[file_of_row] = np.arange(first_file_row, len(self.files))
        self.entries.add_files(row_of_file[file_of_entry])
        self.geometry.add(crystals, len(crystals))

    def _add_shelf(self, shelf: Shelf, values: Values, origin: int) -> None:
        ids = pack_strings(shelf.names, lambda name: printable(name).encode())
        self._add_structures(ids, np.full(len(shelf.names), shelf.source), values)
        facts = {"origin": origin, "kind": FileKind.CIF, "whole": True, "has_stamp": True}
        self.files.add(pack_names(shelf.names), stamp=shelf.stamps, inode=shelf.inodes, **facts)

    def _add_structures(self, ids: Texts, sources: Array, values: Values) -> None:
        self.entries.add(
            EntryBatch(
                ids=ids,
                formulas=pack_strings(values.formulas),
                notes=values.notes,
                sources=sources,
                atoms=values.crystals.sizes,
                compositions=values.compositions,
                ppc=values.ppc,
                fields=values.fields,
                is_fresh=np.ones(len(sources), bool),
            )
        )

    def _add_records(self, records: Sequence[FileRecord], origins: dict[int, int]) -> None:
        self.ignored_members += sum(record.ignored for record in records)
        self.files.add(
            pack_names([record.name for record in records]),
            origin=[origins[record.source] for record in records],
            kind=[record.kind for record in records],
            whole=[record.whole for record in records],
            stamp=[record.stamp for record in records],
            has_stamp=np.ones(len(records), bool),
            inode=[record.inode for record in records],
        )

    def _add_store(self, store: "Snapshot", numbers: list[int], is_reference: bool) -> None:
        from pdd_cli.search.collection.stored import StoredCrystals

        names = [printable(source.name) for source in store.manifest.sources]
        origins = [
            self.files.add_origin(Origin(source, True, is_reference, store.is_current_reading))
            for source in store.manifest.sources
        ]
        place_of = {name: place for place, name in enumerate(names)}
        for part in store.parts:
            self._add_part(store, part, place_of, np.array(numbers), np.array(origins))
        self.geometry.add(StoredCrystals(store), len(store))

    def _add_part(
        self, store: "Snapshot", part: "Part", place_of: dict[str, int], numbers: np.ndarray, origins: np.ndarray
    ) -> None:
        """`numbers` and `origins` are those of the store's sources, and `place_of` finds one of them by name."""
        from pdd_cli.search.collection.stored import packed_texts
        from pdd_cli.store.schema import numbers as array_of

        table = part.read(["id", "source", "file", "formula", "notes", "composition", "ppc", "atoms"])
        places = np.array([place_of[name] for name in table["source"].to_pylist()], np.int64)
        since = store.manifest.started if self._request.since == "last" else self._request.since
        fields = np.full((len(part), len(self._request.fields)), np.nan)
        for column, name in enumerate(self._request.fields):
            if name in store.manifest.fields:
                fields[:, column] = part.field(name)
        self.entries.add(
            EntryBatch(
                ids=packed_texts(table["id"]),
                formulas=packed_texts(table["formula"]),
                notes=table["notes"].to_pylist(),
                sources=numbers[places],
                atoms=array_of(table["atoms"]),
                compositions=array_of(table["composition"]),
                ppc=array_of(table["ppc"]),
                fields=fields,
                is_fresh=np.ones(len(part), bool) if since is None else part.updated >= since,
            )
        )
        self.entries.add_files(len(self.files) + np.arange(len(part)))
        stamps, has_stamp = store.file_stamps(part)
        self.files.add(packed_texts(table["file"]), origin=origins[places], stamp=stamps, has_stamp=has_stamp)
        self.skips.add(
            [SkipRow(skip.id, int(numbers[place_of[skip.source]]), skip.reason, skip.message) for skip in part.skips]
        )


def _sole_store(inputs: Sequence[Input]) -> "Snapshot | None":
    return inputs[0] if len(inputs) == 1 and not isinstance(inputs[0], Source) else None


def load_collection(
    request: LoadRequest,
    readers: Runner,
    budget: Budget,
    progress: "ReadingProgress | None" = None,
    lister: Lister = listing_of,
) -> Collection:
    """Load the inputs to check and then, if there are any, those of the reference."""
    budget.require_room_for(sum(map(len, request.stores)))
    loader, walker = _Loader(request, readers, budget, progress), Walker(statuses_of, lister)
    _warn_of_gaps(request.stores)
    loader.add_side(request.own, walker, is_reference=False)
    own_entries, own_skips = len(loader.entries), len(loader.skips)
    loader.add_side(request.reference, Walker(statuses_of) if request.sides_overlap else walker, is_reference=True)

    source_names = [printable(source.name) for source in loader.sources]
    entries, files = loader.entries.finish(), loader.files.finish()
    all_skips, skips_of_own, skips_of_reference = loader.skips.finish(source_names, own_skips)
    own = Side(0, own_entries, skips_of_own, _sole_store(request.own))
    reference = Side(own_entries, len(entries), skips_of_reference, _sole_store(request.reference))
    is_active = np.ones(len(entries), bool)
    for scope in (own.span, reference.span) if request.sides_overlap else (slice(0, len(entries)),):
        hide_second_sights(entries, files, scope, is_active)
    return Collection(
        settings=loader.settings,
        source_names=source_names,
        entries=entries,
        files=files,
        skips=all_skips,
        geometry=loader.geometry,
        own=own,
        reference=reference if request.reference else None,
        is_active=is_active,
        ignored_files=walker.ignored + loader.ignored_members,
    )
