"""How tables name entries and pairs: ids, formulas, sources and notes."""

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.report.csv_rows import TextCells, choice_cells, escaped
from pdd_cli.runtime.arrays import Array, distinct_with_places
from pdd_cli.search.collection.collection import Collection

OVERLAY_UNDECIDED = "overlay-undecided"


class EntryCells:
    """The cells of a column of entries. Each text is fetched once, however many rows have it."""

    def __init__(self, collection: Collection, entries: Array) -> None:
        distinct, places = distinct_with_places(entries)
        sources, source_places = np.unique(collection.entries.sources[distinct], return_inverse=True)
        self.ids = TextCells(escaped(collection.entries.ids.take_packed(distinct)), places)
        self.formulas = TextCells(collection.entries.formulas.take_packed(distinct), places)
        self.sources = choice_cells([collection.source_names[source] for source in sources], source_places[places])


def own_notes(emd_kind: int, is_undecided: bool) -> list[str]:
    """The flags of a pair itself."""
    return list(filter(None, [notes.EMD_KINDS[emd_kind], OVERLAY_UNDECIDED if is_undecided else ""]))


def pair_notes(collection: Collection, pairs: Array) -> tuple[list[str], Array]:
    """Texts such as `a:disorder;b:label-mismatch`, and which of them each pair has."""
    texts, numbers = collection.entries.note_texts, collection.entries.note_numbers
    shape = (len(texts), len(texts), len(notes.EMD_KINDS), 2)
    parts = (numbers[pairs["a"]], numbers[pairs["b"]], pairs["emd_kind"], pairs["is_undecided"])
    codes, places = distinct_with_places(np.ravel_multi_index(parts, shape))
    spelled = []
    for first, second, emd_kind, is_undecided in zip(*np.unravel_index(codes, shape), strict=True):
        flags = [f"a:{flag}" for flag in texts[first].split(";") if flag]
        flags += [f"b:{flag}" for flag in texts[second].split(";") if flag]
        spelled.append(";".join(flags + own_notes(emd_kind, is_undecided)))
    return spelled, places
