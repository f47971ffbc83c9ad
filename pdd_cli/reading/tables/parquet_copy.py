"""The bytes of a Parquet file without its dropped rows."""

import io
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

_ROW_GROUP_BYTES = 16 << 20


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
        return [batch.filter(pa.array(kept, pa.bool_()))] if any(kept) else []
    except pa.ArrowNotImplementedError:
        runs = np.flatnonzero(np.diff([False, *kept, False])).reshape(-1, 2).tolist()
        slices = [batch[start:stop] for start, stop in runs]
        return pa.Table.from_batches(slices, batch.schema).combine_chunks().to_batches()


def _with_row_labels(schema: Any, count: int) -> tuple[Any, range | None]:
    """Pandas stores labels that are a range as its two ends. Once rows are left out, they need a column."""
    try:
        described = json.loads(schema.metadata[b"pandas"])
        (index,) = described["index_columns"]
        labels, name = range(index["start"], index["stop"], index["step"]), index["name"]
        field = name if isinstance(name, str) and name not in schema.names else "__index_level_0__"
        column = {"name": name, "field_name": field, "pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        described |= {"index_columns": [field], "columns": [*described["columns"], column]}
        if len(labels) != count or field in schema.names:
            return schema, None
    except (LookupError, TypeError, ValueError, OverflowError):
        return schema, None
    metadata = schema.metadata | {b"pandas": json.dumps(described).encode()}
    return schema.append(pa.field(field, pa.int64())).with_metadata(metadata), labels


def written(schema: Any, count: int, batches: Iterable[tuple[Any, list[bool]]]) -> Iterator[bytes]:
    """From a file's schema, its number of rows, and each batch of them with whether they stay."""
    drain, (schema, labels) = _Drain(), _with_row_labels(schema, count)
    with pq.ParquetWriter(drain, schema, compression="zstd") as writer:
        group, size = [], 0
        for batch, kept in batches:
            if labels is not None:
                own_labels, labels = pa.array(labels[: len(batch)], pa.int64()), labels[len(batch) :]
                batch = pa.RecordBatch.from_arrays([*batch.columns, own_labels], schema=schema)
            for part in _kept_rows(batch, kept):
                group.append(part)
                size += part.nbytes
            if size > _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group))
                group, size = [], 0
                yield from drain.take()
        if group:
            writer.write_table(pa.Table.from_batches(group))
    yield from drain.take()
