"""The named structures in one file or member of an archive, whatever its format."""

import io
from collections.abc import Iterator, Sequence
from typing import IO

from pdd_cli.errors import Unreadable
from pdd_cli.reading.files.archive_kinds import Archive
from pdd_cli.reading.files.archives import NESTED
from pdd_cli.reading.files.read_errors import STREAM_ERRORS, read_failure
from pdd_cli.reading.formats import CIF, CIF_NAME, HEAD_BYTES, code_of
from pdd_cli.reading.opened import Opened, open_content
from pdd_cli.reading.records import Named
from pdd_cli.reading.sources import Source


class Contents:
    """What is asked of a format's `read`, and what it reports besides its records."""

    def __init__(self, source: Source, fields: Sequence[str] = (), wants_digests: bool = False) -> None:
        self.source, self.fields, self.wants_digests = source, fields, wants_digests
        self.has_other_data = False  # something was passed over that is neither a structure nor punctuation

    def of_file(self, opened: Opened) -> Iterator[Named]:
        if isinstance(opened.kind, Archive):
            return iter([(opened.name, NESTED)])
        return code_of(opened.kind).read(opened, self)

    def of_text(self, name: str, text: bytes, format: str) -> Iterator[Named]:
        """For a whole file's text that is in hand, such as a table's cell."""
        if format == CIF:
            return code_of(CIF).read_member(name, text, self.wants_digests)
        return self.of_file(Opened(name, io.BytesIO(text), text[:HEAD_BYTES], format))

    def of_member(self, name: str, content: IO[bytes] | bytes) -> Iterator[Named]:
        """A fault in one member of an archive does not end the others."""
        try:
            if CIF_NAME.search(name):
                yield from code_of(CIF).read_member(name, content, self.wants_digests)
            else:
                stream = io.BytesIO(content) if isinstance(content, bytes) else content
                yield from self.of_file(open_content(name, stream, self.source.format))
        except Unreadable as error:
            yield name, error
        except STREAM_ERRORS as error:
            yield name, read_failure(error)
