"""ASE's databases and trajectories, and the files that only ASE reads."""

TRAJECTORY_MAGIC = (b"- of UlmASE-Trajectory", b"AFFormatASE-Trajectory")
_SQLITE_MAGIC = b"SQLite format 3\0"
_LMDB_MAGIC, _LMDB_PLACE = b"\xde\xc0\xef\xbe", 16


def database_type(head: bytes) -> str | None:
    """ASE's name for the kind of database that starts with these bytes."""
    if head.startswith(_SQLITE_MAGIC):
        return "db"
    return "aselmdb" if head.startswith(_LMDB_MAGIC, _LMDB_PLACE) else None


def recognises(head: bytes) -> bool:
    """One of ASE's own: a database or a trajectory."""
    return bool(database_type(head)) or head.startswith(TRAJECTORY_MAGIC)
