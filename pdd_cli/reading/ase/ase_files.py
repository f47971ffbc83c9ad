"""ASE's databases and trajectories, and any other file that ASE reads. ASE is an optional extra."""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pdd_cli.errors import Unreadable, cause
from pdd_cli.reading import packed
from pdd_cli.reading.ase import TRAJECTORY_MAGIC, database_type
from pdd_cli.reading.ase.ase_atoms import listing_of
from pdd_cli.reading.formats import PACKED
from pdd_cli.reading.records import ID_KEYS, Record, as_field, broken, follow

_Load = Callable[[], Any]  # gives `Atoms`, with the record's own values in its `info`

_DELETED_AT_ONCE = 10_000


class AseRow(NamedTuple):
    number: int  # a row's id in its database, or a frame's place from 1
    name: str
    content: Record | Unreadable


def _row_atoms(database: Any, number: int) -> Any:
    row = database.get(id=number)
    atoms = row.toatoms()
    atoms.info = {**row.data, "data": dict(row.data), **row.key_value_pairs}
    return atoms


def _sqlite_rows(path: str) -> Iterator[tuple[int, _Load]]:
    """The connection is read-only, because ASE would add its tables to a database of another kind."""
    import ase.db

    database: Any = ase.db.connect(path, type="db", use_lock_file=False, serial=True)
    with closing(sqlite3.connect(Path(path).absolute().as_uri() + "?mode=ro", uri=True)) as connection:
        database.connection, database.change_count = connection, 0  # as its own `with` block would set them
        for (number,) in connection.execute("SELECT id FROM systems ORDER BY id"):
            yield number, partial(_row_atoms, database, number)


def _lmdb_rows(path: str) -> Iterator[tuple[int, _Load]]:
    import ase.db
    import lmdb

    with lmdb.open(path, subdir=False, readonly=True, lock=False) as pages:
        size = (pages.info()["last_pgno"] + 1) * pages.stat()["psize"]
    if os.path.getsize(path) < size:  # touching a mapped page that is not there would end the process
        raise Unreadable("damaged", "cannot read it: the database is cut short")
    database: Any = ase.db.connect(path, type="aselmdb", use_lock_file=False, serial=True, readonly=True)
    with closing(database):
        for number in database.ids:
            yield number, partial(_row_atoms, database, number)


def _trajectory_frames(path: str) -> Iterator[tuple[int, _Load]]:
    from ase.io.trajectory import TrajectoryReader

    with TrajectoryReader(path) as frames:
        for place in range(len(frames)):
            yield place + 1, partial(frames.__getitem__, place)


def _other_frames(path: str) -> Iterator[tuple[int, _Load]]:
    import ase.io

    for number, atoms in enumerate(ase.io.iread(path, ":", parallel=False, do_not_split_by_at_sign=True), 1):
        yield number, partial(lambda loaded: loaded, atoms)


def _row(number: int, load: _Load, fields: Sequence[str]) -> AseRow:
    try:
        atoms = load()
        keys = {**getattr(atoms.calc, "results", {}), **atoms.info}
        name = next((str(keys[key]).strip() for key in ID_KEYS if keys.get(key) is not None), "")
        values = tuple(as_field(follow(keys, field)) for field in fields)
        return AseRow(number, name or str(number), Record(PACKED, packed.pack(listing_of(atoms)), values))
    except Unreadable as error:
        return AseRow(number, str(number), error)
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # ASE has no errors of its own for a broken record
        return AseRow(number, str(number), broken(f"ASE cannot read the record: {cause(error)}"))


def ase_rows(path: str, head: bytes, fields: Sequence[str]) -> Iterator[AseRow]:
    if kind := database_type(head):
        loads = _sqlite_rows(path) if kind == "db" else _lmdb_rows(path)
    elif path.lower().endswith((".db", ".aselmdb")):  # ASE would make a new database of an empty file
        raise broken("it is not an ASE database")
    else:
        loads = _trajectory_frames(path) if head.startswith(TRAJECTORY_MAGIC) else _other_frames(path)
    try:
        for number, load in loads:
            yield _row(number, load, fields)
    except ImportError:
        raise broken("this file is read by ASE, so install pdd-dedup with the extra [ase]") from None
    except (Unreadable, MemoryError):
        raise
    except Exception as error:
        raise broken(f"ASE cannot read it: {cause(error)}") from None


def _copy_sqlite(path: str, copy: str, dropped: list[int]) -> None:
    import ase.db

    shutil.copyfile(path, copy)
    database = ase.db.connect(copy, type="db", use_lock_file=False, serial=True)
    for first in range(0, len(dropped), _DELETED_AT_ONCE):
        database.delete(dropped[first : first + _DELETED_AT_ONCE])


def _copy_lmdb(path: str, copy: str, dropped: list[int]) -> None:
    """Deleted rows still take their room, until the database is copied again."""
    import ase.db

    draft = shutil.copyfile(path, copy + ".draft")
    database: Any = ase.db.connect(draft, type="aselmdb", use_lock_file=False, serial=True)
    with closing(database):
        database.ids = list(dropped)  # `delete` searches this list from its start for each row, and never saves it
        database.delete(dropped)
        database.env.copy(copy, compact=True)


def _copy_trajectory(path: str, copy: str, dropped: list[int]) -> None:
    from ase.io.trajectory import TrajectoryReader, TrajectoryWriter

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
