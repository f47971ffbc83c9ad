"""`pdd novelty`."""

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_reading
from pdd_cli.cli.help_sections import SectionedCommand
from pdd_cli.cli.run import Run
from pdd_cli.jobs.choices import NOVELTY_MATCHES
from pdd_cli.jobs.removal.doubts import Waivers, make_waivers
from pdd_cli.overlays.rules import OverlayRules, make_rules, require_composition_tolerance


@click.command(
    "novelty", cls=SectionedCommand, short_help="Say of each structure whether a reference has it, or a relative of it."
)
@shared.path_argument("inputs", metavar="INPUT...", nargs=-1)
@shared.file_option("--against", required=True, multiple=True, metavar="REFERENCE", help="What is known. Repeatable.")
@shared.file_option("-o", "--output", default="-", help="Write the verdicts here.  [default: standard output]")
@click.option(
    "--match",
    type=click.Choice(NOVELTY_MATCHES),
    default="structure",
    help="What `known` and `repeat` mean. material suits crystals measured again or computed.  [default: structure]",
)
@click.option("--types/--no-types", help="Add the closest reference entry of the same structure type.")
@shared.overlay_rules
@shared.composition_tolerance
@shared.file_option("--write-kept", help="Copy the one input here, without the records that have a match or repeat.")
@shared.waivers
@shared.fail_on_duplicates
@shared.summary
@shared.reading
@shared.memory
@shared.scheduler
@shared.general
@gathering(rules=make_rules, waivers=make_waivers, reading=make_reading, running=Running, closing=Closing)
def command(
    inputs: tuple[str, ...],
    against: tuple[str, ...],
    output: str,
    match: str,
    types: bool,
    composition_tolerance: float,
    write_kept: str | None,
    fail_on_duplicates: bool,
    rules: OverlayRules,
    waivers: Waivers,
    reading: Reading,
    running: Running,
    closing: Closing,
) -> int:
    """Give each structure one verdict, as CSV: the first of these that holds.

    \b
      known           the same structure as a reference entry
      distortion      a reference entry with a multiplied cell, or the reverse
      ordering        an ordering of a disordered entry, or the reverse
      solid-solution  a disordered entry with slightly other occupancies
      repeat          the same structure as an earlier input
      new             none of these
      undecided       none is proven, and one could not be ruled out

    \b
    Examples:
      pdd novelty candidates/ --against store -o verdicts.csv
      pdd novelty generated.extxyz --against mp --against cod --write-kept new.extxyz
    """
    require_composition_tolerance(composition_tolerance)
    with Run(running) as run:
        sides = run.open_sides(reading, inputs, against)
        kept_copy = run.kept_output(sides, write_kept)
        run.open_closing(closing)
        table = run.output("output", output)
        from pdd_cli.jobs.novelty import NoveltyRequest, judge_novelty
        from pdd_cli.report.verdict_report import novelty_lines, novelty_record, verdict_table

        request = NoveltyRequest(
            inputs=sides,
            rules=rules,
            composition_tolerance=composition_tolerance,
            match=match,
            types=types,
            kept_copy=kept_copy,
            waivers=waivers,
        )
        verdicts = judge_novelty(request, run)
        assessment, record = verdicts.assessment, novelty_record(verdicts)
        table.write_all(verdict_table(verdicts))
        run.finish(assessment.collection.skips, novelty_lines(verdicts, record), record)
        return shared.DUPLICATES_FOUND if fail_on_duplicates and len(assessment.duplicates) else 0
