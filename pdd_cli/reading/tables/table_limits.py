"""The limits that only tables have. A cell's size and its number of atoms are limited as in every format."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pdd_cli.limits import MAX_BLOCK_BYTES

MAX_CSV_ROW_BYTES = MAX_BLOCK_BYTES // 2  # a row is held several times over while its quotes are undone
MAX_CSV_COLUMNS = 100_000
MAX_NESTED_BYTES = 16 << 20  # in the lists and structs of one Parquet row, which take ten times that in Python
BATCH_BYTES = 8 << 20  # of Parquet rows that are decoded at once, unless one row is larger

_PAGE_SHARE = 6  # of the memory; a page is unpacked whole, and its values are copied from it

# A Parquet page cannot be larger than this default, so there is no limit until one is set.
most_page_bytes = ContextVar("most_page_bytes", default=2**31)


@contextmanager
def pages_within(memory: int) -> Iterator[None]:
    """Refuse the Parquet files whose pages cannot be unpacked in so many bytes of memory."""
    token = most_page_bytes.set(memory // _PAGE_SHARE)
    try:
        yield
    finally:
        most_page_bytes.reset(token)
