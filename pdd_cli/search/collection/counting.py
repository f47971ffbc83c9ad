"""How far reading has come. The time that is left can be told only where files can be counted beforehand."""

import os
from collections.abc import Iterable

from pdd_cli.reading.entries import Entries
from pdd_cli.reading.sources import CIF_NAME, FOLDER, Source
from pdd_cli.runtime.workers import Advance

_FEWEST_FILES = 200  # fewer are dumps of unknown length, or are read at once


def _cifs_in(top: str) -> int:
    count, waiting = 0, [top]
    while waiting:
        try:
            with os.scandir(waiting.pop()) as entries:
                for entry in entries:
                    if entry.is_dir(follow_symlinks=False):
                        waiting.append(entry.path)
                    else:
                        count += bool(CIF_NAME.search(entry.name))
        except OSError:  # reading will report it
            continue
    return count


def expected_files(sources: Iterable[Source]) -> int | None:
    """An estimate from names alone, which is far quicker than the walk."""
    count = sum(_cifs_in(source.location) if source.kind == FOLDER else len(source.listed) or 1 for source in sources)
    return count if count >= _FEWEST_FILES else None


class ReadingProgress:
    """Counts files if their number is known, and otherwise structures."""

    def __init__(self, advance: Advance, by_files: bool) -> None:
        self.advance, self._by_files = advance, by_files

    def count(self, batch: Entries) -> None:
        if batch.shelf:
            self.advance(len(batch.shelf.names))
        else:
            self.advance(len(batch.records) if self._by_files else len(batch.documents) + len(batch.skipped))
