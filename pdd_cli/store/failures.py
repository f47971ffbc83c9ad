"""Saying what went wrong with a store. Only bytes that were read and found wrong are called damage."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pdd_cli.errors import StoreError, cause, is_exhaustion

_LONGEST_CAUSE = 200


def damaged(folder: Path, what: str) -> StoreError:
    return StoreError(f"the store {folder} is damaged: {what}; restore it, or compute a new one")


def changed(folder: Path) -> StoreError:
    return StoreError(f"the store {folder} changed while it was being read; try again when `pdd compute` has finished")


def _is_system_failure(error: BaseException) -> bool:
    if is_exhaustion(error):
        return True
    if not isinstance(error, OSError) or isinstance(error, FileNotFoundError):
        return False
    return bool(error.errno) or os.strerror(errno.EIO) in str(error)  # pyarrow may keep only the number's wording


def unreadable(path: Path, error: BaseException) -> StoreError:
    """The error for a file of a store that could not be read or understood."""
    why = "there is not enough memory" if isinstance(error, MemoryError) else cause(error)[:_LONGEST_CAUSE]
    if _is_system_failure(error):
        return StoreError(f"cannot read {path}: {why}")
    return damaged(path.parent, f"{path.name} cannot be read ({why})")


@contextmanager
def blaming_the_disk(folder: Path) -> Iterator[None]:
    """Put this around the store's own writes and nothing else, since it names the store in any failure."""
    try:
        yield
    except OSError as error:
        if is_exhaustion(error):
            raise StoreError(f"stopped while writing the store {folder}: {cause(error)}") from None
        raise StoreError(f"cannot write the store {folder}: {cause(error)}") from None
