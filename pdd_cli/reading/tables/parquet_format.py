"""Parquet as a row of the table of formats."""

import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from pdd_cli import limits
from pdd_cli.errors import Unreadable
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.read_errors import printable_cause
from pdd_cli.reading.opened import Opened, on_disk
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named
from pdd_cli.reading.signs import count_structures
from pdd_cli.reading.sources import FILE, Source
from pdd_cli.reading.tables import table_limits
from pdd_cli.reading.tables.columns import (
    ROWS_GUESSED_FROM,
    Columns,
    cell_text,
    chosen_column,
    find_columns,
    usual_columns,
)
from pdd_cli.reading.tables.parquet_copy import written
from pdd_cli.reading.tables.parquet_sizes import rows_at_once
from pdd_cli.reading.tables.rows import LISTS_ATOMS, Row, row_records

_TELLING_TYPES = ("string", "binary", "json", "sites", *LISTS_ATOMS)  # words in the types that can hold a structure


def _values(array: Any) -> list[Any]:
    """Python has no type for some values, such as times in nanoseconds. Each of those equals no other."""
    try:
        return array.to_pylist()
    except (ValueError, OverflowError, pa.ArrowNotImplementedError):
        return [os.urandom(8).hex() for _ in range(len(array))]


def _is_oversized(arrays: Iterable[Any]) -> bool:
    return any(
        array.nbytes > (table_limits.MAX_NESTED_BYTES if pa.types.is_nested(array.type) else limits.MAX_BLOCK_BYTES)
        for array in arrays
        if array.get_total_buffer_size() > table_limits.MAX_NESTED_BYTES and not pa.types.is_dictionary(array.type)
    )


class _File:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._table = file, pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        self.schema, self.count = self._table.schema_arrow, self._table.metadata.num_rows

    def batches(self, places: Iterable[int]) -> Iterator[Any]:
        names = [self.schema.names[place] for place in places]
        wanted = None if len(names) == len(self.schema) else names
        for group in range(self._table.num_row_groups):
            size = rows_at_once(self._file, self._table.metadata, group, set(names))
            yield from self._table.iter_batches(size, [group], wanted, use_threads=False)

    def telling_columns(self) -> list[int]:
        """Those that can hold a structure, by their types or their names."""
        return [
            place
            for place, field in enumerate(self.schema)
            if field.name.endswith(LISTS_ATOMS) or any(word in str(field.type) for word in _TELLING_TYPES)
        ]

    def rows(self, batch: Any, places: list[int], key: int | None, first: int) -> Iterator[Row]:
        """A batch with too much in it is taken a row at a time."""
        has_all = batch.num_columns == len(self.schema)
        arrays = {place: batch.column(place if has_all else self.schema.names[place]) for place in places}
        if not _is_oversized(arrays.values()):
            for number, values in enumerate(zip(*map(_values, arrays.values()), strict=True), first):
                yield Row(number, dict(zip(places, values, strict=True)))
        elif len(batch) == 1:
            yield Row(first, {} if key is None else {key: _values(arrays[key])[0]}, is_oversized=True)
        else:
            for place in range(len(batch)):
                yield from self.rows(batch.slice(place, 1), places, key, first + place)

    def first_rows(self) -> Iterator[list[Any]]:
        places = self.telling_columns()
        batches = (batch.slice(0, ROWS_GUESSED_FROM) for batch in (self.batches(places) if places else ()))
        rows = (row for batch in batches for row in self.rows(batch, places, None, 1))
        for row in itertools.islice(rows, ROWS_GUESSED_FROM):
            yield [row.values.get(place) for place in range(len(self.schema))]

    def columns(self, contents: Contents) -> Columns:
        return find_columns(self.schema.names, contents.source, contents.fields, self.first_rows)


@contextmanager
def _opened(opened: Opened) -> Iterator[_File]:
    try:
        with on_disk(opened) as path, open(path, "rb") as file:
            yield _File(file)
    except (pa.ArrowException, UnicodeDecodeError) as error:
        raise Unreadable("table", f"the table is not valid Parquet: {printable_cause(error)}") from None


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    with _opened(opened) as table:
        columns, first = table.columns(contents), 1
        places = sorted(
            range(len(table.schema)) if contents.wants_digests else {*columns.needed(), *table.telling_columns()}
        )
        for batch in table.batches(places):
            for row in table.rows(batch, places, columns.key, first):
                yield from row_records(contents, opened.name, columns, row)
            first += len(batch)


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    contents = Contents(source)

    def judged(table: _File) -> Iterator[tuple[Any, list[bool]]]:
        columns, first = table.columns(contents), 1
        places = sorted({*columns.needed(), *table.telling_columns()})
        for batch in table.batches(range(len(table.schema))):
            rows = table.rows(batch, places, columns.key, first)
            records = (row_records(contents, opened.name, columns, row) for row in rows)
            yield batch, [sieve.keeps(name for name, _ in found) for found in records]
            first += len(batch)

    with _opened(opened) as table:
        yield from written(table.schema, table.count, judged(table))


def holds_structures(opened: Opened) -> bool:
    with _opened(opened) as table:
        names, source = table.schema.names, Source(opened.name, FILE, "")
        if chosen_column(names, source) is not None or usual_columns(names) is not None:
            return True
        return any(count_structures(cell_text(value), 1) for row in table.first_rows() for value in row)
