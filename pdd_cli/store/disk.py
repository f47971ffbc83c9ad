"""Durable file replacement and the two locks of a store."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pdd_cli.errors import StoreError
from pdd_cli.stopping import on_stop

LOCK = "_lock"
_DRAFT = "_draft-"


def draft_of(path: Path) -> Path:
    """Where a file is written before it takes its name. No reader of Parquet folders looks there."""
    return path.with_name(_DRAFT + path.name.replace(".", "-"))


def is_scaffolding(name: str) -> bool:
    return name == LOCK or name.startswith(_DRAFT)


@contextmanager
def drafting(path: Path) -> Iterator[IO[bytes]]:
    with open(draft_of(path), "wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def latch(folder: Path, exclusive: bool = False) -> Iterator[int]:
    """Held briefly, by readers to open the files and by the writer to rename them, so a commit is seen whole."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems cannot lock a folder; each part is still consistent
            fcntl.flock(descriptor, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
        yield descriptor
    finally:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)


def publish(paths: list[Path]) -> None:
    """Give drafts their names, in order. Each rename is on disk before the next."""
    with latch(paths[0].parent, exclusive=True) as folder:
        for path in paths:
            os.replace(draft_of(path), path)
            with suppress(OSError):
                os.fsync(folder)


def _remove_drafts(folder: Path) -> None:
    for path in folder.glob(_DRAFT + "*"):
        path.unlink(missing_ok=True)


@contextmanager
def writer_lock(folder: Path) -> Iterator[None]:
    """A POSIX lock: workers do not inherit it, and the system drops it when the process dies."""
    with open(folder / LOCK, "ab") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise StoreError(f"{folder} is locked: another pdd process is writing to it") from None
            raise
        _remove_drafts(folder)
        with on_stop(lambda: _remove_drafts(folder)):
            try:
                yield
            finally:
                _remove_drafts(folder)
