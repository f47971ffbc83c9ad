"""Compiling kernels: those that a job needs, before it starts, or all of them in advance.

numba is imported only by the functions here, since a job that finds nothing to do needs no kernel.
"""

import importlib
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pdd_cli
from pdd_cli.errors import PddError
from pdd_cli.runtime.workers import Progress, no_progress

# Modules that a job imports only once it is under way.
READING = ("reading.batch_task",)
PAIRS = ("search.overlayer", "search.verify", "search.tree", "report.csv_rows")


class Compiled(NamedTuple):
    kernels: int
    new: int  # the others were there already
    folder: Path


def load_kernels(jobs: int, progress: Progress = no_progress, later: Iterable[str] = (*READING, *PAIRS)) -> None:
    """Make every kernel callable that has been imported, on up to `jobs` cores. Call it before workers are forked.

    `later` names the modules that the job has yet to import: one round of compiling keeps the cores busier than two.
    Any others get a round when the first of their kernels is called.
    """
    from pdd_cli.runtime.kernels import crew, jit

    for module in later:
        importlib.import_module(f"pdd_cli.{module}")
    jit.before_compiling[:] = [partial(crew.compile_missing, jobs, progress)]
    crew.compile_missing(jobs, progress)


def _modules_with_kernels() -> Iterator[str]:
    """Found by their text, since other modules need extras that may not be installed."""
    package = Path(pdd_cli.__file__).parent
    for path in sorted(package.rglob("*.py")):
        if re.search(rb"^@(jit\.)?kernel\b", path.read_bytes(), re.MULTILINE):
            yield ".".join(path.relative_to(package.parent).with_suffix("").parts)


def compile_all(jobs: int, progress: Progress = no_progress, portable: bool = False) -> Compiled:
    """Fill the cache for this machine, or with `portable` for any common one of its architecture."""
    from pdd_cli.runtime.kernels import cache, crew, jit

    if (place := cache.folder(portable)) is None:
        raise PddError("no folder can hold the kernels; set NUMBA_CACHE_DIR to a writable one")
    for module in _modules_with_kernels():
        importlib.import_module(module)
    missing = [kernel for kernel in jit.KERNELS if not kernel.is_kept_in(place, portable)]
    crew.compile_elsewhere(missing, jobs, progress, portable)
    for kernel in missing:
        if not portable and not kernel.is_kept_in(place):  # here its error can be seen
            with jit.one_at_a_time, cache.claim(kernel.name):
                kernel.compile()
        if not kernel.is_kept_in(place, portable):
            numba_advice = ", or this numba makes portable kernels only under NUMBA_CPU_NAME=generic" * portable
            raise PddError(f"cannot keep the kernels in {place}: the disk or the memory is full{numba_advice}")
    return Compiled(len(jit.KERNELS), len(missing), place)
