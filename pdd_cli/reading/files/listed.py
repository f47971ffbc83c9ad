"""What a walk lists: single files, and shelves of plain CIFs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from pdd_cli.errors import Unreadable
from pdd_cli.reading.files.identity import FileKind, FileRecord

if TYPE_CHECKING:  # `--help` imports this module, and must not wait for NumPy
    from pdd_cli.runtime.arrays import Array


class File(NamedTuple):
    number: int
    source: int
    name: str  # its path under the source
    path: str
    streamed: bool  # opened by the main process and not by a worker
    size: int = 0
    stamp: int = 0  # only regular files have one
    device: int = 0
    inode: int = 0
    error: Unreadable | None = None

    @property
    def is_regular(self) -> bool:
        """It lies on a disk, and so can be read a second time."""
        return self.stamp != 0

    def record(self, kind: FileKind, whole: bool) -> FileRecord:
        return FileRecord(self.number, self.source, self.name, self.device, self.inode, self.stamp, kind, whole)


class Statuses(NamedTuple):
    """Of several regular files, as columns."""

    sizes: "Array"
    stamps: "Array"
    devices: "Array"
    inodes: "Array"


class Shelf(NamedTuple):
    """Short regular files named `*.cif` that follow each other in a folder, as columns.

    In a large folder, Python objects for each file would cost as much as parsing it.
    """

    numbers: range
    source: int
    names: list[str]
    paths: list[str]
    sizes: "Array"
    stamps: "Array"
    devices: "Array"
    inodes: "Array"

    def part(self, span: slice) -> "Shelf":
        columns: list[Any] = [column[span] for column in self[2:]]
        return Shelf(self.numbers[span], self.source, *columns)

    def files(self) -> Iterator[File]:
        statuses = (column.tolist() for column in (self.sizes, self.stamps, self.devices, self.inodes))
        for number, name, path, *status in zip(self.numbers, self.names, self.paths, *statuses, strict=True):
            yield File(number, self.source, name, path, False, *status)
