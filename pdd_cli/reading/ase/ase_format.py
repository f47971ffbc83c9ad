"""ASE's files as a row of the table of formats. ASE is an optional extra, so what imports it is loaded late."""

import os
import re
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from itertools import islice
from types import ModuleType

from pdd_cli.crystals import notes
from pdd_cli.errors import ArgumentError
from pdd_cli.reading.ase import TRAJECTORY_MAGIC, foreign_format, recognises
from pdd_cli.reading.contents import Contents
from pdd_cli.reading.files.compression import chunks
from pdd_cli.reading.files.temporary import temporary_folder
from pdd_cli.reading.formats import POSCAR, RES, format_of
from pdd_cli.reading.opened import Opened, on_disk
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.records import Named, Record, broken, inner_name
from pdd_cli.reading.sources import Source
from pdd_cli.reading.text.normalising import normalise

_LOST_BY_ASE = {  # a line at the start of a foreign file, and the flag for what ASE does not report of it
    rb"CRYST1.{48} *+(?!P ?1(?:  |\s*$))[A-Z]": notes.DATA_PASSED_OVER,  # a PDB's space group
    rb"[^!#\n]*(?i:\smixture[ \t]*+[:=]?[ \t]*+\()": notes.DATA_PASSED_OVER,  # CASTEP's mixed sites
    rb"[ \t]*+H:[DT]\s": notes.ISOTOPES,  # CASTEP's
    rb"[^!#\n]*(?i:starting_magnetization)\(\d++\)[ \t]*+=[ \t]*+-[0.]*+[1-9]": notes.MAGNETIC,  # Quantum ESPRESSO's
}
_INSTALL = "install pdd-dedup with the extra [ase]"
_NEEDS_ASE = f"this file is read by ASE, so {_INSTALL}"


def _module(name: str) -> ModuleType:
    return import_module(f"pdd_cli.reading.ase.{name}")


def check_variant(name: str) -> None:
    """Raises ArgumentError unless `ase:NAME` is a format that ASE reads."""
    try:
        known = _module("ase_loading").readable_formats()
    except ImportError:
        raise ArgumentError(f"the format ase:{name} needs ASE, so {_INSTALL}") from None
    if name not in known:
        similar = [each for each in known if each[:4] == name[:4].lower()]
        advice = f"it has {', '.join(similar)}" if similar else "`ase info --formats` lists them"
        raise ArgumentError(f"ASE reads no format named {name!r}; {advice}")


def is_known_to_ase(path: str) -> bool:
    """For a file that nothing else has recognised."""
    return find_spec("ase") is not None and _module("ase_loading").guessed_format(path) not in (None, "cif")


def _concatenated(opened: Opened, path: str, contents: Contents) -> Iterator[Named]:
    """Several POSCARs or `.res` models, of which ASE would give one and say nothing. Otherwise none."""
    format = format_of(opened.head)
    if format in (POSCAR, RES):
        with open(path, "rb") as stream:
            records = contents.of_file(opened._replace(stream=stream, kind=format))
            if len(first := list(islice(records, 2))) == 2:
                yield from first
                yield from records


def _variant(opened: Opened, source: Source) -> str | None:
    return (source.format or "").partition(":")[2] or foreign_format(normalise(opened.head))


def _flags_of_start(head: bytes) -> int:
    flags = 0
    for line, flag in _LOST_BY_ASE.items():
        flags |= flag if re.search(rb"(?m)^" + line, head) else 0
    return flags


def read(opened: Opened, contents: Contents) -> Iterator[Named]:
    contents.has_other_data |= not opened.head.startswith(TRAJECTORY_MAGIC)  # an OUTCAR is more than its frames
    try:
        with on_disk(opened) as path:
            several = _concatenated(opened, path, contents)
            if first := next(several, None):
                yield first
                yield from several
                return
            variant = None if recognises(opened.head) else _variant(opened, contents.source)
            rows = _module("ase_records").ase_rows(path, opened.head, variant, contents.fields, contents.wants_digests)
            flags = 0 if recognises(opened.head) else _flags_of_start(opened.head)
            for _, name, content in rows:
                yield (
                    inner_name(opened.name, name),
                    content._replace(flags=flags) if isinstance(content, Record) else content,
                )
    except ImportError:
        raise broken(_NEEDS_ASE) from None


def write_kept(opened: Opened, source: Source, sieve: Sieve) -> Iterator[bytes]:
    with on_disk(opened) as path, temporary_folder() as folder:
        copy = os.path.join(folder, "kept")
        try:
            rows = _module("ase_records").ase_rows(path, opened.head)
            dropped = [row.number for row in rows if not sieve.keeps([inner_name(opened.name, row.name)])]
            _module("ase_copies").copy_without(path, opened.head, copy, dropped)
        except ImportError:
            raise broken(_NEEDS_ASE) from None
        with open(copy, "rb") as file:
            yield from chunks(file)
