"""What a store holds, for `pdd info` and the end of `pdd compute`."""

from collections import Counter
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from pdd_cli.reading.sources import Skip, printable
from pdd_cli.store.index_files import index_state
from pdd_cli.store.snapshot import Snapshot


def stored_skips(store: Snapshot) -> list[Skip]:
    order = {printable(source.name): number for number, source in enumerate(store.manifest.sources)}
    return sorted(
        (Skip(*skip[:4]) for part in store.parts for skip in part.skips), key=lambda skip: (order[skip.source], skip)
    )


def describe_store(store: Snapshot) -> dict[str, Any]:
    manifest = store.manifest
    counts: Counter[str] = Counter()
    for part in store.parts:
        counts.update(part.read(["source"])["source"].to_pylist())
    number, shards = manifest.shard
    return {
        "format": manifest.format,
        "settings": asdict(manifest.settings),
        "shard": f"{number or shards}/{shards}" if shards > 1 else None,
        "structures": len(store),
        "sources": [
            {
                "name": (name := printable(source.name)),
                "location": printable(source.location),
                "structures": counts[name],
            }
            for source in manifest.sources
        ],
        "last_run": datetime.fromtimestamp(manifest.started // 10**9, UTC).isoformat(),
        "last_run_finished": manifest.finished,
        "last_run_structures": sum(int((part.updated >= manifest.started).sum()) for part in store.parts),
        "index": index_state(store),
        "bytes": sum(part.size for part in store.parts),
        "fields": manifest.fields,
        "current_reading": store.is_current_reading,
    }
