"""What goes to a worker from a JSON record or a table's cell: the whole of a plain one, or else its one structure."""

import json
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
from pdd_cli.reading.json.layouts import is_moment_key
from pdd_cli.reading.json.shapes import SUMMARY, count_structures, fields_of, find_structure, is_summary
from pdd_cli.reading.json.spans import Span, as_text, parsed
from pdd_cli.reading.json.survey import HAS_LINES, ODDITIES
from pdd_cli.reading.records import Named, Record, broken, digest_of
from pdd_cli.reading.text.lines import too_many_atoms
from pdd_cli.reading.unseen import moments_flag

_SITE = re.compile(rb'"abc"')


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


def _moments(holders: Sequence[Any]) -> Iterator[tuple[str, Any]]:
    for holder in holders:
        yield from ((key, holder[key]) for key in filter(is_moment_key, holder)) if isinstance(holder, dict) else ()


def moments_beside_text(holders: Sequence[Any]) -> int:
    """The flags for moments that are listed beside a CIF, whose atoms may come in another order."""
    flags = 0
    for _, value in _moments(holders):
        flags |= moments_flag(listed) if isinstance(listed := parsed(value), list) else 0
    return flags


def with_moments(structure: bytes | memoryview, holders: Sequence[Any]) -> bytes:
    """A structure's text, inside an object with any moments that are listed beside it."""
    text = structure
    for key, value in _moments(holders):
        text = b'{%s:%s,"structure":%s}' % (json.dumps(key).encode(), as_text(value), text)
    return bytes(text)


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
