"""Telling stores from other inputs. Light to import, so that a wrong path fails before any kernel is loaded."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from pdd_cli.inputs.sources import Source, open_source
from pdd_cli.store.manifest import is_store

if TYPE_CHECKING:
    from pdd_cli.store.snapshot import Snapshot


def open_store(name: str, stack: ExitStack) -> "Snapshot":
    from pdd_cli.store.snapshot import Snapshot

    return stack.enter_context(Snapshot(name))


def open_inputs(
    names: Iterable[str], stack: ExitStack, cif_column: str | None = None, id_column: str | None = None
) -> list["Source | Snapshot"]:
    return [
        open_store(name, stack) if name and is_store(name) else open_source(name, cif_column, id_column)
        for name in names
    ]
