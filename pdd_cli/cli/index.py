"""`pdd index`."""

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Running, gathering
from pdd_cli.cli.run import Run
from pdd_cli.report.text import counted, inert


@click.command("index", short_help="Build and store the k-d trees of a store.")
@shared.path_argument("store")
@shared.memory
@shared.general
@gathering(running=Running)
def command(store: str, running: Running) -> None:
    """Build two indexes of k-d trees for STORE, one on ADA and one on the moments.

    Searches use them while they are current, and otherwise build trees of their own.

    \b
    Example:
      pdd index store
    """
    from pdd_cli.jobs.stores import index

    with Run(running) as run:
        count = index(store, run)
        if count is None:
            run.console.say([f"The index of {inert(store)} is already current"])
        else:
            run.console.say([f"Indexed {counted(count, 'structure')} in {inert(store)}, by ADA and by moments"])
