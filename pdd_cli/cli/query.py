"""`pdd query`."""

from typing import Any

import click

from pdd_cli.cli import options as shared


@click.command("query", short_help="List the nearest entries of a store, however far away.")
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option("--in", "reference", required=True, multiple=True, metavar="STORE", help="Where to look. Repeatable.")
@click.option(
    "-n", "--nearest", type=click.IntRange(min=1), default=5, metavar="N", help="How many to list.  [default: 5]"
)
@shared.file_option("-o", "--output", default="-", help="Write the CSV here.  [default: standard output]")
@shared.distance
@shared.reading
@shared.general
def command(inputs: tuple[str, ...], **options: Any) -> None:
    """For each structure in the inputs, list its nearest entries by EMD. The answer is exact.

    The threshold affects only `same_sites` and the summary.

    \b
    Examples:
      pdd query new.cif --in store
      pdd query candidates/ --in store -n 1 -o nearest.csv
    """
    from pdd_cli.cli.session import Session

    with Session(options) as session:
        criteria = session.criteria
        own, reference = session.inputs(inputs, with_list=True), session.inputs(options["reference"])
        session.open_outputs(output=options["output"])
        collection = session.load(own, reference, sides_overlap=True)

        from pdd_cli.report.skips import skip_lines
        from pdd_cli.report.tables import NEAREST_HEADER, nearest_rows
        from pdd_cli.report.text import counted
        from pdd_cli.search.nearest import find_nearest

        output, known, asked = session.outputs["output"], 0, 0
        output.write(NEAREST_HEADER)
        # On a terminal, a bar would be drawn over the rows.
        with session.console.progress("Searching", collection.checked, hidden=output.is_terminal) as advance:
            for pairs in find_nearest(collection, criteria, options["nearest"], session.threads):
                output.write(nearest_rows(collection, pairs, criteria.threshold))
                asked, known = asked + 1, known + int(pairs["emd"][0] <= criteria.cutoff)
                advance(1)
                if output.hung_up:
                    break
        searched = counted(int(collection.active[collection.checked :].sum()), "entry", "entries")
        line = f"Searched {searched} for {counted(asked, 'structure')}: {known:,} with a match {criteria.within}"
        skips = collection.skips[: collection.checked_skips]
        session.finish(skips, [line, *skip_lines(skips)])
