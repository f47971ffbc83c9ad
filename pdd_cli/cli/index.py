"""`pdd index`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pdd_cli.cli import options as shared

if TYPE_CHECKING:
    from pdd_cli.cli.session import Session
    from pdd_cli.store.snapshot import Snapshot


def build_indexes(session: "Session", store: "Snapshot") -> None:
    from pdd_cli.cli.startup import load_kernels

    load_kernels(session.jobs)
    from pdd_cli.search.indexing import index_store

    index_store(store, session.threads)


@click.command("index", short_help="Build and store the k-d trees of a store.")
@click.argument("store")
@shared.general
def command(store: str, **options: Any) -> None:
    """Build two k-d trees for STORE, one on ADA and one on the moments.

    Searches use them while they are current, and otherwise build a tree of their own.

    \b
    Example:
      pdd index store
    """
    from pdd_cli.cli.session import Session
    from pdd_cli.report.text import counted, inert
    from pdd_cli.store.index import index_state
    from pdd_cli.store.snapshot import Snapshot
    from pdd_cli.store.update import writing

    with Session(options) as session, writing(Path(store)), Snapshot(store) as snapshot:
        if index_state(snapshot) == "current":
            session.console.say([f"The index of {inert(store)} is already current"])
        else:
            build_indexes(session, snapshot)
            session.console.say(
                [f"Indexed {counted(len(snapshot), 'structure')} in {inert(store)}, by ADA and by moments"]
            )
