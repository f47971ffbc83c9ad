"""What is known about a file on disk: which one it is, and what it turned out to hold."""

import os
import stat
from collections.abc import Hashable
from enum import IntEnum
from typing import NamedTuple

# Raise this whenever reading is corrected: `pdd compute` then reads the files of existing stores again.
READER_REVISION = 4


class FileKind(IntEnum):
    """Found from a file's content. One that could not be opened counts as a CIF."""

    CIF = 0
    OTHER_FORMAT = 1
    ARCHIVE = 2
    TABLE = 3
    STREAM = 4  # a pipe, standard input or structures in memory


class FileRecord(NamedTuple):
    """Made as the file is read."""

    number: int  # counts up from 0 over all the files that one Walker lists
    source: int
    name: str  # its path under the source, as named in this run
    device: int
    inode: int
    stamp: int  # its `file_stamp` just before it was read
    kind: FileKind
    whole: bool  # it was read to its clean end, and no part of it was skipped or lost
    ignored: int = 0  # members of an archive that were passed over


def folder_identity(path: str) -> Hashable:
    status = os.stat(path)
    if not status.st_ino:  # some network file systems number nothing
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def entry_identity(status: os.stat_result, folder: Hashable, name: str) -> Hashable:
    """Hard links share an inode, so they are told apart by their folder's identity and their name in it."""
    if status.st_nlink == 1 and status.st_ino:
        return status.st_dev, status.st_ino
    return folder, name


def identity(path: str) -> Hashable:
    """Equal for every way to one directory entry, and different for hard links. Raises OSError."""
    status = os.stat(path)
    if stat.S_ISDIR(status.st_mode):
        return folder_identity(path)
    folder, name = real_entry(path)
    return entry_identity(status, folder_identity(folder), name)


def real_entry(path: str) -> tuple[str, str]:
    """The folder and the name of the directory entry that a file's path leads to."""
    folder, name = os.path.split(os.path.realpath(path) if os.path.islink(path) else path)
    return folder or os.curdir, name
