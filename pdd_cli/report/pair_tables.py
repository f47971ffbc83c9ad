"""The CSV tables of a search: pairs, nearest entries, groups and components."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pdd_cli.report.csv_rows import Cells, NumberCells, choice_cells, flag_cells, format_rows
from pdd_cli.report.entry_cells import EntryCells, further_texts, pair_notes
from pdd_cli.report.group_rows import group_rows
from pdd_cli.report.text import decimals_for
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.groups import Groups
from pdd_cli.search.matches.match_table import load_match
from pdd_cli.search.pair_records import MEASURES

if TYPE_CHECKING:
    from pdd_cli.search.components import Components

PAIR_COLUMNS = (
    "id_a,id_b,emd,ada_distance,cell_distance,same_composition,same_sites,formula_a,formula_b,source_a,source_b,notes"
)
NEAREST_COLUMNS = (
    "query_id,rank,id,emd,ada_distance,cell_distance,same_composition,same_sites,"
    "query_formula,formula,query_source,source,notes"
)
GROUP_COLUMNS = "id,source,group,representative,representative_source,distance,keep,formula"
COMPONENT_COLUMNS = "id,source,component,size"
OVERLAY_COLUMNS = (*MEASURES, "mirror")

OVERLAY_DECIMALS = 6
ROWS_IN_PIECE = 25_000


def header(columns: str, criteria: Criteria, with_overlays: bool) -> bytes:
    further = load_match(criteria.match).further_columns if criteria.by_overlay else ()
    return ",".join([columns, *((*OVERLAY_COLUMNS, *further) if with_overlays else ())]).encode() + b"\n"


def _overlay_cells(overlays: Array, criteria: Criteria, is_turned: Array | None = None) -> list[Cells]:
    measures = [NumberCells(overlays[name], OVERLAY_DECIMALS) for name in MEASURES]
    further = [choice_cells(texts, np.arange(len(texts))) for texts in further_texts(overlays, criteria, is_turned)]
    return [*measures, flag_cells(overlays["mirror"], is_empty=np.isnan(overlays["rmsd"])), *further]


def _pair_cells(collection: Collection, pairs: Array, criteria: Criteria) -> list[Cells]:
    decimals = decimals_for(criteria.threshold)
    a, b = EntryCells(collection, pairs["a"]), EntryCells(collection, pairs["b"])
    return [
        a.ids,
        b.ids,
        *(NumberCells(pairs[name], decimals) for name in ("emd", "ada_distance", "cell_distance")),
        flag_cells(pairs["same_composition"]),
        flag_cells(pairs["same_sites"]),
        a.formulas,
        b.formulas,
        a.sources,
        b.sources,
        choice_cells(*pair_notes(collection, pairs)),
        *(_overlay_cells(pairs["overlay"], criteria) if "overlay" in (pairs.dtype.names or ()) else ()),
    ]


def pair_rows(collection: Collection, criteria: Criteria, pairs: Array) -> memoryview:
    return format_rows(_pair_cells(collection, pairs, criteria))


def nearest_rows(collection: Collection, criteria: Criteria, pairs: Array) -> memoryview:
    """For the pairs of one query, the nearest first."""
    query_ids, *others = _pair_cells(collection, pairs, criteria)
    return format_rows([query_ids, NumberCells(np.arange(1, len(pairs) + 1), 0), *others])


def group_table(
    collection: Collection, groups: Groups, criteria: Criteria, with_overlays: bool
) -> Iterator[bytes | memoryview]:
    yield header(GROUP_COLUMNS, criteria, with_overlays)
    for rows in group_rows(collection, groups, ROWS_IN_PIECE):
        own, leaders = EntryCells(collection, rows.entries), EntryCells(collection, rows.representatives)
        yield format_rows(
            [
                own.ids,
                own.sources,
                NumberCells(rows.numbers, 0),
                leaders.ids,
                leaders.sources,
                NumberCells(groups.distance[rows.entries], decimals_for(criteria.threshold)),
                flag_cells(rows.is_kept),
                own.formulas,
                *(_overlay_cells(rows.overlays, criteria, rows.is_turned) if with_overlays else ()),
            ]
        )


def component_table(collection: Collection, components: "Components") -> Iterator[bytes | memoryview]:
    yield COMPONENT_COLUMNS.encode() + b"\n"
    pieces = (chunks_of(column, ROWS_IN_PIECE) for column in (components.entries, components.numbers))
    for entries, numbers in zip(*pieces, strict=True):
        own, sizes = EntryCells(collection, entries), components.sizes[numbers - 1]
        yield format_rows([own.ids, own.sources, NumberCells(numbers, 0), NumberCells(sizes, 0)])
