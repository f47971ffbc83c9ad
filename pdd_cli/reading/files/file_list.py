"""`--files-from`: a list of paths, as `find` writes it or as an editor saves it."""

import codecs
import os
import re
import sys
from pathlib import Path

from pdd_cli.errors import InputError, cause
from pdd_cli.reading.sources import LIST, Source
from pdd_cli.reading.text.normalising import wide_encoding

_LEADING_DOTS = re.compile(r"\A(?:\./+)+")  # BSD `find ./` prints `.//a.cif`


def _tidy(line: str) -> str:
    """Take a line as it stands if that names a file, and otherwise without padding and quotes."""
    bare = line.strip()
    if len(bare) > 1 and bare[0] == bare[-1] and bare[0] in "\"'":
        bare = bare[1:-1]
    return line if bare == line or os.path.lexists(line) else bare


def open_list(name: str, cif_column: str | None = None, id_column: str | None = None) -> Source:
    """The whole list is one source, and its order does not matter."""
    try:
        data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file list {name}: {cause(error)}") from None
    if encoding := wide_encoding(data):
        data = data.decode(encoding, "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\0" in data:
        paths = [os.fsdecode(path) for path in data.split(b"\0") if path.strip(b"\r\n")]
    else:
        paths = [_tidy(os.fsdecode(line)) for line in data.splitlines()]
    listed = tuple(sorted({_LEADING_DOTS.sub("", path) or "." for path in paths if path}))
    return Source("stdin" if name == "-" else name, LIST, os.getcwd(), cif_column, id_column, listed)
