"""What can go wrong while a stream is read, and the skip that it becomes."""

import tarfile
import zipfile

from pdd_cli.errors import Unreadable, cause
from pdd_cli.reading.files.compression import READ_ERRORS

STREAM_ERRORS = (*READ_ERRORS, tarfile.TarError, zipfile.BadZipFile, NotImplementedError, UnicodeError, MemoryError)


def printable_cause(error: BaseException) -> str:
    """A library may quote the damaged bytes."""
    return "".join(filter(str.isprintable, cause(error)))


def read_failure(error: BaseException) -> Unreadable:
    if isinstance(error, MemoryError):
        return Unreadable("memory", "there is not enough memory to read it")
    message = f"cannot read it to its end: {printable_cause(error)}"
    return Unreadable("io" if getattr(error, "errno", None) else "damaged", message)
