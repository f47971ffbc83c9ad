"""Writing the results of `pdd dedup` to their files."""

from collections.abc import Iterator
from functools import partial

from pdd_cli.jobs.dedup import Findings
from pdd_cli.report.pair_tables import PAIR_COLUMNS, ROWS_IN_PIECE, component_table, group_table, header, pair_rows
from pdd_cli.report.path_lists import path_lines
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.runtime.output_file import Output
from pdd_cli.runtime.workers import Workers, no_progress
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Matching


def write_pairs(
    output: Output, matching: Matching, workers: Workers, collection: Collection, pairs: Iterator[Array], count: int
) -> None:
    def pieces() -> Iterator[Array]:
        for records in pairs:
            if output.hung_up:
                return
            advance(len(records))
            yield from chunks_of(records, ROWS_IN_PIECE)

    output.write(header(PAIR_COLUMNS, matching.for_pairs, matching.with_overlays))
    progress = no_progress if output.is_terminal else workers.progress
    with progress("Writing", count) as advance:
        output.write_all(workers.threads.map(partial(pair_rows, collection, matching.for_pairs), pieces()))


def write_findings(
    findings: Findings,
    null: bool,
    groups: Output | None,
    components: Output | None,
    keep: Output | None,
    drop: Output | None,
) -> None:
    collection, matching, lists = findings.collection, findings.matching, findings.lists
    if groups and findings.groups:
        groups.write_all(group_table(collection, findings.groups, matching.for_groups, matching.with_overlays))
    if components and findings.components:
        components.write_all(component_table(collection, findings.components))
    for output, files in ((keep, lists.keep), (drop, lists.drop)) if lists else ():
        if output:
            output.write_all(path_lines(collection.files, files, null), line_end=b"\0" if null else b"\n")
