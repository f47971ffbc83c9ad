"""The one family of errors. Each message is a single line that names the thing at fault and the cause."""

import errno
import os
from collections.abc import Iterator

_NO_MEMORY = (errno.ENOMEM, errno.ENOBUFS)
_NO_HANDLE = (errno.EMFILE, errno.ENFILE, errno.ESTALE)

# The dynamic loader reports a lack of address space in these words, without an error number.
_LOADER_PHRASES = ("failed to map segment", "cannot map zero-fill pages")


class PddError(Exception):
    """The base of every error that this package raises on purpose."""


class ArgumentError(PddError, ValueError):
    """An argument or option has a value that cannot be used."""


class InputError(PddError):
    """An input is missing, or holds nothing readable."""


class StoreError(PddError):
    """A store is missing, damaged, busy, too new, or was made with other settings."""


class ReconstructionError(PddError):
    """A PDD does not determine a point set: it is not generic, or its k is too small."""


class Unreadable(PddError):
    """One structure cannot be read. It becomes a skip, and the run goes on."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


def cause(error: BaseException) -> str:
    """An exception as a phrase, without an errno or a repeated path."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())


def no_scratch_space(error: OSError) -> PddError:
    return PddError(f"cannot write temporary data: {cause(error)}; set TMPDIR to a folder with room")


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """An error and those that led to it."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _reports(error: BaseException, numbers: tuple[int, ...], phrases: tuple[str, ...] = ()) -> bool:
    """Whether a system error has one of the numbers. Libraries often keep only the number's wording."""
    if not isinstance(error, OSError | ImportError):
        return False
    if number := getattr(error, "errno", None):
        return number in numbers
    return any(phrase in str(error) for phrase in (*map(os.strerror, numbers), *phrases))


def is_out_of_memory(error: BaseException) -> bool:
    """Also where a library has wrapped the failure in an error of its own, as llvmlite does."""
    return any(isinstance(each, MemoryError) or _reports(each, _NO_MEMORY, _LOADER_PHRASES) for each in _chain(error))


def is_exhaustion(error: BaseException) -> bool:
    """A lack of memory or descriptors, or a stale handle. It says nothing about the file, so it is never damage."""
    return is_out_of_memory(error) or any(_reports(each, _NO_HANDLE) for each in _chain(error))


def quote(text: str) -> str:
    """A file's own text, short and printable, for use in a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
