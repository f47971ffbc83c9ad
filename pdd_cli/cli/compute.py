"""`pdd compute`."""

import os
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.index import build_indexes
from pdd_cli.errors import ArgumentError

if TYPE_CHECKING:
    from pdd_cli.cli.session import Session
    from pdd_cli.inputs.sources import Source


def _sources(session: "Session", names: tuple[str, ...], folder: Path) -> list["Source"]:
    """A store knows where its sources are: they serve if none is named, or if a name means nothing from here."""
    from pdd_cli.inputs.sources import FILE, FOLDER, Source, open_source
    from pdd_cli.store.manifest import is_store, read_manifest

    known = (
        {each.name: each for each in read_manifest(folder).sources if each.kind in (FILE, FOLDER)}
        if is_store(folder)
        else {}
    )
    if known and not names and session.options["files_from"] is None:
        present = [each for each in known.values() if each.kind == FOLDER or os.path.exists(each.location)]
        return [open_source(each.location) for each in present or known.values()]
    places = [known[name].location if name in known and not os.path.lexists(name) else name for name in names]
    if stored := next((place for place in places if place and is_store(place)), None):
        raise ArgumentError(f"{stored} is a store, and `compute` reads CIFs; `dedup` takes several stores together")
    return [each for each in session.inputs(places, with_list=True) if isinstance(each, Source)]


@click.command("compute", short_help="Read CIFs into a store, or bring a store up to date.")
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option("-o", "--output", required=True, metavar="STORE", help="The store's folder.")
@click.option(
    "--prune/--no-prune", help="Remove entries whose files are gone. Refused if an input is missing or empty."
)
@click.option("--shard", type=shared.Shard(), help="Take only share I of N, for a job array. 0/N is the same as N/N.")
@shared.summary
@shared.reading
@shared.scheduler
@shared.general
def command(inputs: tuple[str, ...], **options: Any) -> None:
    """Read folders, CIFs, archives or tables into a Parquet store of invariants and geometry.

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
    from pdd_cli.inputs.sources import nothing_readable
    from pdd_cli.report.skips import by_reason, skip_lines
    from pdd_cli.report.text import counted, inert
    from pdd_cli.store import update
    from pdd_cli.store.description import stored_skips
    from pdd_cli.store.index import index_state
    from pdd_cli.store.snapshot import Snapshot

    if options["output"] in ("", "-"):
        raise ArgumentError("a store is a folder, so -o needs a folder's name")
    with Session(options) as session:
        folder = Path(options["output"])
        sources = _sources(session, inputs, folder)
        update.check_inputs(sources, options["prune"])
        session.open_outputs()
        with ExitStack() as stack:
            readers = session.readers(stack)
            is_new = session.enter_context(update.writing(folder, create=True))
            advance = stack.enter_context(session.console.progress("Reading"))
            changes = update.update_store(
                folder, sources, session.overrides, readers, options["shard"], options["prune"], advance
            )
        store = session.enter_context(Snapshot(folder))
        skips = stored_skips(store)
        if not len(store) and store.manifest.shard[1] == 1:
            session.write_skips(skips)
            if is_new:
                update.discard(folder)
            raise nothing_readable(skips, [source.name for source in sources])
        if index_state(store) not in ("missing", "current"):
            build_indexes(session, store)
        update.finish_run(store)
        unchanged = len(store) - changes.new - changes.changed
        counts = (
            f"{changes.new:,} new, {changes.changed:,} changed, {unchanged:,} unchanged, {changes.removed:,} removed"
        )
        lines = [
            f"{inert(str(folder))} holds {counted(len(store), 'structure')}: {counts}",
            *skip_lines(skips, changes.ignored_files),
        ]
        record = {"structures": len(store), "new": changes.new, "changed": changes.changed, "unchanged": unchanged}
        record |= {"removed": changes.removed, "skipped": len(skips)}
        session.finish(
            skips, lines, {**record, "skipped_by_reason": by_reason(skips), "settings": asdict(store.manifest.settings)}
        )
