"""Sources, the files in them, and the documents that are handed to workers."""

import itertools
import os
import stat
from collections.abc import Sequence
from typing import NamedTuple

from pdd_cli.errors import InputError, Unreadable, cause
from pdd_cli.reading.files.archive_kinds import ARCHIVE_NAME
from pdd_cli.reading.files.patterns import pattern_for, suggestion
from pdd_cli.reading.formats import CIF_NAME, check_format
from pdd_cli.reading.records import Record

FOLDER, FILE, LIST, STDIN, MEMORY = "folder", "file", "list", "stdin", "memory"

SIZE_IN_STAMP, STAMP_MODULUS = 1_000_003, 2**63 - 1  # stores hold stamps, so these must not change
_FILES_LOOKED_AT = 10_000  # for advice on a folder without CIFs


class Source(NamedTuple):
    name: str  # the input as it was named
    kind: str
    location: str  # its absolute path; for a list, the folder that its paths start from
    cif_column: str | None = None
    id_column: str | None = None
    listed: tuple[str, ...] = ()  # the paths in a list
    blocks: tuple[tuple[str, Record | Unreadable], ...] = ()  # the ids and records of structures in memory
    format: str | None = None  # overrides the recognition of its files
    include: tuple[str, ...] = ()  # patterns of further files to take from folders and archives
    structure_key: str | None = None  # the dotted path of the structure to read, where a record holds several

    def path(self, file: str) -> str:
        """Where one of its files is."""
        return self.location if self.kind == FILE else os.path.join(self.location, file)

    def named_path(self, file: str) -> str:
        """The same path in the user's own terms."""
        return {FILE: self.name, FOLDER: os.path.join(self.name, file)}.get(self.kind, file)

    def format_of(self, file: str) -> str | None:
        """The format that was given for one of its files. In folders and lists, those named as CIFs stay CIFs."""
        return self.format if self.kind in (FILE, STDIN) or not CIF_NAME.search(file) else None

    def place(self) -> tuple[str, ...]:
        """Equal for two spellings of one source."""
        return (
            self.kind,
            os.path.basename(self.name) if self.kind in (LIST, MEMORY) else "",
            self.location and os.path.realpath(self.location),
        )


class Registry:
    """Numbers sources. One place has one number and keeps its first name, and no two places share a name."""

    def __init__(self, sources: list[Source]) -> None:
        self.sources = sources
        self._places = {source.place(): number for number, source in enumerate(sources)}
        self._names = {source.name: number for number, source in enumerate(sources)}

    def enrol(self, source: Source, follow_moves: bool = False) -> int:
        """With `follow_moves`, a known name whose old place is gone is taken for the same source, moved."""
        place, namesake = source.place(), self._names.get(source.name)
        number = self._places.get(place)
        if number is None and follow_moves and namesake is not None:
            old = self.sources[namesake]
            number = namesake if old.kind == source.kind and not os.path.exists(old.location) else None
        if number is None:
            name = source.name
            if name in self._names:
                name = os.path.join(source.location, name) if source.kind == LIST else source.location
            while name in self._names:
                name += "/"
            number = self._names[name] = len(self.sources)
            self.sources.append(source._replace(name=name))
        elif follow_moves:
            old = self.sources[number]
            self.sources[number] = source._replace(
                name=old.name,
                location=old.location if old.place() == place else source.location,
                cif_column=source.cif_column or old.cif_column,
                id_column=source.id_column or old.id_column,
                format=source.format or old.format,
                include=source.include or old.include,
                structure_key=source.structure_key or old.structure_key,
            )
        self._places[place] = number
        return number


class Unopened(NamedTuple):
    """A file that is not named as a CIF, for a worker to open and recognise."""

    path: str
    name: str
    format: str | None
    structure_key: str | None = None


# A path to a CIF, a normalised CIF block, the same two for other formats, or why there is none of them.
Content = str | bytes | Unopened | Record | Exception


class Document(NamedTuple):
    """What becomes one structure or one skip."""

    source: int
    id: str
    file: str  # the file on disk that holds it, under its source
    stamp: int  # changes with its content and fields; 0 if it should be tried again. Only stores stamp parts of a file.
    size: int
    content: Content
    file_number: int  # that of its file's FileRecord


class Skip(NamedTuple):
    """A structure that could not be read. `reason` is a stable short code."""

    id: str
    source: str
    reason: str
    message: str


def _advice(folders: Sequence[str]) -> str:
    every_name = (name for folder in folders for _, _, files in os.walk(folder) for name in files)
    names = list(itertools.islice(every_name, _FILES_LOOKED_AT))
    patterns = {pattern for pattern in map(pattern_for, names) if pattern and not pattern.endswith("cif")}
    if not patterns and any(map(ARCHIVE_NAME.search, names)):
        return "; to read the files of other formats in its archives, give --include GLOB"
    return suggestion(patterns)


def nothing_readable(skips: Sequence[Skip], names: Sequence[str]) -> InputError:
    """Names that are those of folders are looked into for the files of other formats."""
    if not skips:
        return InputError(f"nothing readable: no CIF files in {', '.join(names[:5])}{_advice(names)}")
    more = f" (and {len(skips) - 1:,} more skipped)" if skips[1:] else ""
    return InputError(f"nothing readable: {skips[0].id}: {skips[0].message}{more}")


def printable(name: str) -> str:
    """A file name as valid Unicode: bytes that are not UTF-8 are spelled like `\\xe9`."""
    return name if name.isascii() else name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def file_stamp(status: os.stat_result) -> int:
    """The change time catches an edit that keeps both the size and the modification time."""
    return (status.st_size * SIZE_IN_STAMP + status.st_mtime_ns * 31 + status.st_ctime_ns) % STAMP_MODULUS + 1


def open_source(
    name: str,
    cif_column: str | None = None,
    id_column: str | None = None,
    format: str | None = None,
    include: Sequence[str] = (),
) -> Source:
    """Check that an input is there. `-` is standard input."""
    check_format(format)
    patterns = (include,) if isinstance(include, str) else tuple(include)
    if name == "-":
        return Source("stdin", STDIN, "", cif_column, id_column, format=format, include=patterns)
    try:
        is_folder = stat.S_ISDIR(os.stat(name).st_mode)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {cause(error)}") from None
    if not os.access(name, os.R_OK):
        raise InputError(f"cannot read {name}: Permission denied")
    kind = FOLDER if is_folder else FILE
    return Source(name, kind, absolute(name), cif_column, id_column, format=format, include=patterns)


def absolute(path: str) -> str:
    """`..` after a symbolic link can only be resolved on the disk."""
    return os.path.realpath(path) if os.pardir in path.split(os.sep) else os.path.abspath(path)
