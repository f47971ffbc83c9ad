"""`pdd info`."""

import json
from typing import Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Running, gathering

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


@click.command("info", short_help="Show a store's settings, counts, skips and index state.")
@click.argument("store")
@click.option("--verify", is_flag=True, help="Also read all of the table and check its checksums.")
@shared.file_option("--skipped", help="Write a CSV of what could not be read.")
@shared.as_json
@shared.general
@gathering(running=Running, closing=Closing)
def command(store: str, verify: bool, as_json: bool, running: Running, closing: Closing) -> None:
    """Show what STORE holds and how it was made.

    \b
    Examples:
      pdd info store
      pdd info store --json --verify
    """
    from pdd_cli.cli.session import Session
    from pdd_cli.report.skips import by_reason, skip_lines
    from pdd_cli.report.text import columns
    from pdd_cli.store.description import describe_store, stored_skips
    from pdd_cli.store.snapshot import Snapshot

    with Session(running) as session, Snapshot(store) as snapshot:
        outputs = session.open_outputs(closing)
        for part in snapshot.parts if verify else ():
            part.read()
        skips = stored_skips(snapshot)
        record = describe_store(snapshot) | {"skipped": len(skips), "skipped_by_reason": by_reason(skips)}
        outputs.write_skips(skips)
        if closing.skipped != "-":
            lines = [line[2:] for line in columns(_rows(record))] + skip_lines(skips)
            outputs.print([json.dumps(record, indent=2)] if as_json else lines)
