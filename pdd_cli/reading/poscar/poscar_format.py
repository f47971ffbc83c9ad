"""POSCAR as a row of the table of formats."""

from functools import partial

from pdd_cli.reading.formats import POSCAR
from pdd_cli.reading.poscar.poscar_record import parse
from pdd_cli.reading.poscar.poscar_splitting import split, without_id
from pdd_cli.reading.text.pieces import read_pieces, write_kept_pieces

__all__ = ["parse", "read", "without_id", "write_kept"]

read = partial(read_pieces, POSCAR, split)
write_kept = partial(write_kept_pieces, split)
