"""Writing a file again without its dropped records. Everything else in it stays as it is."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pdd_cli.errors import ArgumentError, InputError, Unreadable, cause
from pdd_cli.reading import ase
from pdd_cli.reading.files.archive_kinds import Archive
from pdd_cli.reading.files.compression import compressor_for
from pdd_cli.reading.files.read_errors import STREAM_ERRORS
from pdd_cli.reading.formats import ASE, TABLE, Kind, code_of, container_by_name, format_by_name
from pdd_cli.reading.opened import Opened, open_content
from pdd_cli.reading.record_ids import Sieve
from pdd_cli.reading.sources import FILE, Source
from pdd_cli.reading.text.encodings import exact_encoding, transcoded

_WRITTEN_AT_ONCE = 1 << 18  # bytes


@contextmanager
def _opened(source: Source) -> Iterator[Opened]:
    with open(source.location, "rb") as raw:
        yield open_content(os.path.basename(source.location), raw, source.format, source.location)


def _kind_by_name(name: str) -> Kind | None:
    return container_by_name(name) or format_by_name(name)


def check_rewritable(source: Source, output_path: str | os.PathLike[str]) -> None:
    """Raises ArgumentError unless `write_kept` can write this source under this name."""
    output = os.fspath(output_path)
    if source.kind != FILE or not os.path.isfile(source.location):
        wanted = "a table, frame file, JSON dump or CIF that it can read a second time"
        raise ArgumentError(f"--write-kept needs one file, {wanted}; {source.name} is not a regular file")
    if os.path.exists(output) and os.path.samefile(output, source.location):
        raise ArgumentError(f"--write-kept would overwrite the input {source.name}")
    try:
        with _opened(source) as opened:
            kind, head = opened.kind, opened.head
    except STREAM_ERRORS as error:
        raise ArgumentError(f"--write-kept cannot read {source.name}: {cause(error)}") from None
    if isinstance(kind, Archive):
        raise ArgumentError(f"--write-kept cannot write an archive such as {source.name}; --keep lists what to keep")
    if kind == ASE and not ase.recognises(head):
        raise ArgumentError(f"--write-kept cannot write {source.name}: ASE writes only its databases and trajectories")
    if _kind_by_name(output) not in (None, kind, _kind_by_name(source.location)):
        raise ArgumentError(f"--write-kept keeps the format of {source.name} ({kind}), but {output} names another")


def _kept_bytes(source: Source, sieve: Sieve) -> Iterator[bytes]:
    """A text format writes UTF-8 if the file is in a wider encoding, and that is undone here."""
    with _opened(source) as opened:
        if isinstance(opened.kind, Archive):
            raise OSError("it is an archive")
        kept = code_of(opened.kind).write_kept(opened, source, sieve)
        encoding = TABLE[opened.kind].is_text and exact_encoding(opened.head)
        yield from transcoded(kept, "utf-8", encoding) if encoding else kept


def _gathered(source: Source, sieve: Sieve) -> Iterator[bytes]:
    gathered = bytearray()
    try:
        for data in _kept_bytes(source, sieve):
            gathered += data
            if len(gathered) >= _WRITTEN_AT_ONCE:
                yield bytes(gathered)
                gathered.clear()
    except (Unreadable, *STREAM_ERRORS) as error:
        raise InputError(f"cannot copy the kept records of {source.name}: {cause(error)}") from None
    yield bytes(gathered)


def write_kept(
    source: Source,
    is_dropped: Callable[[str], bool],
    output_path: str | os.PathLike[str],
    write: Callable[[bytes], object],
    spared: Callable[[str], object] | None = None,
) -> int:
    """Stream the source again, and pass to `write` all but the records whose ids are dropped.

    The bytes are compressed as `output_path` says. Returns how many records were written, skipped ones included.
    `spared` is called with each dropped id that stays, because its row holds another structure that does.
    A source that breaks off raises InputError, since its copy would pass for a whole file.
    """
    sieve = Sieve(is_dropped, spared)
    compressor = compressor_for(os.fspath(output_path))
    for data in _gathered(source, sieve):
        write(compressor.compress(data) if compressor else data)
    if compressor:
        write(compressor.flush())
    return sieve.kept
