"""Copies of ASE's databases and trajectories without some of their records."""

import shutil
import sqlite3
from contextlib import closing
from typing import Any

import ase.db
from ase.io.trajectory import TrajectoryReader, TrajectoryWriter

from pdd_cli.errors import cause
from pdd_cli.reading.ase import database_type
from pdd_cli.reading.ase.ase_loading import read_only
from pdd_cli.reading.records import broken

_DELETED_AT_ONCE = 10_000


def _copy_sqlite(path: str, copy: str, dropped: list[int]) -> None:
    """SQLite makes the copy, since the file alone lacks the rows that are still in its write-ahead log."""
    with closing(read_only(path)) as original, closing(sqlite3.connect(copy)) as new:
        original.backup(new)
        new.execute("PRAGMA journal_mode=DELETE")
    database = ase.db.connect(copy, type="db", use_lock_file=False, serial=True)
    for first in range(0, len(dropped), _DELETED_AT_ONCE):
        database.delete(dropped[first : first + _DELETED_AT_ONCE])


def _copy_lmdb(path: str, copy: str, dropped: list[int]) -> None:
    """Deleted rows still take their room, until the database is copied again."""
    draft = shutil.copyfile(path, copy + ".draft")
    database: Any = ase.db.connect(draft, type="aselmdb", use_lock_file=False, serial=True)
    with closing(database):
        database.ids = list(dropped)  # `delete` searches this list from its start for each row, and never saves it
        database.delete(dropped)
        database.env.copy(copy, compact=True)


def _copy_trajectory(path: str, copy: str, dropped: list[int]) -> None:
    with TrajectoryReader(path) as frames, TrajectoryWriter(copy, master=True) as writer:
        writer.set_description(frames.description or {})
        for number in sorted(set(range(1, len(frames) + 1)).difference(dropped)):
            writer.write(frames[number - 1])


def copy_without(path: str, head: bytes, copy: str, dropped: list[int]) -> None:
    """Of a database or a trajectory. The rows of a database keep their ids."""
    write = {"db": _copy_sqlite, "aselmdb": _copy_lmdb, None: _copy_trajectory}[database_type(head)]
    try:
        write(path, copy, dropped)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        raise broken(f"ASE cannot copy it: {cause(error)}") from None
