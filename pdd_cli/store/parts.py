"""One Parquet file of a store. Its footer holds the provenance of its rows and its skips, so it is whole by itself.

A structure stays in the part that it was first written to. A change replaces that part by one rename,
so every mix of old and new parts is a valid table with one row per structure.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.reading.files.identity import READER_REVISION
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D
from pdd_cli.store.failures import changed, unreadable
from pdd_cli.store.footer import has_version, read_provenance, read_skips, read_summary, write_footer
from pdd_cli.store.provenance import StoredSkip
from pdd_cli.store.schema import OCCUPANCIES, field_column, schema, to_field, to_occupancies

ROW_GROUP = 1024  # the rows whose geometry is read to get at one of them

# Invariants and coordinates are written as they are: compression gains little on them, and would double the time.
_COMPRESSED_TEXTS = ("id", "source", "formula", "notes", "file")
_COMPRESSED_LISTS = ("elements", "multiplicities", OCCUPANCIES)
_PAGE_BYTES = 1 << 17  # stays in the processor's cache between encoding and the checksum


def part_name(number: int) -> str:
    return f"part-{number:05d}.parquet"


@cache
def _required_columns(format_version: int) -> frozenset[str]:
    return frozenset(schema(1, format_version=format_version).names)


def _parquet(file: Any) -> Any:
    return pq.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)


class Part:
    """A few numbers about a part. All else is read when it is asked for, by a reader of the asking thread's own.

    A part that is held open goes on showing the same rows after a writer has replaced the file.
    Any other is opened by its path each time, and refuses to show another version.
    """

    def __init__(self, folder: Path, number: int, store: str, hold_open: bool = False) -> None:
        """`store` is the identity in the manifest."""
        self._folder, self._number = folder, number
        self._location = os.fsencode(os.path.abspath(self.path))  # the working directory may change
        with self._failures(), ExitStack() as closing:
            file = closing.enter_context(pa.OSFile(self._location))
            parquet = _parquet(file)
            summary, names = read_summary(parquet.metadata.metadata), parquet.schema_arrow.names
            if summary.store != store:
                raise ValueError("it belongs to another store")
            if summary.rows != parquet.metadata.num_rows or not _required_columns(summary.format) <= set(names):
                raise ValueError("its table does not match its footer")
            self.size: int = file.size()
            if hold_open:
                closing.pop_all()
        self._held = file if hold_open else None
        self._rows = summary.rows
        self.format, self.version, self.skip_count = summary.format, summary.version, summary.skips
        self.column_count = len(names)
        self.is_current_reading = all(revision == READER_REVISION for revision in summary.revisions)

    def __len__(self) -> int:
        return self._rows

    @property
    def path(self) -> Path:
        return self._folder / part_name(self._number)

    def close(self) -> None:
        held, self._held = self._held, None
        if held is not None:
            held.close()

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (OSError, MemoryError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
            raise unreadable(self.path, error) from None

    def _reopen(self) -> Any:
        try:
            return pa.OSFile(self._location)
        except FileNotFoundError:
            raise changed(self._folder) from None

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        """Threads can share a held file, because pyarrow reads it at stated offsets."""
        with self._failures():
            if (held := self._held) is not None:
                yield _parquet(held)
                return
            with self._reopen() as file:
                parquet = _parquet(file)
                if not has_version(parquet.metadata.metadata, self.version):
                    raise changed(self._folder)
                yield parquet

    def read(self, columns: list[str] | None = None, group: int | None = None) -> Any:
        """Some columns, of all rows or of one group of ROW_GROUP rows. Columns that it lacks are left out."""
        with self._reader() as parquet:
            groups = range(parquet.num_row_groups) if group is None else [group]
            table = parquet.read_row_groups(groups, columns, use_threads=False)
            if len(table) != (len(self) if group is None else min(ROW_GROUP, len(self) - group * ROW_GROUP)):
                raise ValueError("rows are missing")
            return table

    def occupancies(self, group: int | None = None) -> tuple[Occupancies, Bool_1D]:
        """Each row's occupancies, and whether they are known."""
        return to_occupancies(self.read(["notes" if self.format == 1 else OCCUPANCIES], group))

    def field(self, name: str) -> Float64_1D:
        """NaN where a structure has no such value, or was not read for it."""
        table = self.read([field_column(name)])
        if field_column(name) not in table.column_names:
            return np.full(len(self), np.nan)
        return to_field(table[field_column(name)])

    @property
    def provenance(self) -> Array:
        with self._reader() as parquet:
            return read_provenance(parquet.metadata.metadata)

    @property
    def stamps(self) -> Int64_1D:
        return self.provenance["stamp"].copy()

    @property
    def updated(self) -> Int64_1D:
        return self.provenance["updated"].copy()

    @property
    def skips(self) -> list[StoredSkip]:
        if not self.skip_count:
            return []
        with self._reader() as parquet:
            return read_skips(parquet.metadata.metadata)


def write_part(file: IO[bytes], store: str, table: Any, provenance: Array, skips: Sequence[StoredSkip]) -> None:
    compressed = [*_COMPRESSED_TEXTS, *(f"{name}.list.element" for name in _COMPRESSED_LISTS)]
    with pq.ParquetWriter(
        file,
        table.schema,
        compression=dict.fromkeys(compressed, "snappy"),
        use_dictionary=False,
        write_statistics=["id", "source", "ppc"],
        write_page_checksum=True,
        data_page_size=_PAGE_BYTES,
    ) as writer:
        writer.write_table(table, row_group_size=ROW_GROUP)
        writer.add_key_value_metadata(write_footer(store, provenance, skips))
