"""`pdd dedup`."""

from dataclasses import dataclass, replace
from functools import partial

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
from pdd_cli.errors import ArgumentError
from pdd_cli.jobs.removal.doubts import Waivers, make_waivers
from pdd_cli.search.criteria import Matching
from pdd_cli.search.fields import Preference


@dataclass(frozen=True)
class Paths:
    """Where the results go."""

    output: str | None
    groups: str | None
    components: str | None
    keep: str | None
    drop: str | None
    write_kept: str | None
    null: bool

    @property
    def pairs(self) -> str | None:
        others = self.groups, self.components, self.keep, self.drop, self.write_kept
        return "-" if self.output is None and others.count(None) == len(others) else self.output


@click.command("dedup", cls=SectionedCommand, short_help="Report near-duplicate pairs, or what to keep and drop.")
@shared.path_argument("sources", metavar="SOURCE...", nargs=-1)
@shared.file_option("-o", "--output", help="Write the pairs here.  [default: standard output, unless grouping]")
@shared.searching
@click.option(
    "--since",
    type=shared.Since(),
    metavar="last|DATE",
    help="Only pairs with a member that `compute` added or changed in its last run, or since a date.",
)
@shared.file_option("--groups", help="Write each structure's group and representative as CSV.")
@shared.file_option("--components", help="Write each structure's connected component, for splits that do not leak.")
@shared.file_option("--keep", help="Write the paths of the files to keep.")
@shared.file_option("--drop", help="Write the paths of the files that hold only duplicates.")
@click.option("-0", "--null", is_flag=True, help="End those paths with NUL, for `xargs -0` and `rsync --from0`.")
@shared.file_option("--write-kept", help="Copy the one input here, with only the records to keep.")
@shared.preference
@shared.waivers
@shared.fail_on_duplicates
@shared.summary
@shared.reading
@shared.memory
@shared.scheduler
@shared.general
@gathering(
    paths=Paths,
    matching=make_matching,
    guarding=gather_guarding,
    preference=gather_preference,
    waivers=make_waivers,
    reading=make_reading,
    running=Running,
    closing=Closing,
)
def command(
    sources: tuple[str, ...],
    against: tuple[str, ...],
    since: int | str | None,
    fail_on_duplicates: bool,
    paths: Paths,
    matching: Matching,
    guarding: Guarding,
    preference: Preference | None,
    waivers: Waivers,
    reading: Reading,
    running: Running,
    closing: Closing,
) -> int:
    """Find the duplicates in stores, folders, files or archives, and write them as CSV.

    If another result is asked for, pairs are listed only if -o is given too. No input is ever changed.

    \b
    Examples:
      pdd dedup cifs/ -o pairs.csv
      pdd dedup cifs/ --keep keep.txt --drop drop.txt
      pdd dedup new/ --against store --match material
      pdd dedup relaxed.xyz --match material --keep-lowest energy/atom --write-kept clean.xyz
      find . -name '*.cif' -print0 | pdd dedup --files-from -
    """
    if paths.drop is not None and matching.for_groups.match == "type":
        raise ArgumentError("--drop refuses --match type, since crystals of one type are not copies; see --write-kept")
    with Run(running) as run:
        inputs = replace(run.open_sides(reading, sources, against), since=since)
        run.list_early(inputs)
        distinct = run.open_reviewed(guarding.distinct)
        kept_copy = run.kept_output(inputs, paths.write_kept)
        run.open_closing(closing)
        pairs = run.optional_output("output", paths.pairs)
        files = {
            name: run.optional_output(name, getattr(paths, name)) for name in ("groups", "components", "keep", "drop")
        }
        from pdd_cli.jobs.dedup import DedupRequest, deduplicate
        from pdd_cli.report.dedup_outputs import write_findings, write_pairs
        from pdd_cli.report.summary import summary_lines
        from pdd_cli.report.summary_json import summary_record

        request = DedupRequest(
            inputs=inputs,
            matching=matching,
            within=guarding.within,
            distinct=distinct,
            preference=preference,
            waivers=waivers,
            pairs=pairs is not None,
            groups=paths.groups is not None,
            components=paths.components is not None,
            file_lists=paths.keep is not None or paths.drop is not None,
            kept_copy=kept_copy,
        )
        findings = deduplicate(request, run, partial(write_pairs, pairs, matching, run.workers) if pairs else None)
        write_findings(findings, paths.null, **files)
        run.finish(findings.collection.skips, summary_lines(findings), summary_record(findings))
        return shared.DUPLICATES_FOUND if fail_on_duplicates and findings.has_duplicates else 0
