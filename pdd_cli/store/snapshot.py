"""A store as it was at one moment."""

import hashlib
import os
import resource
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import numpy as np

from pdd_cli.errors import StoreError, cause
from pdd_cli.reading.sources import STDIN, printable
from pdd_cli.runtime.arrays import Bool_1D, Int64_1D
from pdd_cli.store.disk import latch
from pdd_cli.store.failures import damaged
from pdd_cli.store.manifest import MANIFEST, is_store, read_manifest
from pdd_cli.store.parts import Part, part_name
from pdd_cli.store.schema import file_names

_MOST_OPEN_FILES = 1 << 17
_SPARE_FILES = 1024  # left to the rest of the program; under a low limit, half of it is


def _raised_file_limit() -> int:
    """Shells often allow only 256 or 1,024 open files unless more are asked for."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _MOST_OPEN_FILES
    wanted = _MOST_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _MOST_OPEN_FILES)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


def _open_files() -> int:
    try:
        return len(os.listdir("/dev/fd"))
    except OSError:
        return 0


def _parts_to_hold(parts: int) -> int:
    """All, if there is room. Otherwise half of the room stays free for the next store that is opened."""
    limit = _raised_file_limit()
    room = limit - min(limit // 2, _SPARE_FILES) - _open_files()
    return parts if parts <= room else room // 2


def require_store(folder: Path) -> None:
    if is_store(folder):
        return
    try:
        os.stat(folder / MANIFEST)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        why = "it has no manifest; `pdd compute` makes one" if os.path.exists(folder) else "No such file or directory"
        raise StoreError(f"{folder} is not a store: {why}") from None
    except OSError as error:
        raise StoreError(f"cannot read the store {folder}: {cause(error)}") from None


def _count_parts(folder: Path, at_least: int) -> int:
    present = {name for name in os.listdir(folder) if name.endswith(".parquet") and name[0] not in "._"}
    expected = set(map(part_name, range(max(len(present), at_least))))
    if foreign := present - expected:
        raise damaged(folder, f"{min(foreign)} is not one of its parts, or a part before it is missing")
    if missing := expected - present:
        raise damaged(folder, f"{min(missing)} is missing")
    return len(expected)


class Snapshot:
    def __init__(self, path: str | os.PathLike[str], keep_view: bool = True) -> None:
        """With `keep_view`, parts are held open as far as the limit on open files allows, to outlast a writer."""
        self.folder = folder = Path(path)
        self.parts: list[Part] = []
        require_store(folder)
        try:
            with latch(folder), ExitStack() as on_failure:
                on_failure.push(self)
                self.manifest = read_manifest(folder)
                count = _count_parts(folder, self.manifest.parts)
                held = _parts_to_hold(count) if keep_view else 0
                for number in range(count):
                    is_held = number >= count - held  # the last, since new structures go there
                    self.parts.append(Part(folder, number, self.manifest.identity, is_held))
                on_failure.pop_all()
        except OSError as error:
            raise StoreError(f"cannot read the store {folder}: {cause(error)}") from None

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for part in self.parts:
            part.close()

    @property
    def version(self) -> str:
        """Changes whenever a part does."""
        return hashlib.sha256(" ".join(part.version for part in self.parts).encode()).hexdigest()

    @property
    def is_current_reading(self) -> bool:
        """Whether all of it was read by today's reader."""
        return all(part.is_current_reading for part in self.parts)

    def file_stamps(self, part: Part) -> tuple[Int64_1D, Bool_1D]:
        """The `file_stamp` that each row's file had when the row was read, and whether that is known.

        A row that is a whole file has that file's stamp. The manifest has those of streamed files.
        """
        table = part.read(["source", "id", "file"])
        ids = table["id"].to_pylist()
        piped = {printable(source.name) for source in self.manifest.sources if source.kind == STDIN}
        stamps, known = part.stamps, np.ones(len(part), bool)
        labels = zip(table["source"].to_pylist(), ids, file_names(table["file"], ids), strict=True)
        for row, (source, name, file) in enumerate(labels):
            streams = self.manifest.streams.get(source)
            if streams and file in streams:
                stamps[row] = streams[file].stamp
            elif source in piped or name != printable(file):
                stamps[row], known[row] = 0, False
        return stamps, known
