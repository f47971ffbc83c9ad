"""How many rows of a Parquet file can be decoded at once, told before any is.

The footer gives sizes as they are stored, in which a long value that a dictionary repeats counts once. It gives none
for the pages, each of which pyarrow unpacks whole, so their headers are read here.
"""

import os
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pdd_cli.errors import Unreadable
from pdd_cli.reading.tables.table_limits import BATCH_BYTES, most_page_bytes

_MOST_ROWS = 1024
_SMALL_CHUNK = 1 << 14  # bytes; it may count as one value
_VALUE_BYTES = 8
_HEADER_BYTES = 1 << 15  # with statistics, which writers cut short

# Thrift's compact protocol: the types of fields, and the numbers of those of a page's header.
_TRUE, _FALSE, _I16, _I32, _I64, _BINARY, _STRUCT = 1, 2, 4, 5, 6, 8, 12
_UNPACKED_SIZE, _STORED_SIZE, _DATA_HEADER, _DATA_HEADER_V2, _VALUES = 2, 3, 5, 8, 1


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 70, 7):
        value, at = value | (data[at] & 127) << shift, at + 1
        if data[at - 1] < 128:
            break
    return value, at


def _struct(data: bytes, at: int) -> tuple[dict[int, Any], int]:
    """Its integers and inner structs by number, and its end. Raises IndexError for what is not understood."""
    fields, number = dict[int, Any](), 0
    while data[at]:
        step, kind = divmod(data[at], 16)
        number, at = number + step, at + 1
        if not step or kind not in (_TRUE, _FALSE, _I16, _I32, _I64, _BINARY, _STRUCT):
            raise IndexError
        if kind == _STRUCT:
            fields[number], at = _struct(data, at)
        elif kind not in (_TRUE, _FALSE):
            value, at = _varint(data, at)
            fields[number], at = value >> 1, at + (value if kind == _BINARY else 0)
    return fields, at + 1


def _pages(file: IO[bytes], chunk: Any) -> Iterator[tuple[int, int]]:
    """The unpacked size and the number of values of each page. A dictionary has none."""
    at = min(filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset)), default=0)
    end = at + chunk.total_compressed_size
    try:
        while at < end:
            header, length = _struct(os.pread(file.fileno(), _HEADER_BYTES, at), 0)
            values = header.get(_DATA_HEADER, header.get(_DATA_HEADER_V2, {})).get(_VALUES, 0)
            at += length + header[_STORED_SIZE]
            yield int(header[_UNPACKED_SIZE]), int(values)
    except (LookupError, RecursionError, TypeError, AttributeError, OverflowError):  # pyarrow judges the damage
        yield min(chunk.total_uncompressed_size, most_page_bytes.get()), chunk.num_values


def _longest_in_dictionary(file: IO[bytes], metadata: Any, group: int, place: int) -> int:
    chunk = metadata.row_group(group).column(place)
    table = pq.ParquetFile(file, metadata=metadata, read_dictionary=[chunk.path_in_schema], buffer_size=1 << 20)
    values = next(table.reader.iter_batches(1, [group], column_indices=[place], use_threads=False)).column(0)
    while pa.types.is_nested(values.type):
        values = values.field(0) if pa.types.is_struct(values.type) else values.values
    if not pa.types.is_dictionary(values.type):
        return chunk.total_uncompressed_size
    return pc.max(pc.binary_length(values.dictionary)).as_py() or 0


def _check_page(size: int, column: str) -> None:
    if size > (most := most_page_bytes.get()):
        raise Unreadable(
            "too-large",
            f"the rest of the table is not read: a page of its column {column!r} unpacks to {size // 10**6:,} MB, over "
            f"the limit of {most // 10**6:,} MB; raise --memory, or write the table with smaller row groups",
        )


def _row_bytes(file: IO[bytes], metadata: Any, group: int, place: int) -> float:
    """The most that the rows of a page take in one column, on average."""
    chunk, rows = metadata.row_group(group).column(place), metadata.row_group(group).num_rows
    is_small = chunk.total_uncompressed_size <= _SMALL_CHUNK and chunk.num_values <= _SMALL_CHUNK
    pages = [(chunk.total_uncompressed_size, chunk.num_values)] if is_small else list(_pages(file, chunk))
    largest, is_nested = max((size for size, _ in pages), default=0), chunk.num_values > rows
    most_values = max((values for _, values in pages), default=0) if is_nested else 0
    _check_page(max(largest, most_values * _VALUE_BYTES), chunk.path_in_schema)

    repeated = 0  # the longest value that may be stored once for many rows
    if chunk.physical_type.endswith("BYTE_ARRAY"):
        if is_small or "DELTA_BYTE_ARRAY" in chunk.encodings or chunk.physical_type != "BYTE_ARRAY":
            repeated = metadata.schema.column(place).length or largest
        elif chunk.has_dictionary_page or any("DICTIONARY" in each for each in chunk.encodings):
            repeated = _longest_in_dictionary(file, metadata, group, place)
    densest = max((size / values for size, values in pages if values), default=0)
    return (_VALUE_BYTES + densest + repeated) * max(1, chunk.num_values / rows)


def rows_at_once(file: IO[bytes], metadata: Any, group: int, columns: set[str]) -> int:
    """For one row group, and the columns of these names. Raises Unreadable if a page is too large."""
    if not metadata.row_group(group).num_rows:
        return 1
    paths = (metadata.schema.column(place).path for place in range(metadata.num_columns))
    inner = tuple(f"{name}." for name in columns)
    places = [place for place, path in enumerate(paths) if path in columns or path.startswith(inner)]
    row_bytes = sum(_row_bytes(file, metadata, group, place) for place in places)
    return max(1, min(_MOST_ROWS, int(BATCH_BYTES / max(row_bytes, 1))))
