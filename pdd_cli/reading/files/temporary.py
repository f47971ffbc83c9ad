"""Temporary copies of inputs. A lack of room for one ends the run: as a skip it would hide a sound file."""

import errno
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from pdd_cli.errors import no_scratch_space
from pdd_cli.runtime.stopping import on_stop

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # only writing gives these


@contextmanager
def needing_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise no_scratch_space(error) from None
        raise


@contextmanager
def temporary_folder() -> Iterator[str]:
    """For libraries that want a path. It is also removed if a signal ends the command."""
    with (
        needing_room(),
        tempfile.TemporaryDirectory(prefix="pdd-") as folder,
        on_stop(partial(shutil.rmtree, folder, ignore_errors=True)),
    ):
        yield folder
