"""The smaller CSV tables: groups and nearest neighbours."""

from collections.abc import Iterator

import numpy as np

from pdd_cli.arrays import Array
from pdd_cli.report.pairs import pair_notes
from pdd_cli.report.text import csv_lines, decimals_for
from pdd_cli.search.collection import Collection
from pdd_cli.search.groups import Groups

NEAREST_HEADER = (
    b"query_id,rank,id,emd,ada_distance,cell_distance,same_composition,same_sites,"
    b"query_formula,formula,query_source,source,notes\n"
)


def nearest_rows(collection: Collection, pairs: Array, threshold: float) -> bytes:
    ids, formulas, notes, digits = collection.ids, collection.formulas, collection.notes, decimals_for(threshold)
    return csv_lines(
        [
            *(ids[a], rank, ids[b]),
            *(f"{value:.{digits}f}" for value in (emd, ada, cell)),
            *(str(flag).lower() for flag in (composition, sites)),
            *(formulas[a], formulas[b], collection.source_name(a), collection.source_name(b)),
            pair_notes(notes[a], notes[b], kind),
        ]
        for rank, (a, b, emd, ada, cell, composition, sites, kind) in enumerate(pairs.tolist(), 1)
    )


def group_table(collection: Collection, groups: Groups, threshold: float) -> Iterator[bytes]:
    """Each checked structure, and the reference entries that represent one. A group starts with its representative."""
    yield b"id,source,group,representative,representative_source,distance,keep,formula\n"
    listed = collection.active & (np.arange(len(collection)) < collection.checked)
    listed[groups.representative[listed]] = True
    entries = np.flatnonzero(listed)
    leaders, rank, digits = groups.representative[entries], collection.rank, decimals_for(threshold)
    order = np.lexsort((rank[entries], entries != leaders, rank[leaders]))
    table = np.column_stack([entries[order], leaders[order], np.cumsum(entries[order] == leaders[order])])
    for at in range(0, len(table), 10_000):
        yield csv_lines(
            [
                *(collection.ids[entry], collection.source_name(entry), number),
                *(collection.ids[leader], collection.source_name(leader), f"{groups.distance[entry]:.{digits}f}"),
                *(str(entry == leader).lower(), collection.formulas[entry]),
            ]
            for entry, leader, number in table[at : at + 10_000].tolist()
        )
