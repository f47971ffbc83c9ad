"""The files to keep and to drop, one path a line."""

import os
from collections.abc import Iterator

from pdd_cli.errors import PddError
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.search.collection.tables import ROWS_AT_ONCE, Files


def _path_line(path: str, null: bool) -> bytes:
    """A path that could pass for an option or a formula starts with `./`."""
    if not null and ("\n" in path or "\r" in path):
        raise PddError(f"the path {path!r} holds a line break, which would split it in a list; use --null")
    prefix = "./" if path.startswith(("-", "=", "+", "@")) else ""
    return os.fsencode(prefix + path) + (b"\0" if null else b"\n")


def path_lines(files: Files, rows: Array, null: bool) -> Iterator[bytes]:
    """Paths are as named for inputs read now, and absolute for stores."""
    for some in chunks_of(rows, ROWS_AT_ONCE):
        yield b"".join(_path_line(origin.shown_path(name), null) for origin, name in files.locate(some))
