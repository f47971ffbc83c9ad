"""The members of tar and zip archives, streamed without unpacking."""

import posixpath
import tarfile
import zipfile
from collections.abc import Iterator
from typing import IO

from pdd_cli.errors import Unreadable, cause
from pdd_cli.inputs.compression import chunks
from pdd_cli.inputs.sources import ARCHIVE_NAME, CIF_NAME
from pdd_cli.inputs.walk import is_litter

Member = tuple[str, IO[bytes] | bytes | Unreadable]

_NESTED = Unreadable("archive", "an archive inside an archive is not opened")


def _name(name: str) -> str | None:
    """A member's tidy path, if it is a CIF or an archive."""
    if (CIF_NAME.search(name) or ARCHIVE_NAME.search(name)) and not any(map(is_litter, name.split("/"))):
        return posixpath.normpath(name)
    return None


class _StrictHeader(tarfile.TarInfo):
    """`tarfile` takes a damaged or missing header for the end of the archive, and says nothing."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_StrictHeader":
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if str(error) == "end of file header":
                raise
            raise OSError(f"the tar archive is damaged or cut short: {error}") from None


def tar_members(stream: IO[bytes]) -> Iterator[Member]:
    """Links are passed over, since they name a member a second time."""
    try:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictHeader) as archive:
            while member := archive.next():
                archive.members.clear()  # type: ignore[attr-defined]
                if member.isfile() and (name := _name(member.name)) and (content := archive.extractfile(member)):
                    small = member.size < 1 << 20
                    yield name, _NESTED if ARCHIVE_NAME.search(name) else content.read() if small else content
        for _ in chunks(stream):  # a compressed stream's checksum comes at its very end
            pass
    except tarfile.TarError as error:
        raise OSError(f"the tar archive is damaged or cut short: {cause(error)}") from None


def zip_members(path: str) -> Iterator[Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            is_link = member.external_attr >> 28 == 0o12
            if not member.is_dir() and not is_link and (name := _name(member.filename.replace("\\", "/"))):
                try:
                    content = archive.open(member)
                except (zipfile.BadZipFile, RuntimeError, OSError, ValueError) as error:
                    yield name, Unreadable("archive", f"cannot open it in the zip archive: {cause(error)}")
                    continue
                with content:
                    yield name, _NESTED if ARCHIVE_NAME.search(name) else content
