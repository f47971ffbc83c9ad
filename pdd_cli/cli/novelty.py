"""`pdd novelty`."""

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_reading
from pdd_cli.overlays.rules import OverlayRules, make_rules, require_composition_tolerance
from pdd_cli.search.collection.opening import LoadRequest


@click.command("novelty", short_help="Say of each structure whether a reference has it, or a relative of it.")
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option("--against", required=True, multiple=True, metavar="REFERENCE", help="What is known. Repeatable.")
@shared.file_option("-o", "--output", default="-", help="Write the verdicts here.  [default: standard output]")
@shared.overlay_rules
@shared.composition_tolerance
@shared.file_option("--write-kept", help="Copy the one input here, without the records that have a match or repeat.")
@shared.fail_on_duplicates
@shared.summary
@shared.reading
@shared.memory
@shared.scheduler
@shared.general
@gathering(rules=make_rules, reading=make_reading, running=Running, closing=Closing)
def command(
    inputs: tuple[str, ...],
    against: tuple[str, ...],
    output: str,
    composition_tolerance: float,
    write_kept: str | None,
    fail_on_duplicates: bool,
    rules: OverlayRules,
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
    from pdd_cli.cli.session import Session, require_one_dump

    require_composition_tolerance(composition_tolerance)
    with Session(running) as session:
        own, reference = session.open_sides(reading, inputs, against)
        require_one_dump(own, write_kept)
        outputs = session.open_outputs(closing)
        table = outputs.open("output", output)
        kept_output = outputs.open("write-kept", write_kept, holds_structures=True)
        assert table
        collection = session.load(LoadRequest(own, reference, reading.overrides, sides_overlap=True), outputs)

        from pdd_cli.report.kept import write_kept_copy
        from pdd_cli.report.verdict_report import novelty_lines, novelty_record, verdict_table
        from pdd_cli.search.novelty.verdicts import assess

        assessment = assess(collection, rules, composition_tolerance, session.workers)
        table.write_all(verdict_table(assessment))
        kept_copy = write_kept_copy(collection, assessment.duplicates, kept_output) if kept_output else None
        record = novelty_record(assessment, kept_copy)
        lines = novelty_lines(assessment, record) + (kept_copy.lines() if kept_copy else [])
        outputs.finish(collection.skips, lines, record)
        return shared.DUPLICATES_FOUND if fail_on_duplicates and len(assessment.duplicates) else 0
