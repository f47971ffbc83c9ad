"""Output files that appear whole or not at all, and pipes that get whole lines or none."""

import errno
import os
import select
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Self

from pdd_cli.errors import PddError, cause

_COPIED_AT_ONCE = 1 << 20


def is_stream(path: str) -> bool:
    """Whether writing to the path adds to a pipe or a device, and so replaces nothing."""
    is_device = os.path.exists(path) and not os.path.isfile(path)
    return path == "-" or path.startswith(("/dev/std", "/dev/fd/")) or is_device


def _whole_lines(data: bytes, line_end: bytes) -> Iterator[bytes]:
    """Pieces that a pipe takes at once or not at all, so that a run that is stopped leaves no half line in it."""
    start = 0
    while start < len(data):
        end = data.rfind(line_end, start, start + select.PIPE_BUF) + 1 or data.find(line_end, start) + 1 or len(data)
        yield data[start:end]
        start = end


class Output:
    """Opened at once, so that a bad path fails before the work. `-` is standard output.

    On Linux the data has no name until `commit`, so not even `kill -9` leaves a partial file.
    """

    def __init__(self, path: str) -> None:
        self.path, self.hung_up = path, False
        self._target = None if is_stream(path) else os.path.realpath(path)
        self._draft = self._staging_folder = ""
        self._named = False
        with self.writing():
            self._descriptor = self._open_draft(self._target) if self._target else self._open_stream()
            self._is_file = stat.S_ISREG(os.fstat(self._descriptor).st_mode)

    def _open_stream(self) -> int:
        if self.path != "-":
            return os.open(self.path, os.O_WRONLY | os.O_APPEND)
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        return os.dup(sys.stdout.fileno())

    def _open_draft(self, target: str) -> int:
        if self.path.endswith(os.sep) or not self.path:
            raise OSError(errno.EISDIR, "it names a folder")
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        folder = os.path.dirname(target)
        self._draft = os.path.join(folder, f".pdd-{os.urandom(6).hex()}")
        if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
            with suppress(OSError):  # not every file system has it
                return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
        descriptor = os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._named = True
        return descriptor

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Gives a system error this output's name."""
        try:
            yield
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            self.hung_up = True
        except OSError as error:
            name = "standard output" if self.path == "-" else self.path
            raise PddError(f"cannot write {name}: {cause(error)}") from None

    @property
    def is_terminal(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, data: bytes | memoryview, line_end: bytes = b"\n") -> None:
        with self.writing():
            for piece in [data] if self._is_file else _whole_lines(bytes(data), line_end):
                rest = memoryview(piece)
                while rest and not self.hung_up:
                    rest = rest[os.write(self._descriptor, rest) :]

    def write_all(self, pieces: Iterable[bytes | memoryview], line_end: bytes = b"\n") -> None:
        for piece in pieces:
            if not self.hung_up:
                self.write(piece, line_end)

    @contextmanager
    def staged(self) -> Iterator[str]:
        """A path at which to write and check the whole content. It becomes the output's if no error is raised."""
        with self.writing():
            beside = os.path.dirname(self._target) if self._target else None
            self._staging_folder = tempfile.mkdtemp(prefix=".pdd-", dir=beside)
        yield (path := os.path.join(self._staging_folder, "draft"))
        with self.writing(), open(path, "rb") as content:
            if self._target is None:
                self.write_all(iter(lambda: content.read(_COPIED_AT_ONCE), b""))
                return
            with suppress(FileNotFoundError):
                os.unlink(self._draft)
            os.dup2(content.fileno(), self._descriptor, inheritable=False)
            self._draft, self._named = path, True

    def commit(self) -> None:
        if self._target is None:
            return
        with self.writing():
            with suppress(OSError):
                os.fchmod(self._descriptor, stat.S_IMODE(os.stat(self._target).st_mode))
            os.fsync(self._descriptor)  # after a power cut, a name must not lead to half a list
            if not self._named:
                # Naming a folder descriptor makes Python call linkat, which alone follows the link in /proc.
                os.link(f"/proc/self/fd/{self._descriptor}", self._draft, src_dir_fd=self._descriptor)
            os.replace(self._draft, self._target)

    def remove_draft(self) -> None:
        if self._draft:
            with suppress(OSError):
                os.unlink(self._draft)
        if self._staging_folder:
            shutil.rmtree(self._staging_folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)
        self.remove_draft()
