"""The parts that a stream of JSON is cut into."""

from enum import Enum
from typing import NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.reading.json.spans import Span


class Kind(Enum):
    RECORD = "becomes a structure or a skip"
    OTHER = "a header, another member of an object, or the rest of a broken record"
    OPENING = "the bracket that opens a collection of records"
    CLOSING = "the bracket that closes it"
    SPACE = "white space, or a byte-order mark"


class Part(NamedTuple):
    """The separators, labels and texts of all of a file's parts, in order, are the whole file."""

    kind: Kind
    separator: bytes  # a comma and white space
    label: bytes  # the key and the colon, in an object
    text: bytes | memoryview
    name: str = ""
    span: Span | None = None  # unless it is a small record that is plain
    fault: Unreadable | None = None  # why a record is not worth parsing
