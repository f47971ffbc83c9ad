"""`pdd query`."""

from contextlib import nullcontext

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_matching, make_reading
from pdd_cli.cli.help_sections import SectionedCommand
from pdd_cli.cli.run import Run
from pdd_cli.search.criteria import MATCHES, Matching


@click.command(
    "query", cls=SectionedCommand, short_help="List the nearest entries of a store or folder, however far away."
)
@shared.path_argument("inputs", metavar="INPUT...", nargs=-1)
@shared.file_option(
    "--in", "reference", required=True, multiple=True, metavar="SOURCE", help="Where to look. Repeatable."
)
@click.option(
    "-n", "--nearest", type=click.IntRange(min=1), default=5, metavar="N", help="How many to list.  [default: 5]"
)
@shared.file_option("-o", "--output", default="-", help="Write the CSV here.  [default: standard output]")
@shared.distance
@click.option("--match", type=click.Choice(MATCHES), help="List only entries that share this.  [default: geometry]")
@shared.overlay_rules
@shared.overlay_columns
@shared.reading
@shared.memory
@shared.general
@gathering(matching=make_matching, reading=make_reading, running=Running, closing=Closing)
def command(
    inputs: tuple[str, ...],
    reference: tuple[str, ...],
    nearest: int,
    output: str,
    matching: Matching,
    reading: Reading,
    running: Running,
    closing: Closing,
) -> None:
    """For each structure in the inputs, list its nearest entries by EMD. The answer is exact.

    By geometry or composition, the threshold affects only `same_sites` and the summary.

    \b
    Examples:
      pdd query new.cif --in store
      pdd query new.cif --in store --match material
      pdd query candidates/ --in store -n 1 -o nearest.csv
    """
    with Run(running) as run:
        sides = run.open_sides(reading, inputs, reference)
        run.open_closing(closing)
        table = run.output("output", output)
        from pdd_cli.jobs.query import QueryRequest, query
        from pdd_cli.report.nearest_report import write_nearest

        found = query(QueryRequest(sides, matching, nearest), run)
        with run.console.without_bars() if table.is_terminal else nullcontext():
            lines = write_nearest(found, table, run.workers.progress)
        run.finish(found.collection.own.skips, lines)
