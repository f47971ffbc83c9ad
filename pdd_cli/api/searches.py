"""The duplicate and nearest searches of the command line, as functions.

`inputs` and its like are a path (of a store, folder, CIF, archive or table), an open Store, a structure in memory,
or a list of any of these. Work runs on `jobs` threads, by default one per usable core; no process is started.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pdd_cli import tolerances
from pdd_cli.api.library_session import Distinct, LibrarySession, options_among
from pdd_cli.api.rows import Pair, pairs_of
from pdd_cli.api.structures import OnSkip
from pdd_cli.jobs.dedup import deduplicate
from pdd_cli.jobs.query import QueryRequest, query
from pdd_cli.settings import Settings, require_count


def find_duplicates(
    inputs: Any,
    *,
    against: Any = None,
    threshold: float | None = None,
    exact: bool = False,
    invariant: str = "pda",
    q: float = math.inf,
    match: str = "geometry",
    overlay: bool = False,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: str = "same",
    ignore_elements: str | Iterable[str] = (),
    within: Mapping[str, float] | None = None,
    distinct: Distinct = None,
    settings: Settings | None = None,
    format: str | None = None,
    include: Sequence[str] = (),
    structure_key: str | None = None,
    cif_column: str | None = None,
    id_column: str | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> Iterator[Pair]:
    """The pairs that `pdd dedup` reports, in the same order. The search runs now, and its results stream.

    The threshold defaults to 0.01, to 1e-10 if `exact`, and to none for the matches structure, material and type.
    With those, or with `overlay`, each is an OverlaidPair. `settings` default to those of the stores.
    `within` has a tolerance for each field in which a pair must agree, such as `{"energy/atom": 0.005}`.
    `distinct` is a CSV of reviewed pairs, or pairs of ids. `format` to `id_column` are as for `read`.
    A file that cannot be read raises InputError, unless `on_skip` is given to be called with its Skip.
    """
    with LibrarySession(options_among(locals())) as session:
        findings = deduplicate(session.dedup_request(session.open_against(inputs, against), pairs=True), session)
    collection, criteria = findings.collection, findings.matching.for_pairs
    return (pair for records in findings.pairs or () for pair in pairs_of(collection, criteria, records))


def find_nearest(
    queries: Any,
    reference: Any,
    n: int = 5,
    *,
    threshold: float | None = None,
    invariant: str = "pda",
    q: float = math.inf,
    match: str = "geometry",
    overlay: bool = False,
    max_shift: float = tolerances.MAX_SHIFT,
    max_strain: float = tolerances.MAX_STRAIN,
    max_volume_change: float = tolerances.MAX_VOLUME_CHANGE,
    mirrors: str = "same",
    ignore_elements: str | Iterable[str] = (),
    settings: Settings | None = None,
    format: str | None = None,
    include: Sequence[str] = (),
    structure_key: str | None = None,
    cif_column: str | None = None,
    id_column: str | None = None,
    jobs: int | None = None,
    on_skip: OnSkip = None,
) -> list[Pair]:
    """What `pdd query` reports: for each query (side a) its n nearest in the reference (side b), nearest first.

    By geometry or composition, the threshold affects only `same_sites`. The rest is as for `find_duplicates`.
    """
    require_count("n", n)
    options = options_among(locals())
    with LibrarySession(options) as session:
        found = query(
            QueryRequest(session.open_sides(queries=queries, reference=reference), options.matching, n), session
        )
        criteria = found.matching.for_pairs
        return [pair for records in found.by_query for pair in pairs_of(found.collection, criteria, records)]
