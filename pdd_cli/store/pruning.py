"""Which files `--prune` may take for gone, without mistaking a disk that is not mounted for deleted files."""

import os

from pdd_cli.reading.sources import FILE, FOLDER, Source


def _is_missing(path: str) -> bool:
    """False where that cannot be known, as behind a folder that cannot be read."""
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def _has_neighbours(path: str) -> bool:
    try:
        with os.scandir(os.path.dirname(path)) as entries:
            return next(entries, None) is not None
    except OSError:
        return False


def is_gone(source: Source, file: str, is_named: bool) -> bool:
    """A folder or list that this run names is known not to be empty, and a folder that it does not is left alone.

    Any other file counts as gone only if its own folder still holds something.
    """
    path = source.path(file)
    if is_named and source.kind != FILE:
        return _is_missing(path)
    return source.kind != FOLDER and _is_missing(path) and _has_neighbours(path)
