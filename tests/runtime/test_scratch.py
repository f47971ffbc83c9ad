"""Columns and sorts on scratch, against plain arrays and `sorted`."""

import numpy as np
import pytest

from pdd_cli.runtime.arrays import starts_of
from pdd_cli.runtime.scratch import file, sorting
from pdd_cli.runtime.scratch.columns import Column, RaggedColumn, TextColumn


@pytest.fixture(params=["in memory", "on disk"], autouse=True)
def place(request, monkeypatch):
    if request.param == "on disk":
        monkeypatch.setattr(file, "_IN_MEMORY", 100)
        monkeypatch.setattr(file, "_BUFFER", 3000)
        monkeypatch.setattr(file, "_GAP", 200)


def test_rows_come_back_in_any_order(rng):
    column, expected = Column(np.float32, 5), np.empty((0, 5), np.float32)
    for size in rng.integers(1, 300, 20):
        more = rng.random((size, 5), np.float32)
        column.append(more)
        expected = np.concatenate([expected, more])
        rows = rng.integers(len(expected), size=rng.integers(200))
        assert np.array_equal(column.take(rows), expected[rows])
    assert np.array_equal(column.whole(), expected)


def test_runs_of_any_length_come_back(rng):
    column, expected = RaggedColumn(np.int64), [rng.integers(9, size=size) for size in rng.choice([0, 1, 7, 900], 200)]
    for some in (expected[:50], expected[50:]):
        column.append(np.concatenate(some), starts_of(list(map(len, some))))
    rows = rng.integers(200, size=300)
    items, starts = column.take(rows)
    assert [run.tolist() for run in np.split(items, starts[1:-1])] == [expected[row].tolist() for row in rows]


def test_texts_sort_as_python_sorts_them(rng, monkeypatch):
    monkeypatch.setattr(sorting, "_TEXTS_IN_RUN", 70)
    monkeypatch.setattr(sorting, "_BLOCK", 16)
    texts, column = ["".join(rng.choice(list("ab/é😀"), rng.integers(5))) for _ in range(500)], TextColumn()
    column.append(texts)
    assert sorting.text_order(column).tolist() == sorted(range(500), key=texts.__getitem__)
    assert column[7] == texts[7]


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_records_merge_in_order_without_repeats(count, rng, monkeypatch):
    monkeypatch.setattr(sorting, "_RECORDS_IN_RUN", 300)
    monkeypatch.setattr(sorting, "_BLOCK", 16)
    monkeypatch.setattr(sorting, "_BLOCKS_AT_ONCE", 3)
    records = np.zeros(count, [("key", "i8"), ("half", "f8")])
    records["key"] = rng.integers(4000, size=count)
    records["half"] = records["key"] / 2
    merged = sorting.SortedRecords(records.dtype, lambda some: some["key"])
    for some in np.array_split(records, 40):
        merged.add(some)
    for _ in range(2):
        assert [row for some in merged for row in some.tolist()] == sorted(set(records.tolist()))
