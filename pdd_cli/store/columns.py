"""The Parquet table's columns, and their conversion from and to NumPy arrays.

Conversions go through buffers: pyarrow's own would import pandas, which takes longer than most commands.
"""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pdd_cli.arrays import Array, starts_of
from pdd_cli.compute.entries import MOMENT_KEYS, MOMENTS, Values
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.inputs.sources import Document

GEOMETRY = ["atoms", "cell", "sites", "elements", "multiplicities"]


def schema(k: int) -> Any:
    def vector(size: int, kind: Any = None) -> Any:
        return pa.list_(pa.field("element", kind or pa.float64(), nullable=False), size)

    columns = {
        **dict.fromkeys(("id", "source", "formula", "notes"), pa.string()),
        "ppc": pa.float64(),
        "ada": vector(k),
        "moments": vector(MOMENTS * k),
        "moment_keys": vector(MOMENT_KEYS),
        "composition": pa.int64(),
        "atoms": pa.int32(),
        "cell": vector(9),
        "sites": vector(-1),
        "elements": vector(-1, pa.int32()),
        "multiplicities": vector(-1, pa.int32()),
        "file": pa.binary(),
    }
    return pa.schema([pa.field(name, kind, nullable=False) for name, kind in columns.items()])


def arrow_numbers(values: Array, kind: Any) -> Any:
    flat = np.ascontiguousarray(values, _dtype(kind)).reshape(-1)
    return pa.Array.from_buffers(kind, len(flat), [None, pa.py_buffer(flat)])


def _dtype(kind: Any) -> str:
    return f"{'f' if pa.types.is_floating(kind) else 'i'}{kind.byte_width}"


def _offsets(sizes: Any) -> Any:
    return pa.py_buffer(starts_of(sizes).astype(np.int32))


def _column(values: Any, kind: Any, sizes: Array) -> Any:
    if kind in (pa.string(), pa.binary()):
        texts = [os.fsencode(text) if kind == pa.binary() else text.encode() for text in values]
        return pa.Array.from_buffers(
            kind, len(texts), [None, _offsets(list(map(len, texts))), pa.py_buffer(b"".join(texts))]
        )
    if not kind.num_fields:
        return arrow_numbers(values, kind)
    buffers = [None, _offsets(sizes * values[0].size)] if pa.types.is_list(kind) else [None]
    return pa.Array.from_buffers(kind, len(sizes), buffers, children=[arrow_numbers(values, kind.value_type)])


def to_table(documents: Sequence[Document], source_names: Sequence[str], values: Values) -> Any:
    crystals, layout = values.crystals, schema(values.ada.shape[1])
    columns = {
        "id": [document.id for document in documents],
        "source": [source_names[document.source] for document in documents],
        "formula": values.formulas,
        "notes": values.notes,
        "ppc": values.ppc,
        "ada": values.ada,
        "moments": values.moments,
        "moment_keys": values.moment_keys,
        "composition": values.compositions,
        "atoms": crystals.sizes,
        "cell": crystals.cells,
        "sites": crystals.sites,
        "elements": crystals.elements,
        "multiplicities": crystals.multiplicities,
        "file": [document.file for document in documents],
    }
    return pa.Table.from_arrays(
        [_column(columns[each.name], each.type, crystals.sizes) for each in layout], schema=layout
    )


def numbers(column: Any) -> Array:
    """A column of numbers as a new array: flat for lists of any length, and a matrix for vectors."""
    kind = column.type.value_type if column.type.num_fields else column.type
    dtype, parts = np.dtype(_dtype(kind)), []
    for chunk in filter(len, column.chunks):
        first, count = chunk.offset, len(chunk)
        if pa.types.is_list(chunk.type):
            first, end = np.frombuffer(chunk.buffers()[1], np.int32)[[first, first + count]]
            count = end - first
        elif chunk.type.num_fields:
            first, count = first * chunk.type.list_size, count * chunk.type.list_size
        flat = chunk.values if chunk.type.num_fields else chunk
        start = first + flat.offset if chunk.type.num_fields else first
        parts.append(np.frombuffer(flat.buffers()[1], dtype, count, start * dtype.itemsize))
    joined = np.concatenate([np.empty(0, dtype), *parts])
    return joined.reshape(-1, column.type.list_size) if pa.types.is_fixed_size_list(column.type) else joined


def file_names(column: Any, ids: list[str]) -> list[str]:
    """The `file` column, sharing the id's string wherever the two are equal."""
    return [
        own if (name := os.fsdecode(raw)) == own else name for raw, own in zip(column.to_pylist(), ids, strict=True)
    ]


def to_crystals(table: Any) -> Crystals:
    atoms, cells, sites, elements, multiplicities = (numbers(table[name]) for name in GEOMETRY)
    return Crystals(cells.reshape(-1, 3, 3), starts_of(atoms), sites.reshape(-1, 3), elements, multiplicities)
