"""`--distinct`: the pairs that a curator has reviewed and found to be different."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pdd_cli.errors import ArgumentError, InputError, cause
from pdd_cli.reading.text.normalising import normalise

# The columns that name a pair in the tables of pairs, of nearest entries and of groups.
_HEADERS = (
    ("id_a", "id_b", "source_a", "source_b"),
    ("query_id", "id", "query_source", "source"),
    ("id", "representative", "source", "representative_source"),
)
_DELIMITERS = ",;\t|"
_HEADER_LINES = 20  # a title or empty rows may come first


class ReviewedPair(NamedTuple):
    id_a: str
    id_b: str
    source_a: str = ""
    source_b: str = ""


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().lower().replace(" ", "_") for cell in cells]


def _header(lines: Sequence[str]) -> tuple[int, str, list[int | None]] | None:
    """Its line, its delimiter, and the place of each column of a ReviewedPair."""
    for number, line in enumerate(lines[:_HEADER_LINES]):
        for delimiter in _DELIMITERS:
            cells = _cells(line, delimiter)
            for names in _HEADERS:
                if names[0] in cells and names[1] in cells:
                    return number, delimiter, [cells.index(name) if name in cells else None for name in names]
    return None


def _parse(text: str) -> list[ReviewedPair]:
    """Rows that were copied without their header have the ids in their first two columns."""
    lines = io.StringIO(text).readlines()
    usual_delimiter = max(_DELIMITERS, key=text.count)
    header_line, delimiter, columns = _header(lines) or (-1, usual_delimiter, [0, 1, None, None])
    reader = csv.reader(lines[header_line + 1 :], delimiter=delimiter, skipinitialspace=True)
    pairs = []
    for row in reader:
        pair = ReviewedPair(*(row[at] if at is not None and at < len(row) else "" for at in columns))
        if (pair.id_a, pair.id_b) == ("id", "source"):
            raise ValueError("it lists single structures, and has no columns id_a and id_b")
        is_header = (pair.id_a, pair.id_b) in [names[:2] for names in _HEADERS]  # of a second report, pasted below
        if pair.id_a.strip() and pair.id_b.strip():
            pairs += [] if is_header else [pair]
        elif any(map(str.strip, row)):
            raise ValueError(f"line {header_line + 1 + reader.line_num} does not have two ids, under id_a and id_b")
    return pairs


def read_reviewed(path: str) -> list[ReviewedPair]:
    if path == "-":
        raise ArgumentError("--distinct takes a file; for standard input, name /dev/stdin")
    try:
        data = Path(path).read_bytes()
        if data.startswith((b"PK", b"\xd0\xcf")):
            raise ValueError("it is a workbook; save it as CSV")
        return _parse(normalise(data).decode(errors="replace"))
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read the reviewed pairs in {path}: {cause(error)}") from None
