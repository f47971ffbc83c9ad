"""Groups, components, kept copies and pairs by id. `options` are the keywords of `find_duplicates`."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pdd_cli.api.library_session import LibrarySession, Options
from pdd_cli.api.rows import ComponentMember, GroupMember, Pair, names_of, overlay_columns, pairs_of
from pdd_cli.errors import ArgumentError
from pdd_cli.jobs.dedup import deduplicate
from pdd_cli.jobs.paired import compare_partners
from pdd_cli.jobs.removal.doubts import make_waivers
from pdd_cli.jobs.removal.kept_copy import KeptCopy
from pdd_cli.reading.sources import MEMORY, Source
from pdd_cli.report.group_rows import group_rows
from pdd_cli.report.paired_report import paired_record
from pdd_cli.search.collection.tables import ROWS_AT_ONCE
from pdd_cli.search.fields import make_preference


@dataclass(frozen=True)
class PairedComparison:
    """The rows of `pdd compare --paired`, and its summary."""

    pairs: list[Pair]
    is_match: list[bool]  # for each pair
    match_rate: float
    mean_emd: float
    mean_rmsd: float | None  # over the pairs that have an overlay
    only_in_a: list[str]
    only_in_b: list[str]
    without_overlay: int  # the pairs that `mean_rmsd` leaves out
    joined_by: str  # "id", "folder" or "position"


def find_groups(
    inputs: Any, *, against: Any = None, keep_lowest: str | None = None, keep_highest: str | None = None, **options: Any
) -> list[GroupMember]:
    """What `pdd dedup --groups` writes. The match defaults to "sites".

    Each group's representative is its first structure, or the one with the lowest or highest value of a field.
    """
    preference = make_preference(keep_lowest, keep_highest)
    with LibrarySession(Options(**options), preference) as session:
        request = session.dedup_request(session.open_against(inputs, against), groups=True)
        findings = deduplicate(request, session)
    collection, groups, members = findings.collection, findings.groups, list[GroupMember]()
    assert groups
    for rows in group_rows(collection, groups, ROWS_AT_ONCE):
        members += map(
            GroupMember,
            *names_of(collection, rows.entries),
            rows.numbers.tolist(),
            *names_of(collection, rows.representatives),
            groups.distance[rows.entries].tolist(),
            rows.is_kept.tolist(),
            collection.entries.formulas.take(rows.entries),
            *overlay_columns(rows.overlays, request.matching.for_groups, rows.is_turned),
        )
    return members


def find_components(inputs: Any, *, against: Any = None, **options: Any) -> list[ComponentMember]:
    """What `pdd dedup --components` writes: labels for splits that do not leak. The match defaults to "sites"."""
    with LibrarySession(Options(**options)) as session:
        findings = deduplicate(session.dedup_request(session.open_against(inputs, against), components=True), session)
    found = findings.components
    assert found
    numbers, sizes = found.numbers.tolist(), found.sizes[found.numbers - 1].tolist()
    return list(map(ComponentMember, *names_of(findings.collection, found.entries), numbers, sizes))


def write_kept(
    input: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    against: Any = None,
    keep_lowest: str | None = None,
    keep_highest: str | None = None,
    despite: str | Iterable[str] = (),
    trust_reference: bool = False,
    **options: Any,
) -> KeptCopy:
    """What `pdd dedup --write-kept` does: copy one file without the duplicates whose removal is shown to be safe."""
    preference, waivers = make_preference(keep_lowest, keep_highest), make_waivers(despite, trust_reference)
    with LibrarySession(Options(**options), preference) as session:
        inputs, path = session.open_against(input, against), os.fspath(output)
        if any(isinstance(each, Source) and each.kind == MEMORY for each in inputs.reference):
            raise ArgumentError("against must be files or stores: a structure in memory cannot stand for a record")
        copy = session.open_output(path, inputs.sole_dump(path))
        request = session.dedup_request(inputs, kept_copy=copy, waivers=waivers)
        kept_copy = deduplicate(request, session).kept_copy
        copy.commit()
    assert kept_copy
    return kept_copy


def compare_paired(a: Any, b: Any, *, match: str = "structure", **options: Any) -> PairedComparison:
    """What `pdd compare --paired` reports: each structure of a against its namesake in b, however far apart."""
    if unused := sorted({"within", "distinct"} & options.keys()):
        raise ArgumentError(f"compare_paired takes no {unused[0]}")
    given = Options(match=match, **options)
    with LibrarySession(given) as session:
        paired = compare_partners(session.open_sides(a=a, b=b), given.matching.for_pairs, session)
    pairs = [pair for records in paired.pieces() for pair in pairs_of(paired.collection, paired.criteria, records)]
    record = paired_record(paired)
    keys = ("match_rate", "mean_emd", "mean_rmsd", "only_in_a", "only_in_b", "without_overlay", "joined_by")
    summary = {key: record[key] for key in keys}
    return PairedComparison(pairs, paired.is_match.tolist(), **summary)
