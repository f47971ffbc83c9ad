"""The one table of formats, and which of them a file has.

A row names a module in the format's folder, which is loaded when the format is first met. It has these functions:

- `read(opened, contents)` yields the named records of a file. `contents` has the source and the wanted fields.
- `write_kept(opened, source, sieve)` yields the file's bytes without the records that the sieve drops.
- `parse(data, fields)` gives the listing of any one `Record` of the format, in a worker.
- `read_plain(texts, fields)` is optional. It states the usual records of a batch at once, and leaves the rest.
- `without_id(data)` gives a record's bytes without its id. A format whose `data` is not the whole record sets
  `Record.digest` instead, when `contents.wants_digests`.
- `holds_structures(opened)` is for tables, which may hold anything else.

The folder's `__init__` has what recognises the format, and imports nothing heavy.
"""

import posixpath
import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from pdd_cli.errors import ArgumentError
from pdd_cli.reading import ase, cif, extxyz, json, poscar, res, tables
from pdd_cli.reading.files.archive_kinds import Archive, archive_by_name, archive_of
from pdd_cli.reading.files.compression import COMPRESSED_END
from pdd_cli.reading.text.normalising import normalise

HEAD_BYTES = 1 << 14  # enough for the remarks that can come before a cell

CIF, EXTXYZ, POSCAR, RES, JSON, ASE = "cif", "extxyz", "poscar", "res", "json", "ase"
CSV, PARQUET = "CSV", "Parquet"
PACKED = "packed"  # our own bytes for a structure that a library has already parsed


class Format(NamedTuple):
    module: str
    file_name: re.Pattern[str] | None = None
    recognises: Callable[[bytes], bool] = lambda head: False
    is_text: bool = True  # it may be saved in UTF-16, and unless it is a table it is recognised as normalised text
    is_table: bool = False  # its cells hold records of the other formats, to which `--format` then applies


def _named(suffixes: str, anywhere: str = "") -> re.Pattern[str]:
    return re.compile(rf"{anywhere and anywhere + '|'}\.(?:{suffixes}){COMPRESSED_END}", re.IGNORECASE)


# In the order in which they are tried on a file's content. A POSCAR's title may look like anything, so it comes early.
TABLE = {
    PARQUET: Format("tables.parquet_format", _named("parquet|pq"), tables.is_parquet, is_text=False, is_table=True),
    CSV: Format("tables.csv_format", _named("csv|tsv"), tables.is_csv, is_table=True),
    ASE: Format("ase.ase_format", _named("db|aselmdb|traj"), ase.recognises, is_text=False),
    POSCAR: Format("poscar.poscar_format", _named("vasp", "POSCAR|CONTCAR"), poscar.recognises),
    CIF: Format("cif.cif_format", _named("m?cif"), cif.recognises),
    JSON: Format("json.json_format", _named("jsonl?|ndjson"), json.recognises),
    EXTXYZ: Format("extxyz.extxyz_format", _named("(?:ext)?xyz"), extxyz.recognises),
    RES: Format("res.res_format", _named("res|ins"), res.recognises),
    PACKED: Format("packed"),
}
FORMATS = (CIF, EXTXYZ, POSCAR, RES, JSON, ASE)  # the choices of `--format`; `json` covers JSON Lines
CIF_NAME = _named("m?cif")

_TABLES = [name for name, row in TABLE.items() if row.is_table]
_OTHERS = [name for name, row in TABLE.items() if not row.is_table]

Kind = Archive | str  # what a file turned out to be: an archive, or the name of a format


@cache
def code_of(format: str) -> ModuleType:
    return import_module(f"pdd_cli.reading.{TABLE[format].module}")


def check_format(format: str | None) -> None:
    """Raises ArgumentError unless `--format` may be this: one of FORMATS, or `ase:NAME` for one of ASE's."""
    name, colon, variant = (format or CIF).partition(":")
    if format == "" or name not in FORMATS or (colon and name != ASE):
        raise ArgumentError(f"the format must be one of {', '.join(FORMATS)} or ase:NAME, not {format!r}")
    if colon:
        code_of(ASE).check_variant(variant)


def _by_name(name: str, formats: list[str]) -> str | None:
    """A suffix counts for more than a word elsewhere in the name, as in `POSCAR.json`."""
    base = posixpath.basename(name)
    found = {
        format: fit for format in formats if (pattern := TABLE[format].file_name) and (fit := pattern.search(base))
    }
    return min(found, key=lambda format: not found[format][0].startswith("."), default=None)


def format_by_name(name: str) -> str | None:
    """Among those that are not tables."""
    return _by_name(name, _OTHERS)


def table_by_name(name: str) -> str | None:
    return _by_name(name, _TABLES)


def container_by_name(name: str) -> Kind | None:
    """An archive or a table."""
    return archive_by_name(name) or table_by_name(name)


def container_of(head: bytes) -> Kind | None:
    """An archive or a table. `head` is at least the first 512 bytes of the content, after decompression."""
    return archive_of(head) or next((format for format in _TABLES if TABLE[format].recognises(head)), None)


def is_binary(kind: Kind | None) -> bool:
    return isinstance(kind, Archive) or (kind is not None and not TABLE[kind].is_text)


def format_of(head: bytes) -> str | None:
    """By content alone, among those that are not tables."""
    text = normalise(head[:HEAD_BYTES])
    return next((name for name in _OTHERS if TABLE[name].recognises(text if TABLE[name].is_text else head)), None)


def recognise(head: bytes, name: str) -> str:
    """What is named as a CIF is a CIF. Then content decides, then the name, and else it is a CIF."""
    if CIF_NAME.search(name):
        return CIF
    format = format_of(head)
    if format and not (format == POSCAR and ase.is_vasp_trajectory(name)):
        return format
    text = normalise(head[:HEAD_BYTES])
    if (
        name
        and text.strip()
        and (ase.foreign_format(text) or (ase.has_foreign_name(name) and not format_by_name(name)))
    ):
        return ASE
    return format or (CIF if cif.may_start(text) else format_by_name(name) or CIF)


def kind_of(head: bytes, name: str, format: str | None) -> Kind:
    """A given format does not apply to an archive or a table, but to what is in it.

    These are also known by their names, so that their damage is reported in the right terms.
    """
    if container := container_of(head) or container_by_name(name):
        return CSV if container == PARQUET and not tables.is_parquet(head) else container
    return format.partition(":")[0] if format else recognise(head, name)
