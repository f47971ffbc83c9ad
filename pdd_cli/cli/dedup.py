"""`pdd dedup`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from pdd_cli.cli import options as shared
from pdd_cli.errors import ArgumentError

if TYPE_CHECKING:
    from pdd_cli.cli.session import Session
    from pdd_cli.report.summary import Summary

DUPLICATES_FOUND = 3


def add_pairs(session: "Session", summary: "Summary", output_name: str | None = None) -> None:
    """Find and count the pairs, and write them if an output is named."""
    from pdd_cli.report.pairs import HEADER, PairFormatter, format_rows
    from pdd_cli.report.tally import Tally
    from pdd_cli.search.pairs import find_pairs

    collection, criteria = summary.collection, summary.criteria
    with session.console.progress("Searching", collection.checked) as advance:
        found = find_pairs(collection, criteria, session.threads, session.cluster or session.threads, advance)
    summary.tally, summary.candidates = Tally(collection, criteria), found.candidates
    counted = map(summary.tally.add, found)
    if output_name:
        output, formatter = session.outputs[output_name], PairFormatter(collection, criteria.threshold)
        output.write(HEADER)
        for text in session.threads.map(
            format_rows, (formatter.prepare(pairs) for pairs in counted if not output.hung_up)
        ):
            output.write(text)
    for _ in counted:
        pass


def add_groups(session: "Session", summary: "Summary") -> None:
    from pdd_cli.search.groups import find_groups

    summary.group_match = session.options["match"] or "sites"
    criteria = replace(summary.criteria, match=summary.group_match)
    with session.console.progress("Grouping", len(summary.collection)) as advance:
        summary.groups = find_groups(summary.collection, criteria, session.cluster or session.threads, advance)


def _write_groups(session: "Session", summary: "Summary") -> None:
    from pdd_cli.report.lists import file_lists, path_lines
    from pdd_cli.report.tables import group_table

    outputs = session.outputs
    assert summary.groups
    if "groups" in outputs:
        for text in group_table(summary.collection, summary.groups, summary.criteria.threshold):
            outputs["groups"].write(text)
    if "keep" in outputs or "drop" in outputs:
        summary.lists = file_lists(summary.collection, summary.groups)
        for name in {"keep", "drop"} & outputs.keys():
            outputs[name].write(path_lines(getattr(summary.lists, name), session.options["null"]))


@click.command("dedup", short_help="Report near-duplicate pairs, or what to keep and drop.")
@click.argument("sources", metavar="SOURCE...", nargs=-1)
@shared.file_option("-o", "--output", help="Write the pairs here.  [default: standard output, unless grouping]")
@shared.searching
@click.option(
    "--since",
    type=shared.Since(),
    metavar="last|DATE",
    help="Only pairs with a member that `compute` added or changed in its last run, or since a date.",
)
@shared.file_option("--groups", help="Write each structure's group and representative as CSV.")
@shared.file_option("--keep", help="Write the paths of the files to keep.")
@shared.file_option("--drop", help="Write the paths of the files that hold only duplicates.")
@click.option("-0", "--null", is_flag=True, help="End those paths with NUL, for `xargs -0` and `rsync --from0`.")
@click.option("--fail-on-duplicates/--no-fail-on-duplicates", help="Exit with status 3 if any are found.")
@shared.summary
@shared.reading
@shared.scheduler
@shared.general
def command(sources: tuple[str, ...], **options: Any) -> int:
    """Find the near-duplicates in stores, folders, CIFs, archives or tables, and write them as CSV.

    With --groups, --keep or --drop, pairs are listed only if -o is given too. No input is ever changed.

    \b
    Examples:
      pdd dedup cifs/ -o pairs.csv
      pdd dedup cifs/ --keep keep.txt --drop drop.txt
      pdd dedup new/ --against store --match sites
      find . -name '*.cif' -print0 | pdd dedup --files-from -
    """
    from pdd_cli.cli.session import Session
    from pdd_cli.inputs.sources import Source

    with Session(options) as session:
        criteria, lists = session.criteria, {name: options[name] for name in ("groups", "keep", "drop")}
        grouping = any(path is not None for path in lists.values())
        own, reference = session.inputs(sources, with_list=True), session.inputs(options["against"])
        if options["since"] is not None and all(isinstance(each, Source) for each in own + reference):
            raise ArgumentError("--since needs a store, which records when each structure came")
        session.open_outputs(output="-" if options["output"] is None and not grouping else options["output"], **lists)
        collection = session.load(own, reference, since=options["since"])

        from pdd_cli.report.summary import Summary

        summary = Summary(collection, criteria)
        if "output" in session.outputs:
            add_pairs(session, summary, "output")
        if grouping:
            add_groups(session, summary)
            _write_groups(session, summary)
        session.finish(collection.skips, summary.lines(), summary.record())
        return DUPLICATES_FOUND if options["fail_on_duplicates"] and summary.found_duplicates else 0
