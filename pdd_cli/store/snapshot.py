"""A store as it was at one moment."""

import hashlib
import os
import resource
from contextlib import suppress
from pathlib import Path
from typing import Self

from pdd_cli.arrays import Bool_1D, Int64_1D
from pdd_cli.errors import StoreError, cause
from pdd_cli.inputs.sources import printable
from pdd_cli.store.disk import latch
from pdd_cli.store.manifest import damaged, is_store, read_manifest
from pdd_cli.store.parts import Part, part_path


def _allow_open_files() -> None:
    """Every part stays open, and shells often allow only 256 or 1,024 files."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 1 << 17)), hard))


def require_store(folder: Path) -> None:
    if not is_store(folder):
        why = "it has no manifest; `pdd compute` makes one" if os.path.exists(folder) else "No such file or directory"
        raise StoreError(f"{folder} is not a store: {why}")


class Snapshot:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.folder = folder = Path(path)
        require_store(folder)
        _allow_open_files()
        try:
            with latch(folder):
                self.manifest = read_manifest(folder)
                present = {name for name in os.listdir(folder) if name.endswith(".parquet") and name[0] not in "._"}
                paths = [part_path(folder, number) for number in range(max(len(present), self.manifest.parts))]
                expected = {path.name for path in paths}
                if foreign := present - expected:
                    raise damaged(folder, f"{min(foreign)} is not one of its parts, or a part before it is missing")
                if missing := expected - present:
                    raise damaged(folder, f"{min(missing)} is missing")
                self.parts = [Part(path, self.manifest) for path in paths]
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
    def is_current_reading(self) -> bool:
        """Whether all of it was read by today's reader."""
        return False

    def file_stamps(self, part: Part) -> Int64_1D:
        """The `file_stamp` that each row's file had when the row was read, where `has_file_stamp`."""
        table = part.read(["source", "id", "file"])
        stamps = part.stamps.copy()
        columns = (table[name].to_pylist() for name in ("source", "id", "file"))
        for row, (source, name, raw) in enumerate(zip(*columns, strict=True)):
            file, streams = os.fsdecode(raw), self.manifest.streams.get(source, {})
            if file in streams:
                stamps[row] = streams[file]
            elif name != printable(file):
                stamps[row] = 0
        return stamps

    def has_file_stamp(self, part: Part) -> Bool_1D:
        return self.file_stamps(part) != 0

    @property
    def version(self) -> str:
        """Changes whenever a part does."""
        return hashlib.sha256(" ".join(part.version for part in self.parts).encode()).hexdigest()
