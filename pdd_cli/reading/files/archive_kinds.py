"""Recognising archives by their first bytes, and by their names."""

import re
import tarfile
from enum import Enum

from pdd_cli.reading.files.compression import COMPRESSED_END

ARCHIVE_NAME = re.compile(rf"\.(?:zip\Z|t(?:gz|bz2?|xz|zst)\Z|tar{COMPRESSED_END})", re.IGNORECASE)


class Archive(Enum):
    TAR = "tar"
    ZIP = "zip"


def _is_tar(head: bytes) -> bool:
    """The oldest tars have no magic word, but every header has a checksum."""
    if head[257:262] == b"ustar":
        return True
    if head.find(b"\0", 0, tarfile.BLOCKSIZE) < 0:
        return False
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return False
    return True


def archive_of(head: bytes) -> Archive | None:
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return Archive.ZIP
    return Archive.TAR if _is_tar(head) else None


def archive_by_name(name: str) -> Archive | None:
    if name.lower().endswith(".zip"):
        return Archive.ZIP
    return Archive.TAR if ARCHIVE_NAME.search(name) else None
