"""`pdd compute`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_reading
from pdd_cli.cli.index import build_indexes
from pdd_cli.errors import ArgumentError
from pdd_cli.reading.sources import FILE, FOLDER, Source, nothing_readable, open_source
from pdd_cli.search.fields import split_field
from pdd_cli.store.manifest import is_store, read_manifest

if TYPE_CHECKING:
    from pdd_cli.cli.session import Session
    from pdd_cli.store.snapshot import Snapshot
    from pdd_cli.store.update import Changes


def _sources(session: "Session", reading: Reading, names: tuple[str, ...], recorded: list[Source]) -> list[Source]:
    """A store knows where its sources are: they serve if none is named, or if a name means nothing from here."""
    known = {source.name: source for source in recorded if source.kind in (FILE, FOLDER)}
    if known and not names and reading.files_from is None:
        present = [each for each in known.values() if each.kind == FOLDER or os.path.exists(each.location)]
        return [reading.layout.applied_to(open_source(each.location)) for each in present or known.values()]
    places = [known[name].location if name in known and not os.path.lexists(name) else name for name in names]
    if stored := next((place for place in places if place and is_store(place)), None):
        raise ArgumentError(f"{stored} is a store, and `compute` reads CIFs; `dedup` takes several stores together")
    return [each for each in session.open_sides(reading, places)[0] if isinstance(each, Source)]


def _with_recorded_patterns(sources: list[Source], recorded: list[Source]) -> list[Source]:
    """Without its `--include`, a folder of other formats would look empty."""
    patterns = {each.place(): each.include for each in recorded}
    return [each._replace(include=each.include or patterns.get(each.place(), ())) for each in sources]


def _counts(store: "Snapshot", changes: "Changes") -> dict[str, int]:
    unchanged = len(store) - changes.new - changes.changed
    return {"new": changes.new, "changed": changes.changed, "unchanged": unchanged, "removed": changes.removed}


@click.command("compute", short_help="Read structures into a store, or bring a store up to date.")
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option("-o", "--output", required=True, metavar="STORE", help="The store's folder.")
@click.option(
    "--prune/--no-prune", help="Remove entries whose files are gone. Refused if an input is missing or empty."
)
@click.option("--shard", type=shared.Shard(), help="Take only share I of N, for a job array. 0/N is the same as N/N.")
@click.option(
    "--field", "fields", multiple=True, metavar="FIELD", help="Also store this value, for --keep-lowest. Repeatable."
)
@shared.summary
@shared.reading
@shared.scheduler
@shared.general
@gathering(reading=make_reading, running=Running, closing=Closing)
def command(
    inputs: tuple[str, ...],
    output: str,
    prune: bool,
    shard: tuple[int, int] | None,
    fields: tuple[str, ...],
    reading: Reading,
    running: Running,
    closing: Closing,
) -> None:
    """Read folders, files, archives or tables into a Parquet store of invariants and geometry.

    On an existing store it reads only new and changed files, and updates the index if there is one.
    Without inputs it revisits those that the store knows. After an interruption, run it again.

    \b
    Examples:
      pdd compute cifs/ dump.tar.gz -o store
      pdd compute train.csv --id-column material_id -o store
      pdd compute -o store --prune
      pdd compute cifs/ --shard 3/16 -o shards/3
    """
    from pdd_cli.cli.session import Session
    from pdd_cli.report.skips import by_reason, skip_lines
    from pdd_cli.report.text import counted, inert
    from pdd_cli.store import update
    from pdd_cli.store.description import stored_skips
    from pdd_cli.store.index_files import index_state
    from pdd_cli.store.snapshot import Snapshot

    if output in ("", "-"):
        raise ArgumentError("a store is a folder, so -o needs a folder's name")
    field_names = [split_field(field)[0] for field in fields]
    with Session(running) as session:
        folder = Path(output)
        recorded = read_manifest(folder).sources if is_store(folder) else []
        sources = _with_recorded_patterns(_sources(session, reading, inputs, recorded), recorded)
        update.check_inputs(sources, prune)
        outputs = session.open_outputs(closing, [*sources, *recorded])
        with session.readers() as readers:
            is_new = session.enter_context(update.writing(folder, create=True))
            with session.reading_progress(sources if is_new and not shard else []) as progress:
                changes = update.update_store(
                    folder, sources, reading.overrides, readers, shard, prune, progress.advance, field_names
                )
        store = session.enter_context(Snapshot(folder))
        skips = stored_skips(store)
        if not len(store) and store.manifest.shard[1] == 1:
            outputs.write_skips(skips)
            if is_new:
                update.discard(folder)
            raise nothing_readable(skips, [source.name for source in sources])
        if index_state(store) not in ("missing", "current"):
            build_indexes(session, store)
        update.finish_run(store)

        counts = _counts(store, changes)
        spelled = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        lines = [f"{inert(str(folder))} holds {counted(len(store), 'structure')}: {spelled}"]
        record: dict[str, Any] = {
            "structures": len(store),
            **counts,
            "skipped": len(skips),
            "skipped_by_reason": by_reason(skips),
            "settings": asdict(store.manifest.settings),
        }
        outputs.finish(skips, lines + skip_lines(skips, changes.ignored_files), record)
