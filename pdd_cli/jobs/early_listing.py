"""Listing a large folder in another process, while this one loads its kernels and the other cores are idle."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress

from pdd_cli.errors import PddError
from pdd_cli.reading.files.name_set import merged_runs
from pdd_cli.reading.files.walk import listing_of, packed_listing
from pdd_cli.reading.sources import FOLDER, Source
from pdd_cli.runtime.stopping import on_stop

_LARGE_FOLDER = 1 << 20  # bytes of its own entries, which is about 30,000 names


def _is_large(folder: str) -> bool:
    try:
        return os.stat(folder).st_size >= _LARGE_FOLDER
    except OSError:
        return False


class EarlyListing(ExitStack):
    """Of the first large folder among some inputs. Any other, or one that fails there, is listed here."""

    def __init__(self, inputs: Iterable[object]) -> None:
        super().__init__()
        folders = (each.location for each in inputs if isinstance(each, Source) and each.kind == FOLDER)
        self._folder = next(filter(_is_large, map(os.path.realpath, folders)), None)
        if self._folder:
            from pdd_cli.runtime.processes import ProcessRunner  # a small job may never need it

            self._runner = self.enter_context(ProcessRunner(1))
            self.enter_context(on_stop(self._runner.stop_workers))
            self._future = self._runner.submit(packed_listing, self._folder)

    def listing_of(self, folder: str) -> Iterator[str]:
        if folder == self._folder:
            self._folder = None
            with self, suppress(OSError, PddError):
                return merged_runs(self._runner.result(self._future))
        return listing_of(folder)
