"""Recognising archives and tables by their first bytes, whatever the file is called."""

import re
import tarfile
from enum import Enum

_CSV_HEADER = re.compile(
    rb"""(?:\xef\xbb\xbf)? (?! \s* (?:\#|_|data_) )
    (?: [^\n]* [,;\t|] )? [ "]* cif (?:[_ ](?:text|string|str))? [ "]* [,;\t|\r\n]""",
    re.IGNORECASE | re.VERBOSE,
)


class Container(Enum):
    TAR = "tar"
    ZIP = "zip"
    PARQUET = "Parquet"
    CSV = "CSV"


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


def container_of(head: bytes) -> Container | None:
    """`head` is at least the first 512 bytes of the content, after decompression."""
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return Container.ZIP
    if head.startswith(b"PAR1"):
        return Container.PARQUET
    if _is_tar(head):
        return Container.TAR
    if _CSV_HEADER.match(head, 0, tarfile.BLOCKSIZE):
        return Container.CSV
    return None
