"""What reading a batch of documents gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.errors import Unreadable
from pdd_cli.reading.files.identity import FileRecord
from pdd_cli.reading.files.listed import Shelf
from pdd_cli.reading.sources import Document
from pdd_cli.runtime.arrays import Float64_1D, Float64_2D, Int64_1D
from pdd_cli.settings import Settings


class Job(NamedTuple):
    settings: Settings
    describe: Callable[["Values", int], "Values"] | None = None  # adds ADA and the moments, for this k
    fields: tuple[str, ...] = ()  # the records' own values that are wanted
    save: Callable[["Values"], str] | None = None  # writes the values from the worker, and gives the file's name


class Values(NamedTuple):
    """One row per structure. ADA, moments and their keys have no columns unless the job asks for them."""

    formulas: list[str]
    notes: list[str]
    compositions: Int64_1D
    ppc: Float64_1D
    ada: Float64_2D
    moment_keys: Float64_2D
    moments: Float64_2D
    crystals: Crystals
    occupancies: Occupancies
    fields: Float64_2D  # a column for each of the job's fields, with NaN where a structure has no such value


class Entries(NamedTuple):
    documents: list[Document]  # those that were read
    values: Values | None  # None if there are none, or if the job saves them
    skipped: list[tuple[Document, Unreadable]]
    records: Sequence[FileRecord] = ()  # each comes once, with or after its file's last document
    saved: str | None = None  # what the job's `save` gave
    shelf: Shelf | None = None  # stands for the documents and records, if each of its files gave one structure
