"""Which format a file has, from its first bytes and its name."""

import posixpath
import re

from pdd_cli.reading.names import ASE, CIF, EXTXYZ, JSON, POSCAR, RES
from pdd_cli.reading.text.normalising import normalise

HEAD_BYTES = 1 << 14  # enough for the remarks that can come before a cell

SQLITE_MAGIC = b"SQLite format 3\0"
TRAJECTORY_MAGIC = (b"- of UlmASE-Trajectory", b"AFFormatASE-Trajectory")
_LMDB_MAGIC, _LMDB_PLACE = b"\xde\xc0\xef\xbe", 16

_COMPRESSED = r"(?:\.(?:gz|bz2|xz))?\Z"
_NAMES = {
    CIF: re.compile(r"\.m?cif" + _COMPRESSED, re.IGNORECASE),
    EXTXYZ: re.compile(r"\.(?:ext)?xyz" + _COMPRESSED, re.IGNORECASE),
    RES: re.compile(r"\.(?:res|ins)" + _COMPRESSED, re.IGNORECASE),
    JSON: re.compile(r"\.(?:jsonl?|ndjson)" + _COMPRESSED, re.IGNORECASE),
    ASE: re.compile(r"\.(?:db|aselmdb|traj)" + _COMPRESSED, re.IGNORECASE),
    POSCAR: re.compile(r"POSCAR|CONTCAR|\.vasp" + _COMPRESSED, re.IGNORECASE),
}

_CIF_ITEM = re.compile(rb"(?:\A|\n)[ \t]*(?:_[a-z][\w.-]+\s|loop_\s|data_\S*[ \t]+_)", re.IGNORECASE)
_NUMBER = rb"[ \t]*+[-+]?\.?\d[\d.eEdD+/-]*+"
_POSCAR = re.compile(rb"\A\s*?[^\n]*+\n%s[^\n]*+\n(?:(?:%s){3}[^\n]*+\n){3}" % (_NUMBER, _NUMBER))
_CONTENTS = {
    JSON: re.compile(rb'\A\s*+(?:\[\s*+)*+(?:\{\s*+["}]|(?<=\[)])'),
    EXTXYZ: re.compile(rb"\A\s*+\d++[ \t]*+\n[^\n]*?(?:lattice|properties)\s*=", re.IGNORECASE),
    RES: re.compile(rb"^[ \t]*+CELL(?:%s){6}" % _NUMBER, re.IGNORECASE | re.MULTILINE),
}
_PLAIN_XYZ = re.compile(rb"\A\s*+\d++[ \t]*+\n[^\n]*+\n[ \t]*+\w++(?:%s){3}" % _NUMBER)


def database_type(head: bytes) -> str | None:
    """ASE's name for the kind of database that starts with these bytes."""
    if head.startswith(SQLITE_MAGIC):
        return "db"
    return "aselmdb" if head.startswith(_LMDB_MAGIC, _LMDB_PLACE) else None


def is_ase_file(head: bytes) -> bool:
    """One of ASE's own: a database or a trajectory."""
    return bool(database_type(head)) or head.startswith(TRAJECTORY_MAGIC)


def format_by_name(name: str) -> str | None:
    base = posixpath.basename(name)
    return next((format for format, pattern in _NAMES.items() if pattern.search(base)), None)


def recognise(head: bytes, name: str) -> str:
    """What is named as a CIF is a CIF. Then content decides, then the name, and else it is a CIF."""
    if _NAMES[CIF].search(name):
        return CIF
    if is_ase_file(head):
        return ASE
    text = normalise(head[:HEAD_BYTES])
    if _POSCAR.match(text):  # first, since its title may look like anything
        return POSCAR
    if _CIF_ITEM.search(text):
        return CIF
    for format, pattern in _CONTENTS.items():
        if pattern.search(text) if format == RES else pattern.match(text):
            return format
    if _PLAIN_XYZ.match(text):
        return EXTXYZ
    may_be_cif = re.match(rb"\s*(?:#|data_|;)", text, re.IGNORECASE)  # its items come later than its head
    return CIF if may_be_cif else format_by_name(name) or CIF
