"""`pdd dedup`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.gathering import Closing, Reading, Running, gathering, make_matching, make_preference, make_reading
from pdd_cli.errors import ArgumentError
from pdd_cli.search.collection.opening import LoadRequest
from pdd_cli.search.criteria import Matching
from pdd_cli.search.fields import Preference

if TYPE_CHECKING:
    from pdd_cli.cli.outputs import Outputs
    from pdd_cli.report.findings import Findings
    from pdd_cli.runtime.runners import Runner


@dataclass(frozen=True)
class Grouping:
    """Where the results of grouping go."""

    groups: str | None
    keep: str | None
    drop: str | None
    write_kept: str | None
    null: bool
    trust_reference: bool

    @property
    def is_wanted(self) -> bool:
        return any(path is not None for path in (self.groups, self.keep, self.drop, self.write_kept))


class _GroupWriter:
    def __init__(self, grouping: Grouping, outputs: "Outputs") -> None:
        self._grouping = grouping
        self._table = outputs.open("groups", grouping.groups)
        self._keep = outputs.open("keep", grouping.keep)
        self._drop = outputs.open("drop", grouping.drop)
        self._kept_copy = outputs.open("write-kept", grouping.write_kept, holds_structures=True)

    def write(self, findings: "Findings", threads: "Runner") -> None:
        from pdd_cli.report.pair_tables import group_table
        from pdd_cli.report.text import decimals_for

        collection, groups, matching = findings.collection, findings.groups, findings.matching
        assert groups
        if self._table:
            decimals = decimals_for(matching.for_groups.threshold)
            self._table.write_all(group_table(collection, groups, decimals, matching.with_overlays))
        if self._keep or self._drop:
            from pdd_cli.report.lists import file_lists, path_lines

            findings.lists = lists = file_lists(collection, groups, self._grouping.trust_reference, threads)
            for output, files in ((self._keep, lists.keep), (self._drop, lists.drop)):
                if output:
                    output.write_all(path_lines(collection.files, files, self._grouping.null))
        if self._kept_copy:
            from pdd_cli.report.kept import write_deduplicated

            trust_reference = self._grouping.trust_reference
            findings.kept_copy = write_deduplicated(collection, groups, trust_reference, threads, self._kept_copy)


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
@click.option(
    "--trust-reference/--no-trust-reference",
    help="Drop files that match a reference store whose own files are elsewhere, and cannot be checked.",
)
@shared.file_option("--write-kept", help="Copy the one input here, with only the records to keep.")
@shared.preference
@shared.fail_on_duplicates
@shared.summary
@shared.reading
@shared.memory
@shared.scheduler
@shared.general
@gathering(
    matching=make_matching,
    grouping=Grouping,
    preference=make_preference,
    reading=make_reading,
    running=Running,
    closing=Closing,
)
def command(
    sources: tuple[str, ...],
    against: tuple[str, ...],
    output: str | None,
    since: int | str | None,
    fail_on_duplicates: bool,
    matching: Matching,
    grouping: Grouping,
    preference: Preference | None,
    reading: Reading,
    running: Running,
    closing: Closing,
) -> int:
    """Find the duplicates in stores, folders, files or archives, and write them as CSV.

    With --groups, --keep, --drop or --write-kept, pairs are listed only if -o is given too. No input is ever changed.

    \b
    Examples:
      pdd dedup cifs/ -o pairs.csv
      pdd dedup cifs/ --keep keep.txt --drop drop.txt
      pdd dedup new/ --against store --match structure
      pdd dedup all.extxyz --match structure --keep-lowest energy/atom --write-kept clean.extxyz
      find . -name '*.cif' -print0 | pdd dedup --files-from -
    """
    from pdd_cli.cli.session import Session, require_one_dump

    if preference and not grouping.is_wanted:
        raise ArgumentError("--keep-lowest and --keep-highest need --groups, --keep, --drop or --write-kept")
    with Session(running) as session:
        own, reference = session.open_sides(reading, sources, against)
        request = LoadRequest(own, reference, reading.overrides, since, (preference.field,) if preference else ())
        require_one_dump(own, grouping.write_kept)
        outputs = session.open_outputs(closing)
        pair_output = outputs.open("output", "-" if output is None and not grouping.is_wanted else output)
        group_writer = _GroupWriter(grouping, outputs)
        collection = session.load(request, outputs)

        from pdd_cli.report.findings import find
        from pdd_cli.report.summary import summary_lines
        from pdd_cli.report.summary_json import summary_record

        findings = find(
            collection,
            matching,
            session.workers,
            lists_pairs=pair_output is not None,
            pair_output=pair_output,
            groups=grouping.is_wanted,
            group_distances=grouping.groups is not None,
            preference=preference,
        )
        if grouping.is_wanted:
            group_writer.write(findings, session.workers.threads)
        outputs.finish(collection.skips, summary_lines(findings), summary_record(findings))
        return shared.DUPLICATES_FOUND if fail_on_duplicates and findings.has_duplicates else 0
