"""Writing a file again without its dropped records. Everything else in it stays as it is."""

import bz2
import lzma
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pdd_cli.errors import ArgumentError, InputError, Unreadable, cause
from pdd_cli.reading import rewriting
from pdd_cli.reading.contents import Opened, open_content
from pdd_cli.reading.files.containers import Container
from pdd_cli.reading.files.read_errors import STREAM_ERRORS
from pdd_cli.reading.names import ASE, CIF
from pdd_cli.reading.recognition import format_by_name, is_ase_file
from pdd_cli.reading.sources import ARCHIVE_NAME, FILE, TABLE_NAME, Source
from pdd_cli.reading.text.encodings import exact_encoding, transcoded

_WRITTEN_AT_ONCE = 1 << 18  # bytes
_COMPRESSORS: dict[str, Callable[[], Any]] = {
    ".gz": lambda: zlib.compressobj(6, wbits=zlib.MAX_WBITS | 16),
    ".bz2": bz2.BZ2Compressor,
    ".xz": lambda: lzma.LZMACompressor(preset=3),  # higher presets need a hundred megabytes or more
}


@contextmanager
def _opened(source: Source) -> Iterator[Opened]:
    with open(source.location, "rb") as raw:
        yield open_content(os.path.basename(source.location), raw, source.format, source.location)


def _kind_by_name(name: str) -> Container | str | None:
    if ARCHIVE_NAME.search(name):
        return Container.TAR
    if table := TABLE_NAME.search(name):
        return Container.CSV if "sv" in table[0].lower() else Container.PARQUET
    return format_by_name(name)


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
    if kind in (Container.TAR, Container.ZIP):
        raise ArgumentError(f"--write-kept cannot write an archive such as {source.name}; --keep lists what to keep")
    if kind == ASE and not is_ase_file(head):
        raise ArgumentError(f"--write-kept cannot write {source.name}: ASE writes only its databases and trajectories")
    if _kind_by_name(output) not in (None, kind, _kind_by_name(source.location)):
        format = kind.value if isinstance(kind, Container) else kind
        raise ArgumentError(f"--write-kept keeps the format of {source.name} ({format}), but {output} names another")


def _kept_bytes(source: Source, sieve: rewriting.Sieve) -> Iterator[bytes]:
    with _opened(source) as opened:
        if opened.kind is Container.PARQUET:
            yield from rewriting.kept_parquet(opened, source, sieve)
            return
        if opened.kind == ASE:
            yield from rewriting.kept_by_ase(opened, sieve)
            return
        if opened.kind == CIF:
            with _opened(source) as again:
                text = rewriting.kept_blocks(opened, again, sieve)
                yield from _encoded_like(opened.head, text)
        elif isinstance(opened.kind, Container):
            yield from _encoded_like(opened.head, rewriting.kept_csv(opened, source, sieve))
        else:
            yield from _encoded_like(opened.head, rewriting.kept_records(opened, opened.kind, sieve))


def _encoded_like(head: bytes, text: Iterable[bytes]) -> Iterable[bytes]:
    encoding = exact_encoding(head)
    return transcoded(text, "utf-8", encoding) if encoding else text


def _gathered(source: Source, sieve: rewriting.Sieve) -> Iterator[bytes]:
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
    write: Callable[[bytes], None],
) -> int:
    """Stream the source again, and pass to `write` all but the records whose ids are dropped.

    The bytes are compressed as `output_path` says. Returns how many records were written, skipped ones included.
    A source that breaks off raises InputError, since its copy would pass for a whole file.
    """
    sieve = rewriting.Sieve(is_dropped)
    make_compressor = _COMPRESSORS.get(os.path.splitext(output_path)[1].lower())
    compressor = make_compressor() if make_compressor else None
    for data in _gathered(source, sieve):
        write(compressor.compress(data) if compressor else data)
    if compressor:
        write(compressor.flush())
    return sieve.kept
