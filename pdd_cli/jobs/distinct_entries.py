"""Finding the entries that reviewed pairs name."""

import operator
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from pdd_cli.errors import InputError
from pdd_cli.jobs.distinct_file import ReviewedPair
from pdd_cli.reading.text.normalising import normalise
from pdd_cli.runtime.arrays import chunks_of
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import ROWS_AT_ONCE

# What a spreadsheet makes of a letter outside its code page, of a long number, and of a name like a date.
_MANGLED = r".*[?\ufffd].*|\d[.,]?\d*E[+-]\d+|\d\d?([/.])\d\d?\1\d{2,4}|\d\d?-[A-Z][a-z]{2}(-\d+)?"


class Review(NamedTuple):
    """The reviewed pairs among the entries of a collection."""

    a: list[int]
    b: list[int]
    applied: int
    gone: int  # pairs with an id that no entry has
    gone_ids: list[str]


class _Name(NamedTuple):
    id: str
    source: str


def _plain(text: str) -> str:
    """The file's dashes, quotes and spaces are made plain as it is read, so the same is done to what it names."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", normalise(text.encode(errors="replace")).decode()).strip()


def _spellings(cell: str) -> set[str]:
    """A report puts an apostrophe before a name that looks like a formula, and a spreadsheet may keep it."""
    return {_plain(cell), _plain(cell.removeprefix("'"))}


def _ids(collection: Collection) -> Iterator[tuple[int, str]]:
    for some in chunks_of(np.flatnonzero(collection.is_active), ROWS_AT_ONCE):
        yield from zip(some.tolist(), collection.entries.ids.take(some), strict=True)


def _by_id(collection: Collection, names: set[_Name]) -> dict[_Name, set[int]]:
    """A source narrows an id down only if it is still among those that have the id, so a renamed folder is harmless."""
    entries_with: dict[str, list[int]] = {spelling: [] for name in names for spelling in _spellings(name.id)}
    for entry, id in _ids(collection):
        if (plain := _plain(id)) in entries_with:
            entries_with[plain].append(entry)
    found = {}
    for name in names:
        namesakes = {entry for spelling in _spellings(name.id) for entry in entries_with[spelling]}
        sources = _spellings(name.source)
        found[name] = {entry for entry in namesakes if _plain(collection.source_name(entry)) in sources} or namesakes
    return found


def _parts(id: str) -> list[str]:
    """The record's name, the file's and the folders', from the inside out, without suffixes or leading zeros."""
    from pdd_cli.jobs.partners import without_suffix  # a plain run does not load it

    parts = re.split("[/#]", without_suffix(_plain(id).removeprefix("'")))
    return [part.lstrip("0") if part.isdecimal() else part for part in reversed(parts)]


def _whole_path(name: _Name) -> list[str]:
    """The id of a structure in a named file starts with the end of its source."""
    inner, outer = _parts(name.id), _parts(name.source)
    return inner + (outer[1:] if outer[0] == inner[-1] else outer)


def _shared_parts(path: list[str], other: list[str]) -> int:
    return sum(takewhile(bool, map(operator.eq, path, other)))


def _may_be_one(id: str, other: str) -> bool:
    """Of two ids that end alike. A named record outlasts the name of its dump, and a numbered one does not."""
    is_named_record = "#" in id and "#" in other and not id.rpartition("#")[2].isdecimal()
    return is_named_record or all(map(operator.eq, _parts(id), _parts(other)))


def _best_fit(name: _Name, candidates: dict[int, _Name]) -> set[int]:
    """The entries whose paths share the longest end with this one, if they all have one id."""
    path = _whole_path(name)
    shared = {
        entry: _shared_parts(path, _whole_path(candidate))
        for entry, candidate in candidates.items()
        if _may_be_one(name.id, candidate.id)
    }
    longest = max(shared.values(), default=0)
    best = {entry for entry, length in shared.items() if length == longest}
    return best if len({candidates[entry].id for entry in best}) == 1 else set()


def _by_end(collection: Collection, names: set[_Name]) -> dict[_Name, set[int]]:
    """An id changes with the way that its input is named, and people type `mp-149` for `all.json#mp-149`."""
    ends = {_parts(name.id)[0] for name in names}
    candidates: dict[str, dict[int, _Name]] = defaultdict(dict)
    for entry, id in _ids(collection):
        if (end := _parts(id)[0]) in ends:
            candidates[end][entry] = _Name(id, collection.source_name(entry))
    return {name: _best_fit(name, candidates[_parts(name.id)[0]]) for name in names}


def _refuse_mangled(gone_ids: list[str]) -> None:
    for id in gone_ids:
        if re.fullmatch(_MANGLED, id):
            raise InputError(
                f"the file for --distinct names {id!r}, which no structure has and a spreadsheet seems to have "
                "changed; keep the ids as text, and save it as CSV UTF-8"
            )


def find_reviewed(collection: Collection, pairs: Sequence[ReviewedPair]) -> Review:
    named = {(_Name(pair.id_a, pair.source_a), _Name(pair.id_b, pair.source_b)) for pair in pairs}
    entries = _by_id(collection, {name for pair in named for name in pair})
    if missing := {name for name, found in entries.items() if not found}:
        entries |= _by_end(collection, missing)
    gone_ids = sorted({name.id for name in missing if not entries[name]})
    _refuse_mangled(gone_ids)
    applied = [(entries[first], entries[second]) for first, second in named if entries[first] and entries[second]]
    a = [first for firsts, seconds in applied for first in firsts for _ in seconds]
    b = [second for firsts, seconds in applied for _ in firsts for second in seconds]
    return Review(a, b, len(applied), len(named) - len(applied), gone_ids)
