"""`pdd index`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Running, gathering

if TYPE_CHECKING:
    from pdd_cli.cli.session import Session
    from pdd_cli.store.snapshot import Snapshot


def build_indexes(session: "Session", store: "Snapshot") -> None:
    from pdd_cli.cli.startup import load_kernels

    load_kernels(session.budget.jobs)
    from pdd_cli.search.indexing import index_store

    index_store(store, session.workers)


@click.command("index", short_help="Build and store the k-d trees of a store.")
@click.argument("store")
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
    from pdd_cli.cli.session import Session
    from pdd_cli.report.text import counted, inert
    from pdd_cli.store.index_files import index_state
    from pdd_cli.store.snapshot import Snapshot
    from pdd_cli.store.update import writing

    with Session(running) as session, writing(Path(store)), Snapshot(store) as snapshot:
        if index_state(snapshot) == "current":
            session.console.say([f"The index of {inert(store)} is already current"])
            return
        session.budget.require_room_for(len(snapshot))
        build_indexes(session, snapshot)
        session.console.say([f"Indexed {counted(len(snapshot), 'structure')} in {inert(store)}, by ADA and by moments"])
