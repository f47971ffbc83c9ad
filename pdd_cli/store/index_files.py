"""The files that hold a store's two indexes: a line of JSON, then for each slab a line of JSON and plain arrays.

An index is derived data. One that is stale, damaged or of an unknown layout is never used.
"""

import json
import os
import weakref
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from pdd_cli.errors import StoreError, cause, is_exhaustion
from pdd_cli.runtime.arrays import Array
from pdd_cli.store.disk import drafting, publish
from pdd_cli.store.manifest import seal, unseal
from pdd_cli.store.snapshot import Snapshot

KINDS = ("ada", "moments")
_LAYOUT = 2
_ONE_TREE_LAYOUT = 1  # a single tree over all rows, described in the first line
_MOST_IN_ONE_TREE = 200_000  # a task must hold a whole tree, so a larger one counts as stale
_CHUNK = 1 << 20


class _Place(NamedTuple):
    offset: int
    dtype: str
    shape: list[int]
    checksum: int


class _OpenFile:
    """Stays on the same file after a writer has replaced it. Another machine opens it by name."""

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path)
        self.descriptor = os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self.descriptor)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return _OpenFile, (self.path,)


class StoredArrays(NamedTuple):
    file: _OpenFile
    places: list[_Place]

    def array(self, number: int) -> Array:
        place = self.places[number]
        array = np.empty(place.shape, place.dtype)
        size = os.preadv(self.file.descriptor, [array.reshape(-1).view(np.uint8).data], place.offset)
        if size != array.nbytes or zlib.crc32(array.data) != place.checksum:
            raise StoreError(f"the index {self.file.path} changed during the search; run the search again")
        return array

    def load(self) -> list[Array]:
        return [self.array(number) for number in range(len(self.places))]


class StoredSlab(NamedTuple):
    tree: StoredArrays
    rows: Array  # of the store, for each vector in the tree


def _path(store: Snapshot, kind: str) -> Path:
    return store.folder / f"_index-{kind}"


def write_index(store: Snapshot, kind: str, slabs: Iterable[tuple[Array, Sequence[Array]]]) -> None:
    """Takes each slab's rows and the arrays of its tree."""
    with drafting(_path(store, kind)) as file:
        file.write(seal({"layout": _LAYOUT, "version": store.version}) + b"\n")
        for rows, tree in slabs:
            arrays = [*tree, rows]
            file.write(
                seal({"arrays": [[each.dtype.str, each.shape, zlib.crc32(each.data)] for each in arrays]}) + b"\n"
            )
            for array in arrays:
                file.write(array.data)
    publish([_path(store, kind)])


def _read_line(file: IO[bytes]) -> dict[str, Any]:
    return unseal(json.loads(file.readline(1 << 16)))


def _check_arrays(file: IO[bytes], header: dict[str, Any]) -> list[_Place]:
    places = []
    for dtype, shape, expected in header["arrays"]:
        places.append(_Place(file.tell(), dtype, shape, expected))
        size, checksum = np.dtype(dtype).itemsize * int(np.prod(shape)), 0
        for done in range(0, size, _CHUNK):
            checksum = zlib.crc32(file.read(min(_CHUNK, size - done)), checksum)
        if checksum != expected:
            raise ValueError("a checksum is wrong")
    return places


def _read_slabs(store: Snapshot, opened: _OpenFile) -> list[StoredSlab] | None:
    """None if the index is stale."""
    with open(opened.descriptor, "rb", closefd=False) as file:
        header, size = _read_line(file), len(store)
        if header["version"] != store.version:
            return None
        if header["layout"] == _ONE_TREE_LAYOUT and size <= _MOST_IN_ONE_TREE:
            tree = StoredArrays(opened, _check_arrays(file, header))
            return [StoredSlab(tree, np.arange(size, dtype=np.int32))] if size else []
        if header["layout"] != _LAYOUT:
            return None
        slabs, indexed = [], 0
        while indexed < size:
            places = _check_arrays(file, _read_line(file))
            slabs.append(StoredSlab(StoredArrays(opened, places[:-1]), StoredArrays(opened, places).array(-1)))
            indexed += len(slabs[-1].rows)
        return slabs


def read_index(store: Snapshot, kind: str) -> tuple[str, list[StoredSlab]]:
    """The state (current, missing, stale or damaged), and the slabs of a current index."""
    try:
        slabs = _read_slabs(store, _OpenFile(str(_path(store, kind))))
    except FileNotFoundError:
        return "missing", []
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        if is_exhaustion(error):
            raise StoreError(f"cannot read {_path(store, kind)}: {cause(error)}") from None
        return "damaged", []
    return ("stale", []) if slabs is None else ("current", slabs)


def index_state(store: Snapshot) -> str:
    """One word for both files."""
    states = {read_index(store, kind)[0] for kind in KINDS}
    return states.pop() if len(states) == 1 else "damaged" if "damaged" in states else "stale"
