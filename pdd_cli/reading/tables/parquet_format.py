"""Parquet as a row of the table of formats."""

import io
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pdd_cli.reading.contents import Contents
from pdd_cli.reading.opened import Opened, on_disk
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named
from pdd_cli.reading.sources import Source
from pdd_cli.reading.tables.cells import row_records
from pdd_cli.reading.tables.rows import parquet_rows

_ROWS_AT_ONCE = 1024
_ROW_GROUP_BYTES = 32 << 20


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    with on_disk(opened) as path:
        for row in parquet_rows(path, contents.source, contents.fields):
            yield from row_records(contents, opened.name, row)


class _Drain(io.RawIOBase):
    """A file for pyarrow to write to, which is emptied as it goes."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._parts.append(bytes(data))
        return len(data)

    def take(self) -> list[bytes]:
        parts, self._parts = self._parts, []
        return parts


def _kept_rows(batch: Any, kept: list[bool]) -> list[Any]:
    """As batches. Arrow cannot filter every type of column, such as `string_view`, but it can slice them all."""

    try:
        return [batch.filter(pa.array(kept, pa.bool_()))]
    except pa.ArrowNotImplementedError:
        runs = np.flatnonzero(np.diff([False, *kept, False])).reshape(-1, 2).tolist()
        slices = [batch[start:stop] for start, stop in runs]
        return pa.Table.from_batches(slices, batch.schema).combine_chunks().to_batches()


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:

    contents, drain = Contents(source), _Drain()
    with on_disk(opened) as path, open(path, "rb") as file:
        rows = parquet_rows(path, source, ())
        kept = (sieve.keeps(name for name, _ in row_records(contents, opened.name, row)) for row in rows)
        try:
            table = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            with pq.ParquetWriter(drain, table.schema_arrow, compression="zstd") as writer:
                group, size = [], 0
                for batch in table.iter_batches(_ROWS_AT_ONCE, use_threads=False):
                    for part in _kept_rows(batch, list(itertools.islice(kept, len(batch)))):
                        group.append(part)
                        size += part.nbytes
                    if size > _ROW_GROUP_BYTES:
                        writer.write_table(pa.Table.from_batches(group))
                        group, size = [], 0
                        yield from drain.take()
                if group:
                    writer.write_table(pa.Table.from_batches(group))
        except pa.ArrowException as error:
            raise OSError(str(error)) from None
    yield from drain.take()
