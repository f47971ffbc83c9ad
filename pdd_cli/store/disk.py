"""Durable file replacement and the two locks of a store."""

import errno
import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from pdd_cli.errors import StoreError
from pdd_cli.runtime.stopping import on_stop
from pdd_cli.store.failures import blaming_the_disk

LOCK = "_lock"
_DRAFT = "_draft-"


def draft_of(path: Path) -> Path:
    """Where a file is written before it takes its name. No reader of Parquet folders looks there."""
    return path.with_name(_DRAFT + path.name.replace(".", "-"))


def unique_draft(folder: Path) -> Path:
    """A draft's name for a task that a cluster may run twice, even at the same time."""
    return folder / (_DRAFT + os.urandom(12).hex())


def is_scaffolding(name: str) -> bool:
    return name == LOCK or name.startswith(_DRAFT)


@contextmanager
def creating(path: Path, durable: bool = True) -> Iterator[IO[bytes]]:
    with blaming_the_disk(path.parent), open(path, "wb") as file:
        yield file
        if durable:
            file.flush()
            os.fsync(file.fileno())


@contextmanager
def drafting(path: Path) -> Iterator[IO[bytes]]:
    with creating(draft_of(path)) as file:
        yield file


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


def publish(paths: Sequence[Path], drafts: Sequence[Path] | None = None) -> None:
    """Give drafts their names, in order. Each rename is on disk before the next."""
    folder = paths[0].parent
    with blaming_the_disk(folder), latch(folder, exclusive=True) as descriptor:
        for path, draft in zip(paths, drafts or map(draft_of, paths), strict=True):
            os.replace(draft, path)
            with suppress(OSError):
                os.fsync(descriptor)


def _remove_drafts(folder: Path) -> None:
    """One that cannot be removed does no harm, and the next writer tries again."""
    with suppress(OSError):
        for path in folder.glob(_DRAFT + "*"):
            path.unlink(missing_ok=True)


def _lock(file: IO[bytes], folder: Path) -> None:
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise StoreError(f"{folder} is locked: another pdd process is writing to it") from None
        raise


@contextmanager
def writer_lock(folder: Path) -> Iterator[None]:
    """A POSIX lock: workers do not inherit it, and the system drops it when the process dies."""
    with ExitStack() as stack:
        with blaming_the_disk(folder):
            _lock(stack.enter_context(open(folder / LOCK, "ab")), folder)
        _remove_drafts(folder)
        stack.enter_context(on_stop(lambda: _remove_drafts(folder)))
        stack.callback(_remove_drafts, folder)
        yield
