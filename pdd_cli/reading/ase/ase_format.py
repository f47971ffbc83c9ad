"""ASE's files as a row of the table of formats."""

import os
from collections.abc import Iterator

from pdd_cli.reading.ase import TRAJECTORY_MAGIC
from pdd_cli.reading.ase.ase_files import ase_rows, copy_without
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.compression import chunks
from pdd_cli.reading.files.temporary import temporary_folder
from pdd_cli.reading.opened import Opened, on_disk
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named, inner_name
from pdd_cli.reading.sources import Source


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    contents.has_other_data = not opened.head.startswith(TRAJECTORY_MAGIC)  # an OUTCAR is more than its frames
    with on_disk(opened) as path:
        for row in ase_rows(path, opened.head, contents.fields):
            yield inner_name(opened.name, row.name), row.content


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    with on_disk(opened) as path, temporary_folder() as folder:
        rows, copy = ase_rows(path, opened.head, ()), os.path.join(folder, "kept")
        dropped = [row.number for row in rows if not sieve.keeps([inner_name(opened.name, row.name)])]
        copy_without(path, opened.head, copy, dropped)
        with open(copy, "rb") as file:
            yield from chunks(file)
