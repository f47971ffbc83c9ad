"""CSV and TSV as a row of the table of formats."""

from collections import deque
from collections.abc import Iterator

from pdd_cli.reading.contents import Contents
from pdd_cli.reading.opened import Opened
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named
from pdd_cli.reading.sources import Source
from pdd_cli.reading.tables.cells import row_records
from pdd_cli.reading.tables.rows import csv_lines, csv_rows


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    for row, _ in csv_rows(csv_lines(opened.stream), contents.source, contents.fields):
        yield from row_records(contents, opened.name, row) if row else ()


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    contents, waiting = Contents(source), deque[str]()

    def remembered() -> Iterator[str]:
        for line in csv_lines(opened.stream):
            waiting.append(line)
            yield line

    for row, count in csv_rows(remembered(), source, ()):
        text = "".join(waiting.popleft() for _ in range(count))
        if row is None or sieve.keeps(name for name, _ in row_records(contents, opened.name, row)):
            yield text.encode(errors="surrogateescape")
