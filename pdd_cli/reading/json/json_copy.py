"""The text of a JSON file without its dropped records."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from pdd_cli.reading.json.json_tables import Table
from pdd_cli.reading.json.nesting import names_a_field
from pdd_cli.reading.json.parts import Kind, Part

_NUMBER_AS_KEY = re.compile(rb'"(\d{1,18})"\s*:\s*')
_LIST_OF_NUMBERS = re.compile(rb"\[[\d\s,]*+\]")
_NUMBER = re.compile(rb"\d++")


@dataclass
class _Collection:
    """It is written when its first item is, so that one which has lost all its records can be left out."""

    opening: Part | None = None  # until it is written
    first_separator: bytes | None = None  # which has no comma, and goes to the first item that is written
    has_items: bool = False
    has_lost_records: bool = False
    dropped_numbers: set[int] = field(default_factory=set)  # the keys of dropped records, where they are numbers

    def separator_for(self, own: bytes) -> bytes:
        had_items, self.has_items = self.has_items, True
        return own if had_items or self.first_separator is None else self.first_separator


def _without_numbers(part: Part, dropped: set[int]) -> bytes | memoryview:
    """ASE's database lists the keys of its rows again, under `ids`."""
    if not (dropped and part.label.startswith(b'"ids"') and _LIST_OF_NUMBERS.fullmatch(part.text)):
        return part.text
    numbers = (found[0] for found in _NUMBER.finditer(part.text))
    return b"[%s]" % b", ".join(number for number in numbers if len(number) > 18 or int(number) not in dropped)


def _openings(nest: list[_Collection]) -> Iterator[bytes | memoryview]:
    for outer, inner in pairwise(nest):
        if inner.opening:
            yield from (outer.separator_for(inner.opening.separator), inner.opening.label, inner.opening.text)
            inner.opening = None


def _is_needed(opening: Part) -> bool:
    """A member such as `data` stays even if it is left empty, since the file's readers ask for it."""
    return names_a_field(opening.label.decode(errors="replace"))


def kept_text(parts: Iterable[Part | Table], keeps: Callable[[Part], bool]) -> Iterator[bytes | memoryview]:
    nest = [_Collection()]
    for part in parts:
        collection = nest[-1]
        if isinstance(part, Part) and part.kind is Kind.CLOSING:
            opening = collection.opening
            if opening and collection.has_lost_records and len(nest) > 2 and not _is_needed(opening):
                nest[-2].has_lost_records = True
            else:
                yield from (*_openings(nest), part.separator, part.text)
            nest.pop()
            continue
        if isinstance(part, Part) and part.kind is Kind.SPACE:
            yield from (*_openings(nest), part.text)
            continue
        if collection.first_separator is None:
            collection.first_separator = part.separator
        if isinstance(part, Table):
            yield from (*_openings(nest), collection.separator_for(part.separator), part.label)
            yield from part.without_rows(bytes(map(keeps, part.rows())))
        elif part.kind is Kind.OPENING:
            nest.append(_Collection(part))
        elif part.kind is Kind.OTHER or not part.text or keeps(part):
            yield from (*_openings(nest), collection.separator_for(part.separator), part.label)
            yield _without_numbers(part, collection.dropped_numbers)
        else:
            collection.has_lost_records = True
            if number := _NUMBER_AS_KEY.fullmatch(part.label):
                collection.dropped_numbers.add(int(number[1]))
