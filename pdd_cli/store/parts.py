"""One Parquet file of a store. Its footer holds the stamps of its rows and its skips, so it is whole by itself.

A structure stays in the part that it was first written to. A change replaces that part by one rename,
so every mix of old and new parts is a valid table with one row per structure.
"""

import base64
import json
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pdd_cli.arrays import Bool_1D, Float64_1D, Int64_1D
from pdd_cli.errors import StoreError, cause
from pdd_cli.geometry.occupancies import Occupancies, fully_occupied
from pdd_cli.store.columns import arrow_numbers, schema
from pdd_cli.store.disk import drafting
from pdd_cli.store.manifest import Manifest, damaged, seal, unseal

ROW_GROUP = 1024  # the rows whose geometry is read to get at one of them


class StoredSkip(NamedTuple):
    id: str
    source: str
    reason: str
    message: str
    file: str
    stamp: int


class Rows(NamedTuple):
    """Rows of the table, with what the footer says about each."""

    table: Any
    stamps: Int64_1D
    updated: Int64_1D  # nanoseconds since 1970 when the structure was added or last changed

    def take(self, chosen: Int64_1D) -> "Rows":
        return Rows(self.table.take(arrow_numbers(chosen, pa.int64())), self.stamps[chosen], self.updated[chosen])

    def slice(self, start: int, stop: int) -> "Rows":
        return Rows(self.table[start:stop], self.stamps[start:stop], self.updated[start:stop])


def join_rows(parts: Sequence[Rows], k: int) -> Rows:
    tables, stamps, updated = zip(
        Rows(pa.Table.from_batches([], schema(k)), *np.empty((2, 0), np.int64)), *parts, strict=True
    )
    return Rows(pa.concat_tables(tables), np.concatenate(stamps), np.concatenate(updated))


def part_path(folder: Path, number: int) -> Path:
    return folder / f"part-{number:05d}.parquet"


class Part:
    """An open part. It goes on showing the same rows after a writer has replaced the file."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path, self._k = path, manifest.settings.k
        self._in_use = threading.Lock()  # pyarrow does not promise that threads can share a reader
        with self._reading():
            self._file = pa.OSFile(os.fsencode(path))
            self.size: int = self._file.size()
            self._parquet = pq.ParquetFile(self._file, page_checksum_verification=True, pre_buffer=False)
            footer = unseal(json.loads(self._parquet.metadata.metadata[b"pdd"]))
            self.version: str = footer["version"]
            self.stamps, self.updated = np.frombuffer(base64.b64decode(footer["rows"]), "<i8").reshape(2, -1)
            self.skips = [StoredSkip(*skip) for skip in footer["skips"]]
            if footer["store"] != manifest.identity:
                raise ValueError("it belongs to another store")
            if len(self) != self._parquet.metadata.num_rows or not set(schema(self._k).names) <= set(
                self._parquet.schema_arrow.names
            ):
                raise ValueError("its table does not match its footer")

    def __len__(self) -> int:
        return len(self.stamps)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (PermissionError, MemoryError) as error:
            raise StoreError(f"cannot read {self.path}: {cause(error)}") from None
        except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
            raise damaged(self.path.parent, f"{self.path.name} cannot be read ({cause(error)[:200]})") from None

    def read(self, columns: list[str] | None = None, group: int | None = None) -> Any:
        """Some columns, of all rows or of one group of ROW_GROUP rows."""
        with self._in_use, self._reading():
            groups = range(self._parquet.num_row_groups) if group is None else [group]
            table = self._parquet.read_row_groups(groups, columns, use_threads=False)
            if len(table) != (len(self) if group is None else min(ROW_GROUP, len(self) - group * ROW_GROUP)):
                raise ValueError("rows are missing")
            return table

    def occupancies(self, group: int | None = None) -> tuple[Occupancies, Bool_1D]:
        """Each row's occupancies, and whether they are known. Format 1 knows only that ordered rows have none."""
        notes = self.read(["notes"], group)["notes"].to_pylist()
        return fully_occupied(len(notes)), np.array(["disorder" not in each.split(";") for each in notes], bool)

    def field(self, name: str) -> Float64_1D:
        return np.full(len(self), np.nan)

    def rows(self) -> Rows:
        return Rows(pa.Table.from_arrays(self.read().columns, schema=schema(self._k)), self.stamps, self.updated)

    def close(self) -> None:
        self._file.close()


def draft_part(path: Path, manifest: Manifest, rows: Rows, skips: Sequence[StoredSkip]) -> None:
    """Invariants are written as they are: compression gains little on them, and would double the time."""
    footer = {
        "store": manifest.identity,
        "version": os.urandom(8).hex(),
        "rows": base64.b64encode(np.array([rows.stamps, rows.updated], "<i8").tobytes()).decode(),
        "skips": skips,
    }
    packed = [
        "id",
        "source",
        "formula",
        "notes",
        "file",
        *(f"{name}.list.element" for name in ("elements", "multiplicities")),
    ]
    options = {"use_dictionary": False, "write_statistics": ["id", "source", "ppc"], "write_page_checksum": True}
    options["data_page_size"] = 1 << 17  # stays in the processor's cache between encoding and the checksum
    compression = dict.fromkeys(packed, "snappy")
    with (
        drafting(path) as file,
        pq.ParquetWriter(file, rows.table.schema, compression=compression, **options) as writer,
    ):
        writer.write_table(rows.table, row_group_size=ROW_GROUP)
        writer.add_key_value_metadata({"pdd": seal(footer)})
