"""`pdd report`."""

from importlib.util import find_spec

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_matching, make_preference, make_reading
from pdd_cli.errors import PddError
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import Matching
from pdd_cli.search.fields import Preference


@click.command("report", short_help="Write one HTML page about a collection's duplicates.")
@click.argument("sources", metavar="SOURCE...", nargs=-1)
@shared.file_option("-o", "--output", required=True, help="The page to write.")
@shared.searching
@shared.preference
@shared.summary
@shared.reading
@shared.general
@gathering(matching=make_matching, preference=make_preference, reading=make_reading, running=Running, closing=Closing)
def command(
    sources: tuple[str, ...],
    against: tuple[str, ...],
    output: str,
    matching: Matching,
    preference: Preference | None,
    reading: Reading,
    running: Running,
    closing: Closing,
) -> None:
    """Write a self-contained page with tables, maps, overlays, groups and skips. Needs the extra [report].

    \b
    Example:
      pdd report store other-store -o report.html
    """
    from pdd_cli.cli.session import Session

    if not (find_spec("matplotlib") and find_spec("jinja2")):
        raise PddError("`pdd report` needs matplotlib and Jinja2: install pdd-dedup with the extra [report]")
    with Session(running) as session:
        own, reference = session.open_sides(reading, sources, against)
        outputs = session.open_outputs(closing)
        page = outputs.open("output", output)
        assert page
        fields = (preference.field,) if preference else ()
        collection = session.load(LoadRequest(own, reference, reading.overrides, fields=fields), outputs)

        from pdd_cli.report.findings import find
        from pdd_cli.report.page import render_page
        from pdd_cli.report.summary import summary_lines
        from pdd_cli.report.summary_json import summary_record

        findings = find(collection, matching, session.workers, lists_pairs=True, groups=True, preference=preference)
        page.write(render_page(findings, session.workers).encode())
        outputs.finish(collection.skips, summary_lines(findings), summary_record(findings))
