"""The CSV report, formatted by a kernel so that millions of rows take seconds."""

from typing import NamedTuple

import numpy as np

from pdd_cli import notes
from pdd_cli.arrays import Array, Int64_1D, Int64_2D, UInt8_1D
from pdd_cli.compiled.jit import kernel
from pdd_cli.compiled.writing import Texts, pack, write_decimal, write_text
from pdd_cli.report.text import csv_field, decimals_for
from pdd_cli.search.collection import Collection

HEADER = (
    b"id_a,id_b,emd,ada_distance,cell_distance,same_composition,same_sites,"
    b"formula_a,formula_b,source_a,source_b,notes\n"
)
_NUMBERS = range(2, 5)  # these fields are numbers; the others are places in a table of texts
_FIELDS = HEADER.count(b",") + 1
_FIRST_NUMBER, _LAST_NUMBER = _NUMBERS[0], _NUMBERS[-1]


@kernel
def _format(fields: Int64_2D, texts: Texts, decimals: int, out: UInt8_1D) -> int:
    at = 0
    for row in range(fields.shape[1]):
        for field in range(_FIELDS):
            if _FIRST_NUMBER <= field <= _LAST_NUMBER:
                at = write_decimal(out, at, fields[field, row], decimals)
            else:
                at = write_text(out, at, texts, fields[field, row])
            out[at] = ord(",") if field < _FIELDS - 1 else ord("\n")
            at += 1
    return at


def pair_notes(first: str, second: str, kind: int) -> str:
    """Such as `a:disorder;b:label-mismatch`."""
    flags = [f"{side}:{flag}" for side, own in (("a", first), ("b", second)) for flag in own.split(";") if flag]
    return ";".join([*flags, *filter(None, [notes.EMD_KINDS[kind]])])


class PairFormatter:
    """Spells each name once, however many pairs it is in."""

    def __init__(self, collection: Collection, threshold: float) -> None:
        self._collection, self._decimals = collection, decimals_for(threshold)
        self._notes = sorted(set(collection.notes))
        self._places: dict[str, int] = {}
        self._texts = pack([])
        self._of_entry = np.full((4, len(collection)), -1, np.int64)  # id, formula, source, notes
        self._enter(["false", "true"])

    def _enter(self, texts: list[str]) -> Int64_1D:
        new = [text for text in dict.fromkeys(texts) if text not in self._places]
        if new:
            self._places.update(zip(new, range(len(self._places), len(self._places) + len(new)), strict=True))
            more, (data, starts) = pack([csv_field(text).encode() for text in new]), self._texts
            self._texts = Texts(
                np.concatenate([data, more.data]), np.concatenate([starts, more.starts[1:] + len(data)])
            )
        return np.array([self._places[text] for text in texts], np.int64)

    def prepare(self, pairs: Array) -> "Rows":
        """The part of formatting that needs the GIL. `format_rows` does the rest, on any thread."""
        collection, a, b = self._collection, pairs["a"], pairs["b"]
        ids, formulas, sources, flags = self._of_entry
        new = np.unique(np.concatenate([a[ids[a] < 0], b[ids[b] < 0]])).tolist()
        ids[new] = self._enter([collection.ids[entry] for entry in new])
        formulas[new] = self._enter([collection.formulas[entry] for entry in new])
        sources[new] = self._enter([collection.source_name(entry) for entry in new])
        flags[new] = np.searchsorted(self._notes, [collection.notes[entry] for entry in new]) if new else []
        shape = (len(self._notes), len(self._notes), len(notes.EMD_KINDS))
        codes = np.ravel_multi_index((flags[a], flags[b], pairs["kind"]), shape)
        kinds = np.unique(codes)
        spelled = [
            pair_notes(self._notes[i], self._notes[j], kind)
            for i, j, kind in zip(*np.unravel_index(kinds, shape), strict=True)
        ]
        numbers = [
            np.minimum(pairs[name] * 10.0**self._decimals + 0.5, 9e18)
            for name in ("emd", "ada_distance", "cell_distance")
        ]
        fields = [
            ids[a],
            ids[b],
            *numbers,
            pairs["same_composition"],
            pairs["same_sites"],
            formulas[a],
            formulas[b],
            sources[a],
            sources[b],
            self._enter(spelled)[np.searchsorted(kinds, codes)],
        ]
        return Rows(np.array(fields, np.int64), self._texts, self._decimals)


class Rows(NamedTuple):
    fields: Int64_2D
    texts: Texts
    decimals: int


def format_rows(rows: Rows) -> memoryview:
    lengths = np.diff(rows.texts.starts)
    size = sum(lengths[column].sum() for field, column in enumerate(rows.fields) if field not in _NUMBERS)
    out = np.empty(size + rows.fields.shape[1] * (_FIELDS + 21 * len(_NUMBERS)), np.uint8)
    return out[: _format(*rows, out)].data
