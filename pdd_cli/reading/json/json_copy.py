"""The text of a JSON file without its dropped records."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count, pairwise

from pdd_cli.reading.json.copy_checks import Lengths, WrittenKeys
from pdd_cli.reading.json.json_tables import Table
from pdd_cli.reading.json.nesting import names_a_field
from pdd_cli.reading.json.parts import Kind, Part
from pdd_cli.reading.json.spans import LIST, key_of

_NUMBER_AS_KEY = re.compile(rb'"(\d{1,18})"\s*:\s*')
_LIST_OF_NUMBERS = re.compile(rb"\[[\d\s,]*+\]")
_NUMBER = re.compile(rb"\d++")

_Text = bytes | memoryview


@dataclass
class _Collection:
    """It is written when its first item is, so that one which has lost all its records can be left out."""

    number: int
    opening: Part | None = None  # until it is written
    key: str = ""
    is_list: bool = False
    size: int = 0  # in items, dropped or not
    has_structures: bool = False
    lengths: Lengths = field(default_factory=Lengths)
    first_separator: bytes | None = None  # which has no comma, and goes to the first item that is written
    has_items: bool = False
    has_lost_records: bool = False
    dropped_numbers: set[int] = field(default_factory=set)  # the keys of dropped records, where they are numbers

    def separator_for(self, own: bytes) -> bytes:
        had_items, self.has_items = self.has_items, True
        return own if had_items or self.first_separator is None else self.first_separator


def _without_numbers(part: Part, dropped: set[int]) -> _Text:
    """ASE's database lists the keys of its rows again, under `ids`."""
    if not (dropped and part.label.startswith(b'"ids"') and _LIST_OF_NUMBERS.fullmatch(part.text)):
        return part.text
    numbers = (found[0] for found in _NUMBER.finditer(part.text))
    return b"[%s]" % b", ".join(number for number in numbers if len(number) > 18 or int(number) not in dropped)


def _is_needed(opening: Part) -> bool:
    """A member such as `data` stays even if it is left empty, since the file's readers ask for it."""
    return names_a_field(opening.label.decode(errors="replace"))


class _Copier:
    def __init__(self, keeps: Callable[[Part], bool]) -> None:
        self._keeps, self._nest, self._numbers = keeps, [_Collection(0)], count(1)
        self._keys, self._has_lost_records = WrittenKeys(), False

    def _openings(self) -> Iterator[_Text]:
        for outer, inner in pairwise(self._nest):
            if inner.opening:
                self._keys.add(outer.number, inner.opening.label)
                yield from (outer.separator_for(inner.opening.separator), inner.opening.label, inner.opening.text)
                inner.opening = None

    def _before(self, item: Part | Table) -> Iterator[_Text]:
        yield from self._openings()
        self._keys.add(self._nest[-1].number, item.label)
        yield from (self._nest[-1].separator_for(item.separator), item.label)

    def _close(self, closing: Part) -> Iterator[_Text]:
        *_, outer, closed = self._nest
        opening = closed.opening
        if opening and closed.has_lost_records and len(self._nest) > 2 and not _is_needed(opening):
            outer.has_lost_records = True
        else:
            yield from (*self._openings(), closing.separator, closing.text)
        self._nest.pop()
        closed.lengths.require_in_step()
        outer.lengths.shortened |= closed.lengths.shortened
        outer.has_structures |= closed.has_structures
        if closed.is_list and closed.has_lost_records and not opening:
            outer.lengths.shortened.add(closed.size)
        elif closed.is_list and not closed.has_structures:
            outer.lengths.unchanged[closed.size] = closed.key

    def _table(self, table: Table) -> Iterator[_Text]:
        collection, kept = self._nest[-1], bytes(map(self._keeps, table.rows()))
        collection.has_structures = True
        self._has_lost_records |= not all(kept)
        if any(kept) and not all(kept) and table.columns[0].opener == LIST:
            own = Lengths({len(kept)})
            for other in table.other_objects():
                own.add_lists_in(other)
            own.require_in_step()
            collection.lengths.shortened |= own.shortened
        yield from self._before(table)
        yield from table.without_rows(kept)

    def _value(self, part: Part) -> Iterator[_Text]:
        collection = self._nest[-1]
        if part.span is None or part.span.marks:
            collection.has_structures = True
        elif part.kind is Kind.OTHER or part.span.opener == LIST:
            collection.lengths.add_lists_in(part.span)
        if part.kind is Kind.OTHER or not part.text or self._keeps(part):
            yield from self._before(part)
            yield _without_numbers(part, collection.dropped_numbers)
            return
        collection.has_lost_records = self._has_lost_records = True
        if number := _NUMBER_AS_KEY.fullmatch(part.label):
            collection.dropped_numbers.add(int(number[1]))

    def _item(self, part: Part | Table) -> Iterator[_Text]:
        collection = self._nest[-1]
        if collection.first_separator is None:
            collection.first_separator = part.separator
        collection.size += isinstance(part, Table) or part.kind is not Kind.OTHER or part.span is not None
        if isinstance(part, Table):
            yield from self._table(part)
        elif part.kind is Kind.OPENING:
            self._nest.append(_Collection(next(self._numbers), part, key_of(part.label), part.text[0] == LIST))
        else:
            yield from self._value(part)

    def text(self, parts: Iterable[Part | Table]) -> Iterator[_Text]:
        for part in parts:
            if isinstance(part, Table) or part.kind not in (Kind.CLOSING, Kind.SPACE):
                yield from self._item(part)
            elif part.kind is Kind.CLOSING:
                yield from self._close(part)
            else:
                yield from (*self._openings(), part.text)
        self._nest[0].lengths.require_in_step()
        if self._has_lost_records:
            self._keys.require_unique()


def kept_text(parts: Iterable[Part | Table], keeps: Callable[[Part], bool]) -> Iterator[_Text]:
    """Raises Unreadable if the copy would say something else of the records that stay."""
    return _Copier(keeps).text(parts)
