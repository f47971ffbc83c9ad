"""ASE's databases and trajectories, and the foreign files, which only ASE reads."""

import posixpath
import re

from pdd_cli.reading.files.compression import without_compression

TRAJECTORY_MAGIC = (b"- of UlmASE-Trajectory", b"AFFormatASE-Trajectory")
_SQLITE_MAGIC = b"SQLite format 3\0"
_LMDB_MAGIC, _LMDB_PLACE = b"\xde\xc0\xef\xbe", 16

# The usual foreign files, so that they are known without ASE. Patterns are compiled when they are first needed.
_FOREIGN_NAME = (
    r"(?:OUTCAR|XDATCAR)|vasprun.*\.xml\Z|\A(?:geometry\.in.*|CONFIG|REVCON|HISTORY)\Z|\.(?i:pw[io]|cell|castep|geom"
    r"|a?xsf|pdb|gen|struct|struct_out|xv|gro|cube|lammpstrj|lmp|magres|xsd|xtd|mol|sdf|gpw|con|f34|rmc6f|car|arc)\Z"
)
_FOREIGN_LINES = {  # how a line starts, by ASE's name for the format
    "espresso-out": rb"Program PWSCF",
    "espresso-in": rb"(?i:&system\s)",
    "aims-output": rb"Invoking FHI-aims",
    "aims": rb"(?:lattice_vector|atom_frac)[ \t]++[-+.\d]",
    "castep-cell": rb"(?i:%block[ \t]++(?:lattice|positions)_)",
    "proteindatabank": rb"CRYST1 ",
    "xsf": rb"PRIMVEC\s",
    "lammps-dump-text": rb"ITEM: TIMESTEP",
    "lammps-data": rb"\S++[ \t]++\S++[ \t]++xlo xhi",
    "vasp-xml": rb"<modeling>",
    "vasp-out": rb"vasp\.\d\.\d",
}


def database_type(head: bytes) -> str | None:
    """ASE's name for the kind of database that starts with these bytes."""
    if head.startswith(_SQLITE_MAGIC):
        return "db"
    return "aselmdb" if head.startswith(_LMDB_MAGIC, _LMDB_PLACE) else None


def recognises(head: bytes) -> bool:
    """One of ASE's own: a database or a trajectory."""
    return bool(database_type(head)) or head.startswith(TRAJECTORY_MAGIC)


def has_foreign_name(name: str) -> bool:
    return bool(re.search(_FOREIGN_NAME, without_compression(posixpath.basename(name))))


def is_vasp_trajectory(name: str) -> bool:
    """It starts like a POSCAR."""
    return "XDATCAR" in posixpath.basename(name)


def foreign_format(text: bytes) -> str | None:
    """ASE's name for the format of a file that starts with this text, if it is one of the usual ones."""
    return next((name for name, line in _FOREIGN_LINES.items() if re.search(rb"(?m)^[ \t]*+" + line, text)), None)
