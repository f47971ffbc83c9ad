"""File stamps in the form that `search/loading.py` takes."""

from pdd_cli.arrays import Int64_1D
from pdd_cli.inputs.sources import printable
from pdd_cli.store.manifest import Manifest


def file_stamps(
    manifest: Manifest, names: list[str], ids: list[str], files: list[str], stamps: Int64_1D, whole: bool
) -> Int64_1D:
    """The stamp on disk of each row's file, or 0 where the store may hold only a part of the file.

    `whole` says that all shards are at hand.
    """
    stamps = stamps.copy()
    for at, (source, name, file) in enumerate(zip(names, ids, files, strict=True)):
        if source in manifest.streams and file in manifest.streams[source]:
            stamps[at] = manifest.streams[source][file].stamp if whole or name == file else 0
        elif name is not file and name != printable(file):
            stamps[at] = 0
    return stamps
