"""The Parquet table's columns, and their conversion from and to NumPy arrays.

Conversions go through buffers: pyarrow's own would import pandas, which takes longer than most commands.
"""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pdd_cli.crystals.occupancies import Occupancies, fully_occupied
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.invariants.moment_keys import MOMENT_KEYS, MOMENTS
from pdd_cli.reading.entries import Values
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D, starts_of

GEOMETRY = ["atoms", "cell", "sites", "elements", "multiplicities"]
OCCUPANCIES = "occupancies"


def field_column(name: str) -> str:
    return f"field_{name}"


def schema(k: int, fields: Sequence[str] = (), format_version: int = 2) -> Any:
    """New columns go at the end, and may hold nulls, so that a narrower part is a valid piece of the table."""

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
    layout = [pa.field(name, kind, nullable=False) for name, kind in columns.items()]
    if format_version > 1:
        layout.append(pa.field(OCCUPANCIES, vector(-1, pa.int32())))
        layout += [pa.field(field_column(name), pa.float64()) for name in fields]
    return pa.schema(layout)


def _arrow_numbers(values: Array, kind: Any, present: Bool_1D | None = None) -> Any:
    flat = np.ascontiguousarray(values, _dtype(kind)).reshape(-1)
    return pa.Array.from_buffers(kind, len(flat), [_validity(present), pa.py_buffer(flat)])


def _dtype(kind: Any) -> str:
    return f"{'f' if pa.types.is_floating(kind) else 'i'}{kind.byte_width}"


def _offsets(sizes: Any) -> Any:
    return pa.py_buffer(starts_of(sizes).astype(np.int32))


def _validity(present: Bool_1D | None) -> Any:
    return None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))


def _present(column: Any) -> Bool_1D:
    """False for nulls."""
    parts = [np.empty(0, bool)]
    for chunk in column.chunks:
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(chunk.buffers()[0], np.uint8), bitorder="little")
            parts.append(bits[chunk.offset :][: len(chunk)].astype(bool))
        else:
            parts.append(np.ones(len(chunk), bool))
    return np.concatenate(parts)


def _texts(texts: Sequence[str], kind: Any) -> Any:
    encoded = list(map(os.fsencode if kind == pa.binary() else str.encode, texts))
    buffers = [None, _offsets(list(map(len, encoded))), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(kind, len(encoded), buffers)


def _vectors(values: Array, kind: Any) -> Any:
    return pa.Array.from_buffers(kind, len(values), [None], children=[_arrow_numbers(values, kind.value_type)])


def _lists(values: Array, sizes: Int64_1D, kind: Any, present: Bool_1D | None = None) -> Any:
    buffers = [_validity(present), _offsets(sizes)]
    return pa.Array.from_buffers(kind, len(sizes), buffers, children=[_arrow_numbers(values, kind.value_type)])


def _occupancy_lists(occupancies: Occupancies, kind: Any, known: Bool_1D | None = None) -> Any:
    return _lists(occupancies.shares, 3 * occupancies.sizes, kind, known)


def _field_values(values: Float64_1D) -> Any:
    return _arrow_numbers(values, pa.float64(), present=~np.isnan(values))


def values_table(values: Values, fields: Sequence[str]) -> Any:
    """All columns but `id`, `source` and `file`, which a worker does not know."""
    crystals = values.crystals
    kinds = {column.name: column.type for column in schema(values.ada.shape[1])}
    columns = {
        "formula": _texts(values.formulas, kinds["formula"]),
        "notes": _texts(values.notes, kinds["notes"]),
        "ppc": _arrow_numbers(values.ppc, kinds["ppc"]),
        "ada": _vectors(values.ada, kinds["ada"]),
        "moments": _vectors(values.moments, kinds["moments"]),
        "moment_keys": _vectors(values.moment_keys, kinds["moment_keys"]),
        "composition": _arrow_numbers(values.compositions, kinds["composition"]),
        "atoms": _arrow_numbers(crystals.sizes, kinds["atoms"]),
        "cell": _vectors(crystals.cells, kinds["cell"]),
        "sites": _lists(crystals.sites, 3 * crystals.sizes, kinds["sites"]),
        "elements": _lists(crystals.elements, crystals.sizes, kinds["elements"]),
        "multiplicities": _lists(crystals.multiplicities, crystals.sizes, kinds["multiplicities"]),
        OCCUPANCIES: _occupancy_lists(values.occupancies, kinds[OCCUPANCIES]),
    }
    for name, column in zip(fields, values.fields.T, strict=True):
        columns[field_column(name)] = _field_values(column)
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def _arranged(columns: dict[str, Any], layout: Any) -> Any:
    return pa.Table.from_arrays([columns[name] for name in layout.names], schema=layout)


def labelled(values: Any, labels: dict[str, Sequence[str]], layout: Any) -> Any:
    """A `values_table` with its three other columns."""
    columns = dict(zip(values.column_names, values.columns, strict=True))
    columns |= {name: _texts(texts, layout.field(name).type) for name, texts in labels.items()}
    return _arranged(columns, layout)


def widened(table: Any, layout: Any) -> Any:
    """An older table with all of today's columns. What it did not hold is null."""
    columns = dict(zip(table.column_names, table.columns, strict=True))
    if OCCUPANCIES not in columns:
        occupancies, known = to_occupancies(table)
        columns[OCCUPANCIES] = _occupancy_lists(occupancies, layout.field(OCCUPANCIES).type, known)
    absent = _field_values(np.full(len(table), np.nan))
    return _arranged(dict.fromkeys(layout.names, absent) | columns, layout)


def take_rows(table: Any, rows: Int64_1D) -> Any:
    """A run of consecutive rows is not copied."""
    if (np.diff(rows) == 1).all():
        return table.slice(rows[0] if len(rows) else 0, len(rows))
    return table.take(_arrow_numbers(rows, pa.int64()))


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
        if count:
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


def _list_sizes(column: Any) -> Int64_1D:
    sizes = [np.empty(0, np.int64)]
    for chunk in filter(len, column.chunks):
        sizes.append(np.diff(np.frombuffer(chunk.buffers()[1], np.int32)[chunk.offset :][: len(chunk) + 1]))
    return np.concatenate(sizes)


def to_occupancies(table: Any) -> tuple[Occupancies, Bool_1D]:
    """Each row's occupancies, and whether they are known. In format 1 only `notes` says which rows are ordered."""
    if OCCUPANCIES not in table.column_names:
        is_ordered = ["disorder" not in notes.split(";") for notes in table["notes"].to_pylist()]
        return fully_occupied(len(table)), np.array(is_ordered, bool)
    column = table[OCCUPANCIES]
    return Occupancies(starts_of(_list_sizes(column) // 3), numbers(column).reshape(-1, 3)), _present(column)


def to_field(column: Any) -> Float64_1D:
    """NaN for nulls."""
    return np.where(_present(column), numbers(column), np.nan)
