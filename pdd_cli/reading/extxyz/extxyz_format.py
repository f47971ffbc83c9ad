"""Extended XYZ as a row of the table of formats."""

from functools import partial

from pdd_cli.reading.extxyz.frame import parse
from pdd_cli.reading.extxyz.frame_header import without_id
from pdd_cli.reading.extxyz.frame_splitting import split
from pdd_cli.reading.extxyz.plain_frames import read_plain
from pdd_cli.reading.formats import EXTXYZ
from pdd_cli.reading.text.pieces import read_pieces, write_kept_pieces

__all__ = ["parse", "read", "read_plain", "without_id", "write_kept"]

read = partial(read_pieces, EXTXYZ, split)
write_kept = partial(write_kept_pieces, split)
