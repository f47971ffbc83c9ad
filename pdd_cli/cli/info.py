"""`pdd info`."""

import json

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Running, gathering
from pdd_cli.cli.run import Run


@click.command("info", short_help="Show a store's settings, counts, skips and index state.")
@shared.path_argument("store")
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
    from pdd_cli.jobs.stores import describe
    from pdd_cli.report.store_report import info_lines, info_record

    with Run(running) as run:
        description, skips = describe(store, verify)
        record = info_record(description, skips)
        run.open_closing(closing)
        run.write_skips(skips)
        if closing.skipped != "-":
            run.print([json.dumps(record, indent=2)] if as_json else info_lines(record, skips))
