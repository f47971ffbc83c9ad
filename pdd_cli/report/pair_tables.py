"""The CSV tables of a search: pairs, nearest entries and groups."""

from collections.abc import Iterator

import numpy as np

from pdd_cli.report.csv_rows import Cells, NumberCells, choice_cells, flag_cells, format_rows
from pdd_cli.report.entry_cells import EntryCells, pair_notes
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.groups import Groups
from pdd_cli.search.pair_records import MEASURED, MEASURES

PAIR_COLUMNS = (
    "id_a,id_b,emd,ada_distance,cell_distance,same_composition,same_sites,formula_a,formula_b,source_a,source_b,notes"
)
NEAREST_COLUMNS = (
    "query_id,rank,id,emd,ada_distance,cell_distance,same_composition,same_sites,"
    "query_formula,formula,query_source,source,notes"
)
GROUP_COLUMNS = "id,source,group,representative,representative_source,distance,keep,formula"
OVERLAY_COLUMNS = (*MEASURES, "mirror")

OVERLAY_DECIMALS = 6
ROWS_IN_PIECE = 25_000


def header(columns: str, with_overlays: bool) -> bytes:
    return ",".join([columns, *(OVERLAY_COLUMNS if with_overlays else ())]).encode() + b"\n"


def _overlay_cells(overlays: Array) -> list[Cells]:
    measures = [NumberCells(overlays[name], OVERLAY_DECIMALS) for name in MEASURES]
    return [*measures, flag_cells(overlays["mirror"], is_empty=np.isnan(overlays["rmsd"]))]


def _pair_cells(collection: Collection, pairs: Array, decimals: int) -> list[Cells]:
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
        *(_overlay_cells(pairs["overlay"]) if "overlay" in (pairs.dtype.names or ()) else ()),
    ]


def pair_rows(collection: Collection, decimals: int, pairs: Array) -> memoryview:
    return format_rows(_pair_cells(collection, pairs, decimals))


def nearest_rows(collection: Collection, decimals: int, pairs: Array) -> memoryview:
    """For the pairs of one query, the nearest first."""
    query_ids, *others = _pair_cells(collection, pairs, decimals)
    return format_rows([query_ids, NumberCells(np.arange(1, len(pairs) + 1), 0), *others])


def _overlays_of(groups: Groups, entries: Array, is_kept: Array) -> Array:
    """A representative lies on itself exactly."""
    overlays = np.zeros(len(entries), MEASURED)
    overlays[~is_kept] = groups.overlays.take(np.searchsorted(groups.members, entries[~is_kept]))
    return overlays


def group_table(
    collection: Collection, groups: Groups, decimals: int, with_overlays: bool
) -> Iterator[bytes | memoryview]:
    """Each checked structure, and the reference entries that represent one. A group starts with its representative."""
    yield header(GROUP_COLUMNS, with_overlays)
    is_listed = collection.is_active.copy()
    is_listed[collection.own.stop :] = False
    is_listed[groups.representative[groups.members]] = True
    listed, rank = np.flatnonzero(is_listed).astype(np.int32), collection.rank
    place_in_group = np.where(groups.representative[listed] == listed, -1, rank[listed]).astype(np.int32)
    listed = listed[np.lexsort((place_in_group, rank[groups.representative[listed]]))]
    groups_so_far = 0
    for entries in chunks_of(listed, ROWS_IN_PIECE):
        is_kept = groups.representative[entries] == entries
        own, leaders = EntryCells(collection, entries), EntryCells(collection, groups.representative[entries])
        numbers = groups_so_far + np.cumsum(is_kept)
        groups_so_far = numbers[-1]
        yield format_rows(
            [
                own.ids,
                own.sources,
                NumberCells(numbers, 0),
                leaders.ids,
                leaders.sources,
                NumberCells(groups.distance[entries], decimals),
                flag_cells(is_kept),
                own.formulas,
                *(_overlay_cells(_overlays_of(groups, entries, is_kept)) if with_overlays else ()),
            ]
        )
