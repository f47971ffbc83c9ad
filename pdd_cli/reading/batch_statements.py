"""What a batch of records states, each read by the code of its format."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pdd_cli.crystals.statements import Statements
from pdd_cli.reading.cif.block_statements import read_statements
from pdd_cli.reading.formats import CIF, code_of
from pdd_cli.reading.records import Record
from pdd_cli.reading.stating import Stated, join, state_each
from pdd_cli.runtime.arrays import Float64_2D, Int64_1D


def _read_format(format: str, texts: list[bytes], fields: Sequence[str]) -> Iterator[Stated]:
    code = code_of(format)
    left: Int64_1D = np.arange(len(texts))
    if hasattr(code, "read_plain"):
        plain = code.read_plain(texts, fields)
        left = np.delete(left, plain.places)
        yield plain
    if len(left):
        yield state_each(code.parse, texts, left, fields)


def read_records(records: Sequence[bytes | Record], fields: Sequence[str]) -> tuple[Statements, Float64_2D]:
    """The statements, and each record's values of the fields. Plain bytes are a normalised CIF block."""
    blocks = [record for record in records if isinstance(record, bytes)]
    if len(blocks) == len(records):
        return read_statements(blocks, fields)
    typed = [Record(CIF, record) if isinstance(record, bytes) else record for record in records]
    by_format = defaultdict(list)
    for place, record in enumerate(typed):
        by_format[record.format].append(place)
    parts = [
        part._replace(places=np.array(places)[part.places])
        for format, places in by_format.items()
        for part in _read_format(format, [typed[place].data for place in places], fields)
    ]
    statements, values = join(parts)
    statements.sites.flags[:] |= np.array([record.flags for record in typed], np.int64)
    for place, record in enumerate(typed):
        if record.fields:
            values[place] = np.where(np.isnan(record.fields), values[place], record.fields)
    return statements, values
