"""ASE's `Atoms`, and its databases and trajectories, which ASE itself reads."""

from collections.abc import Iterator, Sequence
from typing import Any

from pdd_cli.errors import Unreadable, cause
from pdd_cli.formats import packed
from pdd_cli.formats.listing import Listing, as_cell, as_positions, moments_flag, periodicity_flag, with_mixtures
from pdd_cli.formats.names import PACKED
from pdd_cli.formats.records import ID_KEYS, Record, as_field, broken, follow

SQLITE_MAGIC = b"SQLite format 3\0"
TRAJECTORY_MAGIC = (b"- of UlmASE-Trajectory", b"AFFormatASE-Trajectory")
_LMDB_MAGIC, _LMDB_PLACE = b"\xde\xc0\xef\xbe", 16

Row = tuple[str, Record | Unreadable]


def database_type(head: bytes) -> str | None:
    """ASE's name for the kind of database that starts with these bytes."""
    if head.startswith(SQLITE_MAGIC):
        return "db"
    return "aselmdb" if head.startswith(_LMDB_MAGIC, _LMDB_PLACE) else None


def with_ase_occupancies(listing: Listing, mixtures: Any, kinds: Sequence[Any]) -> Listing:
    """ASE keeps one element a site, and beside the atoms a table of what each kind of site really holds."""
    try:
        by_kind = {str(kind): list(mixture.items()) for kind, mixture in mixtures.items()}
        return with_mixtures(listing, [by_kind[str(kind)] for kind in kinds])
    except (AttributeError, KeyError):
        raise Unreadable("occupancy", "the table of occupancies does not cover every site") from None


def listing_of(atoms: Any) -> Listing:
    results = getattr(atoms.calc, "results", {})
    flags = periodicity_flag(atoms.pbc) | moments_flag(atoms.arrays.get("initial_magmoms"))
    flags |= moments_flag(results.get("magmoms"))
    listing = Listing(as_cell(atoms.cell.array), as_positions(atoms.positions), True, atoms.numbers, flags=flags)
    if isinstance(mixtures := atoms.info.get("occupancy"), dict):
        return with_ase_occupancies(listing, mixtures, atoms.arrays.get("spacegroup_kinds", atoms.get_tags()))
    return listing


def _row(atoms: Any, keys: dict[str, Any], number: int, fields: Sequence[str]) -> Row:
    """Values are looked for among the keys, and then in the `data` that a database keeps beside them."""
    keys = {**keys.get("data", {}), **getattr(atoms.calc, "results", {}), **keys}
    name = next((str(keys[key]).strip() for key in ID_KEYS if isinstance(keys.get(key), str | int)), "")
    try:
        values = tuple(as_field(follow(keys, field)) for field in fields)
        return name or str(number), Record(PACKED, packed.pack(listing_of(atoms)), values)
    except Unreadable as error:
        return name or str(number), error


def connect(path: str, kind: str) -> Any:
    """Open a database without writing to it or beside it."""
    import ase.db

    options = {"readonly": True} if kind == "aselmdb" else {}
    return ase.db.connect(path, type=kind, use_lock_file=False, **options)


def _database_rows(path: str, kind: str, fields: Sequence[str]) -> Iterator[Row]:
    database = connect(path, kind)
    try:
        for number in _row_ids(database, path, kind):
            try:
                row = database.get(id=number) if kind == "db" else database._get_row(number)
                atoms, keys = row.toatoms(), {**row.key_value_pairs, "data": dict(row.data)}
            except MemoryError:
                raise
            except Exception as error:  # ASE has no errors of its own for a broken row
                yield str(number), broken(f"ASE cannot read the row: {cause(error)}")
                continue
            yield _row(atoms, keys, number, fields)
    finally:
        if kind == "aselmdb":
            database.close()


def _row_ids(database: Any, path: str, kind: str) -> Iterator[int]:
    raise NotImplementedError


def _frames(path: str, head: bytes, fields: Sequence[str]) -> Iterator[Row]:
    import ase.io

    kind = "traj" if head.startswith(TRAJECTORY_MAGIC) else None
    for number, atoms in enumerate(ase.io.iread(path, ":", kind, parallel=False, do_not_split_by_at_sign=True), 1):
        yield _row(atoms, dict(atoms.info), number, fields)


def ase_rows(path: str, head: bytes, fields: Sequence[str]) -> Iterator[Row]:
    """The structures in any file that ASE reads, each with its own id, or else its row's id or frame's number."""
    try:
        kind = database_type(head)
        yield from _database_rows(path, kind, fields) if kind else _frames(path, head, fields)
    except ImportError:
        raise broken("this file is read by ASE; install it with: pip install 'pdd-dedup[ase]'") from None
    except MemoryError:
        raise
    except Exception as error:  # ASE has no errors of its own for a broken file
        raise broken(f"ASE cannot read it: {cause(error)}") from None
