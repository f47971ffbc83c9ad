"""A file may be reached through a store and through its folder, or through two stores. Only the first sight counts."""

import os
from collections.abc import Hashable, Iterator

import numpy as np

from pdd_cli.reading.files.identity import identity
from pdd_cli.reading.sources import MEMORY, STDIN, printable
from pdd_cli.runtime.arrays import Array, Bool_1D, batches, chunks_of
from pdd_cli.search.collection.tables import ROWS_AT_ONCE, Entries, Files


def _file_key(path: str) -> Hashable:
    try:
        return identity(path)
    except (OSError, ValueError):
        return os.path.realpath(path)


def _lookalikes(entries: Entries, files: Files, scope: slice) -> Iterator[Array]:
    """Entries that share a composition and a density with one of another origin. Such entries come together."""
    numbers = np.arange(scope.start, scope.stop, dtype=np.int32)
    chunks = chunks_of(numbers, 16 * ROWS_AT_ONCE)
    origins = np.concatenate([files.rows.take(entries.files[chunk])["origin"] for chunk in chunks])
    densities = np.concatenate([entries.ppc.take(chunk).astype(np.float32).view(np.int32) for chunk in chunks])
    keys = entries.compositions[scope] ^ densities
    order = np.argsort(keys, kind="stable")
    keys, origins = keys[order], origins[order]
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    sizes = np.diff(firsts, append=len(keys))
    is_mixed = np.minimum.reduceat(origins, firsts) != np.maximum.reduceat(origins, firsts)
    suspects = numbers[order[np.repeat(is_mixed, sizes)]]
    done = 0
    for classes in batches(sizes[is_mixed], ROWS_AT_ONCE):
        count = int(sizes[is_mixed][classes].sum())
        yield suspects[done : done + count]
        done += count


def hide_second_sights(entries: Entries, files: Files, scope: slice, is_active: Bool_1D) -> None:
    """Among files that are read now, the walker has already seen to this."""
    has_stores = any(origin.is_stored for origin in files.origins)
    if not has_stores or len(files.origins) < 2 or scope.stop - scope.start < 2:
        return
    for suspects in _lookalikes(entries, files, scope):
        seen = set()
        places = files.locate(entries.files[suspects])
        densities = entries.ppc.take(suspects).astype(np.float32).tolist()
        for entry, name, (origin, file), density in zip(
            suspects.tolist(), entries.ids.take(suspects), places, densities, strict=True
        ):
            if origin.source.kind in (STDIN, MEMORY):
                continue
            inside_file = name.removeprefix(printable(file)).lstrip("/")
            sight = (_file_key(origin.path(file)), inside_file, density, entries.compositions[entry])
            is_active[entry] = sight not in seen
            seen.add(sight)
