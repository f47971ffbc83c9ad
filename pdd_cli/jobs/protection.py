"""No output takes the place of an input, or of any file that holds structures, except an earlier kept copy."""

import os
from collections.abc import Sequence
from contextlib import suppress

from pdd_cli.errors import PddError
from pdd_cli.jobs.input_files import is_input
from pdd_cli.reading.holding import holds_structures
from pdd_cli.reading.sources import ARCHIVE_NAME, CIF_NAME, Source
from pdd_cli.runtime.output_file import is_stream
from pdd_cli.search.collection.opening import Input
from pdd_cli.store.manifest import is_store

_MARK = "user.pdd.kept"  # an extended attribute, so that the copy's own bytes stay those of its input


def _mark_of(path: str, final_path: str) -> bytes:
    """It no longer fits once the file has been edited or has taken its input's name, and never fits a copy of it."""
    status, name = os.stat(path), os.path.basename(os.path.realpath(final_path))
    return os.fsencode(f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {name}")


def mark_as_kept_copy(path: str, final_path: str) -> None:
    with suppress(OSError, AttributeError):  # not every system has extended attributes
        os.setxattr(path, _MARK, _mark_of(path, final_path))


def _is_marked(path: str) -> bool:
    with suppress(OSError, AttributeError):
        return os.getxattr(path, _MARK) == _mark_of(path, path)
    return False


def _is_earlier_copy(path: str, original: Source) -> bool:
    """One without a mark is known by its content. A CIF must have the mark."""
    if _is_marked(path):
        return True
    if CIF_NAME.search(path) or CIF_NAME.search(os.path.realpath(path)):
        return False
    from pdd_cli.jobs.removal.exact_copies import has_only_records_of

    return has_only_records_of(path, original)


def _objection(path: str, inputs: Sequence[Input], copy_of: Source | None, may_be_cif: bool) -> str | None:
    real = os.path.realpath(path)
    exists = os.path.isfile(path)
    has_reserved_name = any(pattern.search(name) for pattern in (CIF_NAME, ARCHIVE_NAME) for name in (path, real))
    has_structures = exists and (has_reserved_name or holds_structures(path))
    if exists and is_input(path, inputs, has_structures):
        return "it is one of the inputs"
    if is_store(os.path.dirname(real)):
        return "a store holds nothing but its own files"
    if has_reserved_name and not (copy_of or may_be_cif):
        return "that is the name of a CIF or an archive"
    if copy_of is None and has_structures:
        return "it exists and holds structures, and pdd never replaces a CIF or any other such file"
    if copy_of and has_structures and not _is_earlier_copy(path, copy_of):
        return "it exists and holds structures, and is not an earlier --write-kept copy"
    return None


def require_replaceable(path: str, inputs: Sequence[Input], copy_of: Source | None, may_be_cif: bool) -> None:
    """`copy_of` is the input, if the output is to be its kept copy. Any other may be a new CIF only if it says so."""
    if not is_stream(path) and (objection := _objection(path, inputs, copy_of, may_be_cif)):
        raise PddError(f"refusing to write to {path}: {objection}")
