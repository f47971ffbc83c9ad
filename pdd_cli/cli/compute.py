"""`pdd compute`."""

from pathlib import Path

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_reading
from pdd_cli.cli.help_sections import SectionedCommand
from pdd_cli.cli.run import Run
from pdd_cli.errors import ArgumentError


@click.command("compute", cls=SectionedCommand, short_help="Read structures into a store, or bring a store up to date.")
@shared.path_argument("inputs", metavar="INPUT...", nargs=-1)
@shared.file_option("-o", "--output", required=True, metavar="STORE", help="The store's folder.")
@click.option(
    "--prune/--no-prune", help="Remove entries whose files are gone. Refused if an input is missing or empty."
)
@click.option("--shard", type=shared.Shard(), help="Take only share I of N, for a job array. 0/N is the same as N/N.")
@click.option(
    "--field",
    "fields",
    multiple=True,
    metavar="FIELD",
    help="Also store this value, for --keep-lowest or --within. Repeatable.",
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
    from pdd_cli.jobs.stores import ComputeRequest, compute, find_sources
    from pdd_cli.report.store_report import update_lines, update_record

    if output in ("", "-"):
        raise ArgumentError("a store is a folder, so -o needs a folder's name")
    folder = Path(output)
    with Run(running) as run:
        sources = find_sources(folder, inputs, reading.layout, run, run.open_listing(reading, inputs))
        run.open_closing(closing)
        update = compute(ComputeRequest(folder, sources, reading.overrides, fields, prune, shard), run)
        run.finish(update.skipped, update_lines(folder, update), update_record(update))
