"""The pieces that a file is cut into, and the records that are sent to workers."""

import hashlib
import math
from enum import Enum
from typing import Any, NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_BLOCK_BYTES

# The keys under which a record may state its own id, best first.
ID_KEYS = ("material_id", "id", "structure_id", "entry_id", "identifier", "mat_id", "jid", "immutable_id", "task_id")
LONGEST_ID = 500  # in bytes; anything longer is not a name


def oversized() -> Unreadable:
    return Unreadable("too-large", f"the record is over the size limit of {MAX_BLOCK_BYTES >> 20} MiB")


OVERSIZED = oversized()


class Role(Enum):
    RECORD = "becomes a structure or a skip"
    OTHER = "data between records, or the rest of an oversized one"
    PUNCTUATION = "a byte-order mark, or white space"


class Piece(NamedTuple):
    """A stretch of a file. The texts of all its pieces, in order, are the whole file."""

    role: Role
    text: bytes
    name: str = ""
    fault: Unreadable | None = None  # why a record is not worth parsing
    flags: int = 0


class Record(NamedTuple):
    """One structure as its file has it."""

    format: str
    data: bytes
    fields: tuple[float, ...] = ()  # the job's fields, where its table or database has them beside it
    flags: int = 0  # what the file shows about it and its own bytes do not; they join its notes
    digest: bytes = b""  # on request, where `data` is not all of it: `digest_of` everything but its id


Named = tuple[str, bytes | Record | Unreadable]  # plain bytes are a normalised CIF block


def inner_name(outer: str, inner: str) -> str:
    return f"{outer}#{inner}" if inner else outer


def digest_of(*parts: bytes) -> bytes:
    digest = hashlib.blake2b(digest_size=20)
    for part in parts:
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.digest()


def broken(message: str) -> Unreadable:
    return Unreadable("format", message)


def as_name(value: bytes) -> str:
    """An id from its bytes in a file, which may be in a legacy code page."""
    try:
        return value[:LONGEST_ID].decode().strip()
    except UnicodeDecodeError:
        return value[:LONGEST_ID].decode("cp1252", "replace").strip()


def as_field(value: Any) -> float:
    """A value that structures can be ranked by, or NaN."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def follow(value: Any, path: str) -> Any:
    """What a dotted path leads to through dictionaries and lists, or None. A key may have dots of its own."""
    if isinstance(value, dict) and path in value:
        return value[path]
    step, _, rest = path.partition(".")
    if isinstance(value, dict):
        inner = value.get(step)
    elif isinstance(value, list) and step.removeprefix("-").isdecimal() and -len(value) <= int(step) < len(value):
        inner = value[int(step)]
    else:
        return None
    return follow(inner, rest) if rest else inner
