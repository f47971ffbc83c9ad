"""The files that hold a store's two k-d trees: a line of JSON, then plain arrays.

An index is derived data. One that is stale, damaged or of another layout is never used.
"""

import json
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pdd_cli.arrays import Array
from pdd_cli.store.disk import drafting, publish
from pdd_cli.store.manifest import seal, unseal
from pdd_cli.store.snapshot import Snapshot

KINDS = ("ada", "moments")
_LAYOUT = 1


def _path(store: Snapshot, kind: str) -> Path:
    return store.folder / f"_index-{kind}"


def write_index(store: Snapshot, kind: str, arrays: Sequence[Array]) -> None:
    shapes = [[array.dtype.str, array.shape, zlib.crc32(array.data)] for array in arrays]
    with drafting(_path(store, kind)) as file:
        file.write(seal({"layout": _LAYOUT, "version": store.version, "arrays": shapes}) + b"\n")
        for array in arrays:
            file.write(array.data)
    publish([_path(store, kind)])


def read_index(store: Snapshot, kind: str, keep: bool = True) -> tuple[str, list[Array]]:
    """The state (current, missing, stale or damaged), and the arrays of a current index if they are to be kept."""
    try:
        with open(_path(store, kind), "rb") as file:
            header = unseal(json.loads(file.readline(1 << 16)))
            if (header["layout"], header["version"]) != (_LAYOUT, store.version):
                return "stale", []
            arrays = []
            for dtype, shape, checksum in header["arrays"]:
                array = np.fromfile(file, dtype, int(np.prod(shape))).reshape(shape)
                if zlib.crc32(array.data) != checksum:
                    return "damaged", []
                arrays += [array] * keep
            return "current", arrays
    except FileNotFoundError:
        return "missing", []
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return "damaged", []


def index_state(store: Snapshot) -> str:
    """One word for both files."""
    states = {read_index(store, kind, keep=False)[0] for kind in KINDS}
    return states.pop() if len(states) == 1 else "damaged" if "damaged" in states else "stale"
