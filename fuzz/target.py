"""What must hold for any bytes in any format."""

import io
import warnings

from pdd_cli.crystals.build import build_crystals
from pdd_cli.errors import Unreadable
from pdd_cli.reading.batch_statements import read_records
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.digests import record_digest
from pdd_cli.reading.files.read_errors import STREAM_ERRORS
from pdd_cli.reading.formats import CSV, code_of, recognise
from pdd_cli.reading.opened import Opened
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.sources import FILE, Source
from pdd_cli.reading.text.normalising import wide_encoding
from pdd_cli.settings import Settings

_SOURCE, _FIELDS = Source("file", FILE, "file"), ("energy",)


def _opened(format: str, data: bytes) -> Opened:
    return Opened("file", io.BytesIO(data), data[: 1 << 14], CSV if format == "csv" else format)


def read(format: str, data: bytes) -> int:
    """Recognise, cut, digest, parse and build. Only a clear refusal may stop that. Returns the crystals' number."""
    recognise(data, "file")
    try:
        found = [each for _, each in Contents(_SOURCE, _FIELDS, True).of_file(_opened(format, data))]
    except (Unreadable, *STREAM_ERRORS):
        return 0
    records = [each for each in found if not isinstance(each, Unreadable)]
    assert all(map(record_digest, records))
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        statements, _ = read_records(records, _FIELDS)
        built = build_crystals(statements, Settings())
    assert len(built.blocks) + len(built.failures) == len(records)
    return len(built.blocks)


def copy(format: str, data: bytes) -> None:
    """A copy from which nothing is dropped has the same bytes, or is refused."""
    opened = _opened(format, data)
    try:
        kept = b"".join(code_of(opened.kind).write_kept(opened, _SOURCE, Sieve(lambda name: False)))
    except (Unreadable, *STREAM_ERRORS):
        return
    assert kept == data or wide_encoding(data)


def check(format: str, data: bytes) -> int:
    copy(format, data)
    return read(format, data)
