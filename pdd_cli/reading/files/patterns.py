"""`--include`: which further files to take from folders and archives, and what to suggest when there are none."""

import fnmatch
import posixpath
import re
from collections.abc import Iterable
from functools import lru_cache

from pdd_cli.reading.files.compression import without_compression
from pdd_cli.reading.formats import format_by_name, table_by_name

_VASP_NAME = re.compile("POSCAR|CONTCAR", re.IGNORECASE)


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> re.Pattern[str]:
    folders = "(?s:.*/)?" if "/" in pattern else ""
    return re.compile(folders + fnmatch.translate(pattern.removeprefix("./").removeprefix("**/")), re.IGNORECASE)


def is_included(path: str, patterns: tuple[str, ...]) -> bool:
    """A pattern fits a file's name or, if it has a slash, the end of its path. Case and compression do not matter."""
    for pattern in patterns:
        name, fits = path if "/" in pattern else posixpath.basename(path), _compiled(pattern).match
        if fits(name) or fits(without_compression(name)):
            return True
    return False


def pattern_for(path: str) -> str | None:
    """One that takes this file and its like, if its name is that of a format or a table."""
    name = without_compression(posixpath.basename(path))
    suffix = posixpath.splitext(name)[1].lower()
    if table_by_name(suffix) or format_by_name(suffix):
        return f"*{suffix}"
    if word := _VASP_NAME.search(name):
        return "*" * (word.start() > 0) + word[0].upper() + "*" * (word.end() < len(name))
    return None


def suggestion(patterns: Iterable[str]) -> str:
    """The end of a message, or nothing."""
    options = " ".join(f"--include '{pattern}'" for pattern in sorted(patterns)[:4])
    return f"; to read the files of other formats, give {options}" if options else ""
