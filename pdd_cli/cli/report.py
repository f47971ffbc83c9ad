"""`pdd report`."""

from importlib.util import find_spec

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import (
    Closing,
    Guarding,
    Reading,
    Running,
    gather_guarding,
    gather_preference,
    gathering,
    make_matching,
    make_reading,
)
from pdd_cli.cli.help_sections import SectionedCommand
from pdd_cli.cli.run import Run
from pdd_cli.errors import PddError
from pdd_cli.search.criteria import Matching
from pdd_cli.search.fields import Preference


@click.command("report", cls=SectionedCommand, short_help="Write an HTML page on which to review the matches.")
@shared.path_argument("sources", metavar="SOURCE...", nargs=-1)
@shared.file_option("-o", "--output", required=True, help="The page to write.")
@shared.searching
@shared.preference
@shared.summary
@shared.reading
@shared.general
@gathering(
    matching=make_matching,
    guarding=gather_guarding,
    preference=gather_preference,
    reading=make_reading,
    running=Running,
    closing=Closing,
)
def command(
    sources: tuple[str, ...],
    against: tuple[str, ...],
    output: str,
    matching: Matching,
    guarding: Guarding,
    preference: Preference | None,
    reading: Reading,
    running: Running,
    closing: Closing,
) -> None:
    """Write a self-contained page on which to review the most doubtful pairs. Needs the extra [report].

    Tick the pairs that are different, download them, and give that file to --distinct, here and in `pdd dedup`.

    \b
    Examples:
      pdd report cifs/ --match material -o review.html
      pdd report store other-store --distinct distinct.csv -o review.html
    """
    if not (find_spec("plotly") and find_spec("jinja2")):
        raise PddError("`pdd report` needs plotly and Jinja2: install pdd-dedup with the extra [report]")
    with Run(running) as run:
        inputs = run.open_sides(reading, sources, against)
        distinct = run.open_reviewed(guarding.distinct)
        run.open_closing(closing)
        page = run.output("output", output)
        from pdd_cli.jobs.dedup import DedupRequest, deduplicate
        from pdd_cli.jobs.review import make_docket
        from pdd_cli.report.page.rendering import render_page
        from pdd_cli.report.summary import summary_lines
        from pdd_cli.report.summary_json import summary_record

        request = DedupRequest(
            inputs=inputs,
            matching=matching,
            within=guarding.within,
            distinct=distinct,
            preference=preference,
            pairs=True,
            groups=True,
        )
        findings = deduplicate(request, run)
        page.write(render_page(findings, make_docket(findings, run.workers)).encode())
        run.finish(findings.collection.skips, summary_lines(findings), summary_record(findings))
