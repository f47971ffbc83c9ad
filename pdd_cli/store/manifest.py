"""`_manifest.json`: the format version, the settings, the sources, and the state of the last run."""

import json
import os
import re
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pdd_cli.errors import StoreError
from pdd_cli.reading.sources import Source, printable
from pdd_cli.settings import Settings
from pdd_cli.store.disk import drafting
from pdd_cli.store.failures import unreadable
from pdd_cli.store.provenance import FORMAT_1_READING, Reading, StreamState

FORMAT = 2
MANIFEST = "_manifest.json"

_SOURCE_FIELDS = ("name", "kind", "location", "cif_column", "id_column", "format", "include", "structure_key")
_FORMAT_1_TABLE = re.compile(r"\.(?:parquet|pq|[ct]sv(?:\.(?:gz|bz2|xz))?)\Z", re.IGNORECASE)


@dataclass
class Manifest:
    settings: Settings
    shard: tuple[int, int] = (0, 1)
    identity: str = field(default_factory=lambda: os.urandom(8).hex())  # repeated in each part
    sources: list[Source] = field(default_factory=list)
    parts: int = 0  # at least this many exist; a crash can leave more
    started: int = 0  # nanoseconds since 1970 at the start of the last run, or of the one that it resumed
    finished: bool = True
    streams: dict[str, dict[str, StreamState]] = field(default_factory=dict)  # by source and file
    fields: list[str] = field(default_factory=list)  # in the order of their columns; it only ever grows
    format: int = FORMAT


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


def _format_1_stream(source: Source, file: str, stamp: int) -> StreamState:
    """Format 1 mixed the names of a table's columns into its stamp."""
    if _FORMAT_1_TABLE.search(file):
        stamp ^= zlib.crc32(repr((source.cif_column, source.id_column)).encode())
    return StreamState(stamp, FORMAT_1_READING)


def _streams(record: dict[str, Any], source: Source) -> dict[str, StreamState]:
    stored = record["streams"].get(printable(source.name), {})
    if record["format"] == 1:
        return {file: _format_1_stream(source, file, stamp) for file, stamp in stored.items()}
    return {file: StreamState(stamp, Reading(*reading)) for file, (stamp, reading) in stored.items()}


def _manifest(record: dict[str, Any]) -> Manifest:
    sources = [Source(**source | {"include": tuple(source.get("include", ()))}) for source in record["sources"]]
    typed: dict[str, Any] = {
        "settings": Settings(**record["settings"]),
        "shard": tuple(record["shard"]),
        "sources": sources,
        "streams": {printable(source.name): streams for source in sources if (streams := _streams(record, source))},
    }
    return Manifest(**record | typed)


def read_manifest(folder: Path) -> Manifest:
    try:
        record = json.loads((folder / MANIFEST).read_bytes())
        if record["format"] > FORMAT:
            raise StoreError(
                f"the store {folder} has the newer format version {record['format']}, "
                f"and this pdd reads up to {FORMAT}; upgrade pdd"
            )
        return _manifest(unseal(record))
    except (OSError, MemoryError, ValueError, KeyError, TypeError) as error:
        raise unreadable(folder / MANIFEST, error) from None


def draft_manifest(folder: Path, manifest: Manifest) -> Path:
    """Returns the name that the draft is to be published under."""
    sources = [{name: getattr(source, name) for name in _SOURCE_FIELDS} for source in manifest.sources]
    for source in sources:
        if source["structure_key"] is None:  # an older pdd knows no such key, and can still open the store
            del source["structure_key"]
    record = {"format": manifest.format} | vars(manifest) | {"settings": asdict(manifest.settings), "sources": sources}
    with drafting(folder / MANIFEST) as file:
        file.write(seal(record))
    return folder / MANIFEST
