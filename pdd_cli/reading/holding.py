"""Whether a file holds structures, so that no output replaces it. pdd's own reports are told without any kernel."""

import os
import re
from itertools import islice

from pdd_cli.errors import Unreadable
from pdd_cli.reading import ase, cif, tables
from pdd_cli.reading.files.archive_kinds import Archive
from pdd_cli.reading.files.compression import CHUNK, chunks, peek, without_compression
from pdd_cli.reading.files.read_errors import STREAM_ERRORS
from pdd_cli.reading.formats import CIF, JSON, TABLE, code_of, format_by_name, format_of, table_by_name
from pdd_cli.reading.opened import Opened, open_content
from pdd_cli.reading.signs import count_structures
from pdd_cli.reading.text.encodings import as_utf8
from pdd_cli.reading.text.normalising import normalise

_PAGE = re.compile(rb"\s*+<!doctype html", re.IGNORECASE)
_REPORT_NAME = re.compile(r"\.(?:txt|lst|list|log|json|html?)\Z", re.IGNORECASE)
_SITES_IN_YAML = re.compile(rb"(?:sites|points): *+\n *+- ")  # pymatgen's and phonopy's
_REPORT_HEADER = re.compile(rb"(?:id_a,id_b|id,source),")
_LONGEST_JSON_REPORT = 16 << 20  # bytes


def _is_named_for_structures(name: str) -> bool:
    """For content that does not say what it is. `POSCAR-drop.txt` is a list."""
    if table_by_name(name) or _REPORT_NAME.search(without_compression(name)):
        return False
    return bool(format_by_name(name) or ase.has_foreign_name(name))


def _shows_structures(text: bytes) -> bool:
    """For content of no known format, such as a table under any name."""
    return bool(cif.has_crystal_items(text) or count_structures(text, 1) or _SITES_IN_YAML.search(text))


def _json_holds(opened: Opened) -> bool:
    text = b"".join(as_utf8([opened.stream.read(_LONGEST_JSON_REPORT)]))
    return bool(count_structures(text, 1) or opened.stream.read(1))


def _is_report(start: bytes) -> bool:
    """A table that starts as pdd's do, and to which nobody has joined a column of structures."""
    if not _REPORT_HEADER.match(start) or tables.is_csv(start):
        return False
    return not (b"[" in start or b"{" in start or count_structures(start, 1))


def _table_holds(opened: Opened) -> bool:
    start, stream = peek(opened.stream, CHUNK)
    return not _is_report(start) and code_of(opened.kind).holds_structures(opened._replace(stream=stream))


def _holds(opened: Opened) -> bool:
    text = normalise(opened.head)
    if _PAGE.match(text):
        return False
    if isinstance(opened.kind, Archive):
        return True
    format = format_of(opened.head)
    if format == JSON:
        return _json_holds(opened)
    if format not in (None, CIF) or cif.has_crystal_items(text) or ase.foreign_format(text):
        return True
    if TABLE[opened.kind].is_table:
        return _table_holds(opened)
    start = b"".join(islice(chunks(opened.stream), 2))  # the second read shows whether the first broke off
    return _is_named_for_structures(opened.name) or _shows_structures(normalise(start))


def holds_structures(path: str | os.PathLike[str]) -> bool:
    """By its content, or by its name where that says nothing. A file too damaged to tell counts as holding them."""
    path = os.fspath(path)
    if not os.path.isfile(path) or not os.path.getsize(path):
        return False
    name = os.path.basename(path)
    try:
        with open(path, "rb") as raw:
            return _holds(open_content(name, raw, None, path))
    except PermissionError:
        return _is_named_for_structures(name)
    except (Unreadable, *STREAM_ERRORS):
        return True
