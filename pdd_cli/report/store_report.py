"""What `pdd compute` and `pdd info` say about a store."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from pdd_cli.jobs.stores import StoreUpdate
from pdd_cli.reading.sources import Skip
from pdd_cli.report.skips import by_reason, skip_lines
from pdd_cli.report.text import columns, counted, inert

_SOURCES_SHOWN = 10
_INDEX = {
    "current": "current",
    "missing": "missing; `pdd index` builds one",
    "stale": "stale, and not used; `pdd index` renews it",
    "damaged": "damaged, and not used; `pdd index` renews it",
}


def _rows(record: dict[str, Any]) -> list[list[str]]:
    settings, sources = record["settings"], record["sources"]
    run = f"{record['last_run_structures']:,} new or changed" + (
        "" if record["last_run_finished"] else "; not finished"
    )
    rows = [
        ["format version", str(record["format"])],
        ["structures", f"{record['structures']:,}"],
        ["skipped", f"{record['skipped']:,}"],
        ["k", str(settings["k"])],
        ["disorder", settings["disorder"]],
        ["hydrogens", "kept" if settings["hydrogens"] else "dropped"],
        ["merge distance", f"{settings['merge_distance']:g} Å"],
        *([["shard", record["shard"]]] if record["shard"] else []),
        ["index", _INDEX[record["index"]]],
        ["last compute", f"{record['last_run']}, {run}"],
        ["table size", f"{record['bytes'] / 1e6:,.1f} MB"],
        *(
            ["source", f"{each['name']} ({each['structures']:,}) {each['location']}"]
            for each in sources[:_SOURCES_SHOWN]
        ),
    ]
    return rows + [["", f"and {len(sources) - _SOURCES_SHOWN:,} more sources"]] * (len(sources) > _SOURCES_SHOWN)


def info_record(description: dict[str, Any], skips: list[Skip]) -> dict[str, Any]:
    return description | {"skipped": len(skips), "skipped_by_reason": by_reason(skips)}


def info_lines(record: dict[str, Any], skips: list[Skip]) -> list[str]:
    return [line.removeprefix("  ") for line in columns(_rows(record))] + skip_lines(skips)


def _counts(update: StoreUpdate) -> dict[str, int]:
    return {"new": update.new, "changed": update.changed, "unchanged": update.unchanged, "removed": update.removed}


def update_lines(folder: Path, update: StoreUpdate) -> list[str]:
    spelled = ", ".join(f"{count:,} {kind}" for kind, count in _counts(update).items())
    holds = f"{inert(str(folder))} holds {counted(update.structures, 'structure')}: {spelled}"
    return [holds, *skip_lines(update.skipped, update.ignored_files)]


def update_record(update: StoreUpdate) -> dict[str, Any]:
    return {
        "structures": update.structures,
        **_counts(update),
        "skipped": len(update.skipped),
        "skipped_by_reason": by_reason(update.skipped),
        "settings": asdict(update.settings),
    }
