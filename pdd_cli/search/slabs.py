"""An index in slabs: groups of nearby vectors, each with its own tree and small enough for one task.

Slabs are cut at medians of a sample, by key first and then along the coordinate that varies most. Any grouping would
be correct, since each slab's box is measured afterwards. A good one leaves few boxes within reach of each other.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Float64_2D, Int32_1D, chunks_of
from pdd_cli.runtime.runners import Runner
from pdd_cli.runtime.scratch.file import ScratchFile
from pdd_cli.search.filter_vectors import Vectors
from pdd_cli.search.tree import KEY_SPACING, VectorTree, build_vector_tree, tree_points

_MOST_ROWS = 32_768
_SLAB_BYTES = 16 << 20
_SAMPLE_PER_SLAB = 64


class TreeArrays(Protocol):
    def load(self) -> list[Array]:
        """The arrays of a VectorTree."""


class _ArraysInMemory(NamedTuple):
    arrays: list[Array]

    def load(self) -> list[Array]:
        return self.arrays


class _ArraysOnScratch:
    def __init__(self, file: ScratchFile, arrays: VectorTree) -> None:
        self._file = file
        self._places = [(file.append(array), array.nbytes, array.dtype, array.shape) for array in arrays]

    def load(self) -> list[Array]:
        return [
            self._file.read(np.array([offset]), np.array([size])).view(dtype).reshape(shape)
            for offset, size, dtype, shape in self._places
        ]

    def __reduce__(self) -> tuple[type, tuple[list[Array]]]:
        """Another machine cannot see this one's scratch files."""
        return _ArraysInMemory, (self.load(),)


class Slab(NamedTuple):
    tree: TreeArrays
    entries: Int32_1D  # per vector
    keys: Int32_1D
    low: Float64_1D  # the box around the tree's columns, and last the key
    high: Float64_1D
    largest: float  # magnitude in its vectors
    is_derived: Bool_1D | None = None  # per vector; two that are need not meet


def make_slab(tree: TreeArrays, entries: Int32_1D, keys: Int32_1D | None, box: Float64_2D, largest: float) -> Slab:
    """`box` is around the tree's columns."""
    if keys is None:
        keys = np.broadcast_to(np.int32(0), len(entries))
    low, high = np.append(box[0], keys.min() * KEY_SPACING), np.append(box[1], keys.max() * KEY_SPACING)
    return Slab(tree, entries, keys, low, high, largest)


class _Cut(NamedTuple):
    axis: int
    value: float
    below: "_Cut | int"  # a further cut, or the number of a slab
    above: "_Cut | int"


def _plan_cuts(sample: Float64_2D, most: float, numbers: Iterator[int]) -> _Cut | int:
    if len(sample) <= most:
        return next(numbers)
    axis = int(sample.std(axis=0).argmax())
    values = sample[:, axis]
    smaller = values[values < values.max()]
    if not len(smaller):  # copies of one vector
        return next(numbers)
    value = min(float(np.median(values)), smaller.max())
    below, above = (_plan_cuts(sample[side], most, numbers) for side in (values <= value, values > value))
    return _Cut(axis, value, below, above)


def _assign(cut: _Cut | int, points: Float64_2D, places: Array, slab_numbers: Int32_1D) -> None:
    if isinstance(cut, int):
        slab_numbers[places] = cut
    elif len(places):
        is_below = points[places, cut.axis] <= cut.value
        _assign(cut.below, points, places[is_below], slab_numbers)
        _assign(cut.above, points, places[~is_below], slab_numbers)


def _group_rows(vectors: Vectors, rows: Int32_1D, capacity: int) -> list[Int32_1D]:
    def points_of(some: Array) -> Float64_2D:
        return tree_points(vectors.values.take(some), vectors.keys_of(some))

    if len(rows) <= capacity:
        return chunks_of(rows, capacity)
    step = max(1, capacity // _SAMPLE_PER_SLAB)
    cuts = _plan_cuts(points_of(rows[::step]), 0.8 * capacity / step, iter(range(len(rows))))
    slab_numbers = np.empty(len(rows), np.int32)
    for some, numbers in zip(chunks_of(rows, capacity), chunks_of(slab_numbers, capacity), strict=True):
        _assign(cuts, points_of(some), np.arange(len(some)), numbers)
    grouped = rows[np.argsort(slab_numbers, kind="stable")]
    groups = np.split(grouped, np.cumsum(np.bincount(slab_numbers))[:-1])
    return [piece for group in groups if len(group) for piece in np.array_split(group, -(-len(group) // capacity))]


def build_trees(
    vectors: Vectors, rows: Int32_1D, threads: Runner, task_bytes: int
) -> Iterator[tuple[Int32_1D, VectorTree]]:
    """Each slab's rows, and its tree."""

    def build(some: Int32_1D) -> tuple[Int32_1D, VectorTree]:
        return some, build_vector_tree(vectors.values.take(some), vectors.keys_of(some))

    row_bytes = vectors.values.row_bytes + 128  # with its share of the tree
    capacity = min(_MOST_ROWS, min(_SLAB_BYTES, task_bytes // 4) // row_bytes)
    return threads.map(build, _group_rows(vectors, rows, capacity))


def build_slabs(vectors: Vectors, rows: Int32_1D, threads: Runner, task_bytes: int) -> list[Slab]:
    file = ScratchFile()
    return [
        make_slab(
            _ArraysOnScratch(file, tree),
            vectors.entries[some],
            vectors.keys_of(some),
            tree.boxes[1, :, : len(tree.columns)],
            float(tree.largest[0]),
        )._replace(is_derived=vectors.is_derived[some])
        for some, tree in build_trees(vectors, rows, threads, task_bytes)
    ]
