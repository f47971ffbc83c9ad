"""What to load. Light to import, so that a wrong path fails before any kernel is loaded."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from pdd_cli.errors import ArgumentError
from pdd_cli.reading.sources import Source, open_source
from pdd_cli.store.manifest import is_store

if TYPE_CHECKING:
    from pdd_cli.store.snapshot import Snapshot

Input: TypeAlias = "Source | Snapshot"


@dataclass(frozen=True)
class Layout:
    """How to find the structures in files, where that is not plain from the files themselves."""

    cif_column: str | None = None
    id_column: str | None = None
    format: str | None = None
    include: tuple[str, ...] = ()
    structure_key: str | None = None

    def applied_to(self, source: Source) -> Source:
        return source._replace(**vars(self))


def make_layout(
    cif_column: str | None, id_column: str | None, format: str | None, include: Iterable[str], structure_key: str | None
) -> Layout:
    checked = open_source("-", format=format, include=include if isinstance(include, str) else tuple(include))
    return Layout(cif_column, id_column, checked.format, checked.include, structure_key)


@dataclass(frozen=True)
class LoadRequest:
    own: Sequence[Input]
    reference: Sequence[Input] = ()
    overrides: Mapping[str, Any] = field(default_factory=dict)  # the Settings that were asked for
    since: int | str | None = None  # "last", or nanoseconds since 1970
    fields: tuple[str, ...] = ()
    sides_overlap: bool = False  # otherwise a file that is on both sides belongs to the first

    def __post_init__(self) -> None:
        if self.since is not None and not self.stores:
            raise ArgumentError("--since needs a store, which records when each structure came")

    @property
    def stores(self) -> list["Snapshot"]:
        return [each for each in (*self.own, *self.reference) if not isinstance(each, Source)]

    def sole_dump(self, kept_path: str) -> Source:
        """The one file that a kept copy is made from. Raises ArgumentError if it cannot be copied to this path."""
        from pdd_cli.reading.kept import check_rewritable

        source, *others = self.own
        if others or not isinstance(source, Source):
            raise ArgumentError(
                "--write-kept takes one input file, and no store; for folders there are --keep and --drop"
            )
        check_rewritable(source, kept_path)
        return source


def _open_store(name: str, stack: ExitStack) -> "Snapshot":
    from pdd_cli.store.snapshot import Snapshot

    return stack.enter_context(Snapshot(name))


def open_inputs(names: Iterable[str], layout: Layout, stack: ExitStack) -> list[Input]:
    return [
        _open_store(name, stack) if name and is_store(name) else layout.applied_to(open_source(name)) for name in names
    ]
