"""JSON as a row of the table of formats."""

from functools import partial

from pdd_cli.reading.formats import JSON
from pdd_cli.reading.json.json_splitting import own_id, split
from pdd_cli.reading.json.layouts import parse
from pdd_cli.reading.json.plain_structures import read_plain
from pdd_cli.reading.text.pieces import read_pieces, write_kept_pieces

__all__ = ["own_id", "parse", "read", "read_plain", "write_kept"]

read = partial(read_pieces, JSON, split)
write_kept = partial(write_kept_pieces, split)
