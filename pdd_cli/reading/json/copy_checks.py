"""What would make a copy of a JSON file say something else than the file, although each kept record is as it was."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from pdd_cli.reading.files.name_set import NameSet
from pdd_cli.reading.json.json_limits import MAX_COLUMNS
from pdd_cli.reading.json.spans import LIST, OBJECT, Span, key_of
from pdd_cli.reading.records import broken

_ABOUT_THE_FILE = ("meta", "links", "included", "schema")  # in the replies of APIs, and in pandas' `table`
_DEEPEST_LIST = 3  # objects around it, as in `{"labels": {"dft": {"energy": [...]}}}`


def _lists_in(value: Span, depth: int = 0) -> Iterator[Span]:
    if value.key in _ABOUT_THE_FILE:
        return
    if value.opener == LIST:
        yield value
    elif value.opener == OBJECT and depth < _DEEPEST_LIST:
        for member in value.items(MAX_COLUMNS):
            yield from _lists_in(member, depth + 1)


@dataclass
class Lengths:
    """Of the lists in one collection. One that is as long as a list of records may have a value for each of them."""

    shortened: set[int] = field(default_factory=set)  # of lists of records that lose some, and keep some
    unchanged: dict[int, str] = field(default_factory=dict)  # of lists without structures, with a key for each

    def add_lists_in(self, value: Span) -> None:
        self.unchanged |= {each.count(): each.key for each in _lists_in(value)}

    def require_in_step(self) -> None:
        for length in self.shortened.intersection(self.unchanged):
            name = repr(self.unchanged[length]) if self.unchanged[length] else "a list"
            raise broken(
                f"{name} has an item for each of {length:,} structures, and would be out of step with those that stay; "
                "put each item into its structure's record, or into a table with nothing but equally long columns"
            )


class WrittenKeys:
    """Of two members with one key, a JSON reader sees only the last. The first may be all that is left of a crystal."""

    def __init__(self) -> None:
        self._keys = NameSet()
        self._repeated: str | None = None

    def add(self, collection: int, label: bytes) -> None:
        if label and not self._keys.add(f"{collection} {key_of(label)}"):
            self._repeated = key_of(label)

    def require_unique(self) -> None:
        if self._repeated is not None:
            raise broken(f"the key {self._repeated!r} occurs twice, and other programs read only the last; rename one")
