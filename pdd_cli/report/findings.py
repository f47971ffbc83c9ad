"""The main job from a loaded collection to its findings, for `pdd dedup` and `pdd report` alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from pdd_cli.report.output import Output
from pdd_cli.report.pair_tables import PAIR_COLUMNS, ROWS_IN_PIECE, header, pair_rows
from pdd_cli.report.tally import Tally
from pdd_cli.report.text import decimals_for
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.runtime.workers import Workers, no_progress
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Matching
from pdd_cli.search.fields import Preference
from pdd_cli.search.groups import Groups, find_groups
from pdd_cli.search.pairs import Pairs, find_pairs
from pdd_cli.search.priority import find_priority
from pdd_cli.search.search import Search

if TYPE_CHECKING:
    from pdd_cli.report.kept import KeptCopy
    from pdd_cli.report.lists import FileLists


@dataclass
class Findings:
    """What a run did not ask for stays None."""

    collection: Collection
    matching: Matching
    preference: Preference | None = None
    tally: Tally | None = None
    groups: Groups | None = None
    without_value: int = 0  # entries that lack the preference's field
    compositions_repeat: bool = False  # looked at only if nothing was found
    lists: "FileLists | None" = None
    kept_copy: "KeptCopy | None" = None

    @property
    def has_duplicates(self) -> bool:
        return bool(self.tally.pairs if self.tally else self.groups and len(self.groups.members))


def _count_and_write(search: Search, pairs: Pairs, with_overlays: bool, output: Output | None) -> Tally:
    collection, workers = search.collection, search.workers
    tally = Tally(collection, search.criteria, pairs.candidates)

    def pieces_to_write() -> Iterator[Array]:
        for records in pairs:
            tally.add(records)
            advance(len(records))
            if output and not output.hung_up:
                yield from chunks_of(records, ROWS_IN_PIECE)

    if output:
        output.write(header(PAIR_COLUMNS, with_overlays))
    format_piece = partial(pair_rows, collection, decimals_for(search.criteria.threshold))
    progress = no_progress if output and output.is_terminal else workers.progress
    with progress("Writing", pairs.records.added) as advance:
        for text in workers.threads.map(format_piece, pieces_to_write()):
            assert output
            output.write(text)
    return tally


def find(
    collection: Collection,
    matching: Matching,
    workers: Workers,
    *,
    lists_pairs: bool,
    pair_output: Output | None = None,
    groups: bool,
    group_distances: bool = True,
    preference: Preference | None = None,
) -> Findings:
    """With both pairs and groups, the groups are made from the pairs, so that none is solved twice."""
    findings = Findings(collection, matching, preference)
    priority = find_priority(collection, preference) if groups else None
    search, pairs = Search(collection, matching.for_pairs, workers), None
    if lists_pairs:
        pairs = find_pairs(search, matching.with_overlays)
        findings.tally = _count_and_write(search, pairs, matching.with_overlays, pair_output)
    if priority:
        if matching.for_groups != matching.for_pairs:
            search = Search(collection, matching.for_groups, workers)
        all_pairs = pairs if collection.entries.is_fresh.all() else None
        findings.groups = find_groups(search, priority.places, all_pairs, group_distances)
        findings.without_value = priority.without_value
    if not findings.has_duplicates:
        findings.compositions_repeat = search.compositions_repeat()
    return findings
