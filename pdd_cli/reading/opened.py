"""A file or a member of an archive once it is decompressed and recognised, and the ways to read it again."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import IO, NamedTuple

from pdd_cli.reading.files.compression import MAGIC, decompressed, peek, without_compression
from pdd_cli.reading.files.temporary import temporary_folder
from pdd_cli.reading.formats import HEAD_BYTES, Kind, kind_of


class Opened(NamedTuple):
    name: str
    stream: IO[bytes]
    head: bytes
    kind: Kind
    path: str | None = None  # where the same bytes lie on a disk
    origin: str | None = None  # the file on disk that it comes from, which may be compressed


def open_content(name: str, raw: IO[bytes], format: str | None, path: str | None = None) -> Opened:
    magic, raw = peek(raw)
    head, stream = peek(decompressed(raw), HEAD_BYTES)
    return Opened(name, stream, head, kind_of(head, name, format), None if magic.startswith(MAGIC) else path, path)


@contextmanager
def on_disk(opened: Opened) -> Iterator[str]:
    """A path, for the libraries that must seek. What is compressed, archived or piped gets a temporary copy."""
    if opened.path:
        yield opened.path
        return
    with temporary_folder() as folder:
        name = without_compression(os.path.basename(opened.name))
        with open(path := os.path.join(folder, name[-100:].strip(".") or "copy"), "wb") as copy:
            shutil.copyfileobj(opened.stream, copy)
        yield path


@contextmanager
def _from_the_start(path: str) -> Iterator[IO[bytes]]:
    with open(path, "rb") as raw:
        yield decompressed(raw)


@contextmanager
def rereadable(opened: Opened) -> Iterator[Callable[[], AbstractContextManager[IO[bytes]]]]:
    """A function that opens the content afresh, any number of times. What is archived or piped is copied first."""
    if opened.origin:
        yield partial(_from_the_start, opened.origin)
        return
    with on_disk(opened) as path:
        yield partial(_from_the_start, path)
