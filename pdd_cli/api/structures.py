"""Structures from files and from stores."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from pdd_cli.api.points import Floats, Structure
from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.errors import ArgumentError, InputError
from pdd_cli.reading.entries import Job
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import Skip, open_source, printable
from pdd_cli.runtime.runners import Runner
from pdd_cli.settings import Settings
from pdd_cli.store.description import stored_skips
from pdd_cli.store.parts import ROW_GROUP
from pdd_cli.store.schema import GEOMETRY, numbers, to_crystals
from pdd_cli.store.snapshot import Snapshot

OnSkip = Callable[[Skip], object] | None


def handle_skips(skips: Sequence[Skip], on_skip: OnSkip) -> None:
    for skip in skips:
        if on_skip is None:
            raise InputError(f"{skip.id}: {skip.message} (pass on_skip to go on without it)")
        on_skip(skip)


def _structure(crystals: Crystals, shares: Occupancies | None, at: int, labels: Sequence[str]) -> Structure:
    """The labels are its id, source, formula and notes."""
    points, cell = slice(*crystals.starts[at : at + 2]), crystals.cells[at]
    symbols = [SYMBOLS[number] for number in crystals.elements[points] & ELEMENT_BITS]
    found = Structure(crystals.sites[points] @ cell, cell, symbols)
    found.id, found.source, found.formula, notes = labels
    found.notes = tuple(filter(None, notes.split(";")))
    found._codes = crystals.elements[points].copy()
    found._shares = shares.shares[slice(*shares.starts[at : at + 2])].copy() if shares else None
    return found


def read(
    path: str | os.PathLike[str],
    *,
    settings: Settings | None = None,
    cif_column: str | None = None,
    id_column: str | None = None,
    format: str | None = None,
    include: Sequence[str] = (),
    structure_key: str | None = None,
    on_skip: OnSkip = None,
) -> list[Structure]:
    """The structures in a file, folder, archive or table, in the order of their ids.

    `format` overrides the recognition of a file, and `include` has patterns of further files to take from a folder.
    `structure_key` is the dotted path of the structure to read, where a record holds several.
    One that cannot be read raises InputError, unless `on_skip` is given to be called with its Skip.
    """
    source = open_source(os.fspath(path), cif_column, id_column, format, include)._replace(structure_key=structure_key)
    name, found = printable(source.name), []
    job = Job(replace(settings or Settings(), k=1))
    with Runner(1) as runner:
        for entries in read_entries(Walker().files(0, source), {0: source}, job, runner, Selection()):
            handle_skips([Skip(each.id, name, error.reason, error.message) for each, error in entries.skipped], on_skip)
            if values := entries.values:
                for at, document in enumerate(entries.documents):
                    labels = document.id, name, values.formulas[at], values.notes[at]
                    found.append(_structure(values.crystals, values.occupancies, at, labels))
    return sorted(found, key=lambda structure: structure.id)


class Store:
    """A store as it was when `open_store` opened it. Its lists and arrays have one row per structure, in one order."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._snapshot = Snapshot(path)
        self.settings: Settings = self._snapshot.manifest.settings

    def __len__(self) -> int:
        return len(self._snapshot)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._snapshot.__exit__()

    def _strings(self, column: str) -> list[str]:
        return [text for part in self._snapshot.parts for text in part.read([column])[column].to_pylist()]

    def _numbers(self, column: str) -> Floats:
        return np.concatenate([numbers(part.read([column])[column]) for part in self._snapshot.parts] or [np.empty(0)])

    @cached_property
    def ids(self) -> list[str]:
        return self._strings("id")

    @cached_property
    def sources(self) -> list[str]:
        return self._strings("source")

    @cached_property
    def formulas(self) -> list[str]:
        return self._strings("formula")

    @cached_property
    def ppc(self) -> Floats:
        return self._numbers("ppc")

    @cached_property
    def ada(self) -> Floats:
        """k values per structure."""
        return self._numbers("ada")

    @cached_property
    def moments(self) -> Floats:
        """10k values per structure: the moments of its PDD, with the order t outermost."""
        return self._numbers("moments")

    @property
    def skipped(self) -> list[Skip]:
        return stored_skips(self._snapshot)

    def _structures(self, wanted: Callable[[int, int], bool]) -> Iterator[Structure]:
        """`wanted` says whether to give the rows of a range."""
        offset, labels = 0, ["id", "source", "formula", "notes"]
        for part in self._snapshot.parts:
            for group, first in enumerate(range(offset, offset + len(part), ROW_GROUP)):
                if wanted(first, min(first + ROW_GROUP, offset + len(part))):
                    table = part.read(GEOMETRY + labels, group)
                    crystals, (shares, is_known) = to_crystals(table), part.occupancies(group)
                    for at, row in enumerate(zip(*(table[label].to_pylist() for label in labels), strict=True)):
                        if wanted(first + at, first + at + 1):
                            yield _structure(crystals, shares if is_known[at] else None, at, row)
            offset += len(part)

    def __iter__(self) -> Iterator[Structure]:
        return self._structures(lambda *_: True)

    def structure(self, id: str, source: str | None = None) -> Structure:
        """The source is needed only if several have the id."""
        rows = [row for row, name in enumerate(self.ids) if name == id and source in (None, self.sources[row])]
        if len(rows) != 1:
            raise ArgumentError(f"the store {self._snapshot.folder} has {len(rows)} structures with the id {id!r}")
        return next(self._structures(lambda first, end: first <= rows[0] < end))


def open_store(path: str | os.PathLike[str]) -> Store:
    """Open a store that `pdd compute` made. Close it, or use it in a `with` block."""
    return Store(path)
