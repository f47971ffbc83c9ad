"""Output files that appear whole or not at all, and never take the place of an input."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Self

from pdd_cli.errors import PddError, cause
from pdd_cli.reading.sources import ARCHIVE_NAME, CIF_NAME


class Output:
    """Opened at once, so that a bad path fails before the work. `-` is standard output.

    On Linux the data has no name until `commit`, so not even `kill -9` leaves a partial file.
    """

    def __init__(self, path: str, holds_structures: bool = False) -> None:
        """One that holds structures may have the name of a CIF, but never takes the place of one."""
        self.path, self.hung_up = path, False
        self._holds_structures = holds_structures
        self._target: str | None = None
        self._draft = ""
        self._named = False
        with self._writing():
            if path == "-":
                if sys.stdout is None:
                    raise OSError(errno.EBADF, "it is closed")
                self._descriptor = os.dup(sys.stdout.fileno())
            elif path.startswith(("/dev/std", "/dev/fd/")) or (os.path.exists(path) and not os.path.isfile(path)):
                self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
            else:
                self._descriptor = self._open_draft(os.path.realpath(path))

    def _open_draft(self, target: str) -> int:
        folder, name = os.path.split(target)
        if any(pattern.search(each) for pattern in (CIF_NAME, ARCHIVE_NAME) for each in (name, self.path)):
            if not self._holds_structures:
                raise PddError(f"refusing to write to {self.path}: that is the name of a CIF or an archive")
            if os.path.exists(target):
                raise PddError(f"refusing to write to {self.path}: it exists, and pdd never replaces a CIF")
        if self.path.endswith(os.sep) or not self.path:
            raise OSError(errno.EISDIR, "it names a folder")
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        self._target, self._draft = target, os.path.join(folder, f".pdd-{os.urandom(6).hex()}")
        if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
            with suppress(OSError):  # not every file system has it
                return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
        descriptor = os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._named = True
        return descriptor

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            self.hung_up = True
        except OSError as error:
            raise PddError(
                f"cannot write {'standard output' if self.path == '-' else self.path}: {cause(error)}"
            ) from None

    @property
    def is_terminal(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        with self._writing():
            while rest and not self.hung_up:
                rest = rest[os.write(self._descriptor, rest) :]

    def write_all(self, pieces: Iterable[bytes | memoryview]) -> None:
        for piece in pieces:
            if not self.hung_up:
                self.write(piece)

    def commit(self) -> None:
        if self._target is None:
            return
        with self._writing():
            with suppress(OSError):
                os.fchmod(self._descriptor, stat.S_IMODE(os.stat(self._target).st_mode))
            if not self._named:
                # Naming a folder descriptor makes Python call linkat, which alone follows the link in /proc.
                os.link(f"/proc/self/fd/{self._descriptor}", self._draft, src_dir_fd=self._descriptor)
            os.replace(self._draft, self._target)

    def remove_draft(self) -> None:
        if self._draft:
            with suppress(OSError):
                os.unlink(self._draft)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)
        self.remove_draft()
