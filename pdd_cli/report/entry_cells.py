"""How tables name entries and pairs: ids, formulas, sources and notes."""

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.overlays.pair_notes import spell_pair_notes
from pdd_cli.report.csv_rows import TextCells, choice_cells, escaped
from pdd_cli.runtime.arrays import Array, distinct_with_places
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.matches.match_table import load_match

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
    """Texts such as `a:disorder;b:label-mismatch;supercell`, and which of them each pair has."""
    texts, numbers = collection.entries.note_texts, collection.entries.note_numbers
    rests_on = pairs["overlay"]["notes"] if "overlay" in (pairs.dtype.names or ()) else np.zeros(len(pairs), np.uint8)
    shape = (len(texts), len(texts), len(notes.EMD_KINDS), 2, int(rests_on.max(initial=0)) + 1)
    parts = (numbers[pairs["a"]], numbers[pairs["b"]], pairs["emd_kind"], pairs["is_undecided"], rests_on)
    codes, places = distinct_with_places(np.ravel_multi_index(parts, shape))
    spelled = []
    for first, second, emd_kind, is_undecided, bits in zip(*np.unravel_index(codes, shape), strict=True):
        flags = [f"a:{flag}" for flag in texts[first].split(";") if flag]
        flags += [f"b:{flag}" for flag in texts[second].split(";") if flag]
        spelled.append(";".join(flags + own_notes(emd_kind, is_undecided) + spell_pair_notes(int(bits))))
    return spelled, places


def further_texts(overlays: Array, criteria: Criteria, is_turned: Array | None = None) -> list[list[str]]:
    """The columns that a match adds, such as `exchange`. `is_turned` marks the rows that name a pair's b first."""
    if not criteria.by_overlay:
        return []
    is_turned = np.zeros(len(overlays), bool) if is_turned is None else is_turned
    return load_match(criteria.match).further_cells(overlays, is_turned)
