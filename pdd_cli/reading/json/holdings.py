"""What goes to a worker from a JSON record or a table's cell: the whole of a plain one, or else its one structure."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from pdd_cli.crystals import notes
from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_ATOMS
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.read_errors import STREAM_ERRORS, read_failure
from pdd_cli.reading.formats import CIF, JSON, TABLE, recognise
from pdd_cli.reading.json.json_limits import SMALL_RECORD
from pdd_cli.reading.json.layouts import listed_moments, listed_moments_flag
from pdd_cli.reading.json.shapes import SUMMARY, fields_of, find_structure, is_summary
from pdd_cli.reading.json.spans import OBJECT, Span, as_text, load, opened
from pdd_cli.reading.json.survey import HAS_LINES, ODDITIES
from pdd_cli.reading.records import Named, Record, broken, digest_of
from pdd_cli.reading.signs import count_structures
from pdd_cli.reading.text.lines import too_many_atoms

_SITE = re.compile(rb'"abc"')
_MAY_NAME_MOMENTS = re.compile(rb'mom|spins?"', re.IGNORECASE)


def with_more(found: Iterable[Named], fields: Sequence[float], flags: int, digest: bytes) -> Iterator[Named]:
    """Give the records that lie in a larger one its fields, its flags and its digest."""
    for place, (name, content) in enumerate(found):
        if (fields or flags or digest) and not isinstance(content, Unreadable):
            record = Record(CIF, content) if isinstance(content, bytes) else content
            inner = record.fields or fields
            values = tuple(own if math.isnan(outer) else outer for outer, own in zip(fields, inner, strict=False))
            own_digest = digest and digest_of(digest, b"%d" % place)
            content = Record(record.format, record.data, values or record.fields, record.flags | flags, own_digest)
        yield name, content


def text_records(contents: Contents, name: str, text: bytes, format: str | None = None) -> Iterator[Named]:
    """From the text of a CIF or another format."""
    if is_summary(text):
        yield name, SUMMARY
        return
    if b"\n" not in text.strip():  # some exports write line ends as a backslash and `n`
        text = text.replace(b"\\r", b"\r").replace(b"\\n", b"\n")
    format = (format or recognise(text, "")).partition(":")[0]
    try:
        if TABLE[format].is_text:
            yield from contents.of_text(name, text, format)
        else:
            yield name, broken("ASE reads files, and not the cells of a table")
    except Unreadable as error:
        yield name, error
    except STREAM_ERRORS as error:
        yield name, read_failure(error)


def _opened_for_moments(value: Any) -> Any:
    """An object that is still text is looked into only if it may name moments, and is no structure with its own."""
    if not isinstance(value, Span):
        return value
    may_name_them = value.opener == OBJECT and not value.marks and _MAY_NAME_MOMENTS.search(value.view)
    return opened(value) if may_name_them else None


def _moments(holders: Sequence[Any]) -> list[bytes]:
    """As members of an object."""
    values = listed_moments(holders, _opened_for_moments)
    return [b'"magmoms %d":%s' % (place, as_text(value)) for place, value in enumerate(values)]


def moments_beside_text(holders: Sequence[Any]) -> int:
    """The flags for moments that are listed beside a CIF, whose atoms may come in another order."""
    moments = _moments(holders)
    try:
        return listed_moments_flag([load(b"{%s}" % b",".join(moments))]) if moments else 0
    except (LookupError, TypeError, ValueError):  # an array in ASE's form that is none
        return notes.DATA_PASSED_OVER


def with_moments(structure: bytes | memoryview, holders: Sequence[Any]) -> bytes:
    """A structure's text, inside an object with any moments that are listed beside it."""
    moments = _moments(holders)
    return b'{%s,"structure":%s}' % (b",".join(moments), structure) if moments else bytes(structure)


def _has_more(record: Span, read: int) -> bool:
    """Whether it holds more structures than are read."""
    if record.marks <= read and not record.survey[ODDITIES] & HAS_LINES:
        return False
    return count_structures(record.view, read + 1) > read


def _chosen_records(contents: Contents, name: str, record: Span, key: str | None) -> Iterator[Named]:
    structure, around = find_structure(record, key)
    found: Iterable[Named]
    if isinstance(structure, Span):
        if len(structure.view) > SMALL_RECORD and any(islice(_SITE.finditer(structure.view), MAX_ATOMS, None)):
            raise too_many_atoms()
        found, read, flags = [(name, Record(JSON, with_moments(structure.view, around[:-1])))], 1, 0
    else:
        text = structure.encode(errors="replace")
        found, flags = text_records(contents, name, text), moments_beside_text(around)
        read = max(1, count_structures(text, len(text)))
    flags |= notes.SECOND_STRUCTURE if _has_more(record, read) else 0
    contents.has_other_data |= bool(flags & notes.SECOND_STRUCTURE)
    return with_more(found, fields_of(around, contents.fields), flags, b"")


def json_records(contents: Contents, name: str, record: Span, key: str | None) -> Iterable[Named]:
    """`key` is the path of the structure to read."""
    if record.is_plain and not key and len(record.view) <= SMALL_RECORD:
        return [(name, Record(JSON, record.view.tobytes()))]
    try:
        return _chosen_records(contents, name, record, key)
    except Unreadable as error:
        return [(name, error.with_traceback(None))]
