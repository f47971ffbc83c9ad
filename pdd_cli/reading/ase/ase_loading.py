"""Loading the structures of ASE's files one by one, each after a look at its size."""

import io
import os
import re
import sqlite3
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import ase.db
import ase.io
from ase.io.formats import filetype, ioformats
from ase.io.trajectory import TrajectoryReader

from pdd_cli.errors import Unreadable
from pdd_cli.limits import MAX_ATOMS, MAX_BLOCK_BYTES
from pdd_cli.reading.ase import TRAJECTORY_MAGIC, database_type
from pdd_cli.reading.records import broken, oversized
from pdd_cli.reading.text.lines import too_many_atoms

# `Atoms`, with the record's own values in its `info`, and whatever else a database keeps in its row.
Load = Callable[[], tuple[Any, dict[str, Any]]]

_LAMMPS_ELEMENTS = re.compile(rb"ITEM: ATOMS[^\n]* (?:element|mass)\b")
_DATABASES = ("db", "aselmdb", "postgresql", "mysql")
_BOOKKEEPING = ("id", "unique_id", "ctime", "mtime")
_JOURNAL_PLACE, _WRITE_AHEAD = 18, b"\2"  # in SQLite's header
_BEST_DEFLATION = 1032


def _load_row(database: Any, number: int) -> tuple[Any, dict[str, Any]]:
    row = database.get(id=number)
    atoms = row.toatoms()
    atoms.info = {**row.data, "data": dict(row.data), **row.key_value_pairs}
    return atoms, {key: row[key] for key in row if key not in _BOOKKEEPING}


def read_only(path: str) -> sqlite3.Connection:
    """ASE would add its tables to a database of another kind, and SQLite would leave a new log beside it."""
    real = Path(path).resolve()
    with real.open("rb") as file:
        wants_log = file.read(_JOURNAL_PLACE + 1)[_JOURNAL_PLACE:] == _WRITE_AHEAD
    mode = "immutable=1" if wants_log and not os.path.exists(f"{real}-wal") else "mode=ro"
    return sqlite3.connect(f"{real.as_uri()}?{mode}", uri=True)


def _load_sqlite_row(database: Any, number: int, size: int | None) -> tuple[Any, dict[str, Any]]:
    if (size or 0) > 4 * MAX_ATOMS:  # atomic numbers have four bytes
        raise too_many_atoms()
    try:
        return _load_row(database, number)
    except sqlite3.DataError:
        raise oversized() from None


def _sqlite_rows(path: str) -> Iterator[tuple[int, Load]]:
    database: Any = ase.db.connect(path, type="db", use_lock_file=False, serial=True)
    with closing(read_only(path)) as connection:
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_BLOCK_BYTES)
        database.connection, database.change_count = connection, 0  # as its own `with` block would set them
        for number, size in connection.execute("SELECT id, length(numbers) FROM systems ORDER BY id"):
            yield number, partial(_load_sqlite_row, database, number, size)


def _load_lmdb_row(database: Any, number: int) -> tuple[Any, dict[str, Any]]:
    """A row is deflated JSON, and takes ten times its unpacked size once it is parsed."""
    with database.env.begin(buffers=True) as transaction:
        deflated, most = transaction.get(str(number).encode(), b""), MAX_BLOCK_BYTES // 4
        if len(deflated) * _BEST_DEFLATION > most and len(zlib.decompressobj().decompress(deflated, most)) == most:
            raise Unreadable("too-large", f"the row is over the size limit of {most >> 20} MiB")
    return _load_row(database, number)


def _lmdb_rows(path: str) -> Iterator[tuple[int, Load]]:
    import lmdb  # only these files need it

    with lmdb.open(path, subdir=False, readonly=True, lock=False) as pages:
        size = (pages.info()["last_pgno"] + 1) * pages.stat()["psize"]
    if os.path.getsize(path) < size:  # touching a mapped page that is not there would end the process
        raise Unreadable("damaged", "cannot read it: the database is cut short")
    database: Any = ase.db.connect(path, type="aselmdb", use_lock_file=False, serial=True, readonly=True)
    with closing(database):
        for number in database.ids:
            yield number, partial(_load_lmdb_row, database, number)


def _load_frame(frames: Any, place: int) -> tuple[Any, dict[str, Any]]:
    if frames.backend[place].proxy("positions").shape[0] > MAX_ATOMS:
        raise too_many_atoms()
    return frames[place], {}


def _trajectory_frames(path: str) -> Iterator[tuple[int, Load]]:
    with TrajectoryReader(path) as frames:
        for place in range(len(frames)):
            yield place + 1, partial(_load_frame, frames, place)


def readable_formats() -> list[str]:
    return [name for name in ioformats if ioformats[name].can_read and name not in _DATABASES[2:]]


def guessed_format(path: str) -> str | None:
    """The path is made absolute, since ASE takes a name such as `mysql.in` for the address of a database."""
    try:
        format = filetype(os.path.abspath(path))
        return format if ioformats[format].can_read else None
    except Exception:
        return None


def _next_quietly(frames: Iterator[Any]) -> Any:
    """Some of ASE's readers print, which would end up in a table on standard output."""
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
        return next(frames, None)


def _foreign_frames(path: str, head: bytes, format: str | None) -> Iterator[tuple[int, Load]]:
    format = format or guessed_format(path)
    if format is None:
        raise broken("ASE cannot tell its format; name it, as in --format ase:espresso-in")
    if ioformats[format].single and os.path.getsize(path) > MAX_BLOCK_BYTES:
        raise oversized()
    frames = ase.io.iread(path, ":", format, parallel=False, do_not_split_by_at_sign=True)
    has_only_types = format.startswith("lammps-dump") and not _LAMMPS_ELEMENTS.search(head)
    for number, atoms in enumerate(iter(partial(_next_quietly, frames), None), 1):
        if has_only_types:  # older versions of ASE do not keep them
            atoms.arrays.setdefault("type", atoms.numbers)
        yield number, partial(lambda loaded: (loaded, {}), atoms)


def loads_of(path: str, head: bytes, format: str | None) -> Iterator[tuple[int, Load]]:
    """Each structure's number, and the function that loads it."""
    if kind := database_type(head):
        return _sqlite_rows(path) if kind == "db" else _lmdb_rows(path)
    if head.startswith(TRAJECTORY_MAGIC):
        return _trajectory_frames(path)
    if path.lower().endswith((".db", ".aselmdb")) or format in _DATABASES:  # ASE would make a new one of an empty file
        raise broken("it is not an ASE database")
    return _foreign_frames(path, head, format)
