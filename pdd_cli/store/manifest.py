"""`_manifest.json`: the format version, the settings, the sources, and the state of the last run."""

import json
import os
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pdd_cli.errors import StoreError, cause
from pdd_cli.inputs.sources import Source
from pdd_cli.settings import Settings
from pdd_cli.store.disk import drafting

FORMAT = 1
MANIFEST = "_manifest.json"


@dataclass
class Manifest:
    settings: Settings
    shard: tuple[int, int] = (0, 1)
    identity: str = field(default_factory=lambda: os.urandom(8).hex())  # repeated in each part
    sources: list[Source] = field(default_factory=list)
    parts: int = 0  # at least this many exist; a crash can leave more
    started: int = 0  # nanoseconds since 1970 at the start of the last run, or of the one that it resumed
    finished: bool = True
    streams: dict[str, dict[str, int]] = field(default_factory=dict)  # source, file: its stamp when last read whole

    @property
    def fields(self) -> list[str]:
        return []


def damaged(folder: Path, what: str) -> StoreError:
    return StoreError(f"the store {folder} is damaged: {what}; restore it, or compute a new one")


def seal(record: dict[str, Any]) -> bytes:
    """JSON with a checksum of its content."""
    return json.dumps(record | {"checksum": zlib.crc32(json.dumps(record).encode())}).encode()


def unseal(record: dict[str, Any]) -> dict[str, Any]:
    if record.pop("checksum") != zlib.crc32(json.dumps(record).encode()):
        raise ValueError("its checksum is wrong")
    return record


def is_store(path: str | Path) -> bool:
    """Also true of one that has lost its manifest, so that it is reported as damaged."""
    folder = Path(path)
    return os.path.exists(folder / MANIFEST) or all(
        os.path.exists(folder / name) for name in ("_lock", "part-00000.parquet")
    )


def read_manifest(folder: Path) -> Manifest:
    try:
        record = json.loads((folder / MANIFEST).read_bytes())
        if record["format"] > FORMAT:
            raise StoreError(
                f"the store {folder} has the newer format version {record['format']}, "
                f"and this pdd reads up to {FORMAT}; upgrade pdd"
            )
        del unseal(record)["format"]
        sources = [Source(**source) for source in record["sources"]]
        return Manifest(
            **record | {"settings": Settings(**record["settings"]), "shard": tuple(record["shard"]), "sources": sources}
        )
    except PermissionError as error:
        raise StoreError(f"cannot read the store {folder}: {cause(error)}") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(folder, f"{MANIFEST} cannot be read ({cause(error)})") from None


def draft_manifest(folder: Path, manifest: Manifest) -> Path:
    sources = [
        {key: value for key, value in source._asdict().items() if key not in ("listed", "blocks", "format", "include")}
        for source in manifest.sources
    ]
    with drafting(folder / MANIFEST) as file:
        file.write(
            seal({"format": FORMAT} | vars(manifest) | {"settings": asdict(manifest.settings), "sources": sources})
        )
    return folder / MANIFEST
