"""`pdd report`."""

from importlib.util import find_spec
from typing import Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.dedup import add_groups, add_pairs
from pdd_cli.errors import PddError


@click.command("report", short_help="Write one HTML page about a collection's duplicates.")
@click.argument("sources", metavar="SOURCE...", nargs=-1)
@shared.file_option("-o", "--output", required=True, help="The page to write.")
@shared.searching
@shared.summary
@shared.reading
@shared.general
def command(sources: tuple[str, ...], **options: Any) -> None:
    """Write a self-contained page with tables, maps, groups and skips. Needs the extra [report].

    \b
    Example:
      pdd report store other-store -o report.html
    """
    from pdd_cli.cli.session import Session

    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise PddError("`pdd report` needs matplotlib and Jinja2: install pdd-dedup with the extra [report]")
    with Session(options) as session:
        criteria = session.criteria
        own, reference = session.inputs(sources, with_list=True), session.inputs(options["against"])
        session.open_outputs(output=options["output"])
        collection = session.load(own, reference, with_map=True)

        from pdd_cli.report.page import render_page
        from pdd_cli.report.summary import Summary

        summary = Summary(collection, criteria)
        add_pairs(session, summary)
        add_groups(session, summary)
        session.outputs["output"].write(render_page(summary).encode())
        session.finish(collection.skips, summary.lines(), summary.record())
