"""Kernels: functions that numba compiles, with fixed signatures from their annotations.

A `kernel` is called from Python. It is loaded from the cache when its module is imported, so workers inherit it.
One that is missing there is compiled at its first call, unless `jobs.compiling` has seen to it before.
A `helper` is called from kernels only, and is compiled only with them.
All of them are serial and release the GIL: numba's own threads do not survive a fork.
"""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy.ma  # noqa: F401  numba imports it at the first call of a kernel, which would be once in each worker

from pdd_cli.errors import is_out_of_memory
from pdd_cli.runtime.kernels import building, cache
from pdd_cli.runtime.kernels.building import Helper
from pdd_cli.runtime.kernels.fingerprint import cache_name

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list["Kernel"] = []  # of all modules imported so far
before_compiling: list[Callable[[], None]] = []  # called when a missing kernel is needed; forked workers call none

one_at_a_time = threading.RLock()  # held while compiling, when a fork would copy a compiler in mid-work
os.register_at_fork(
    before=one_at_a_time.acquire, after_in_parent=one_at_a_time.release, after_in_child=one_at_a_time.release
)
os.register_at_fork(after_in_child=before_compiling.clear)

_log = logging.getLogger("pdd_cli")


@contextmanager
def _attempt() -> Iterator[None]:
    """Pass over a failure that another way may avoid. None avoids a lack of memory."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            raise
        _log.debug("A way to get a kernel failed", exc_info=True)


class Kernel:
    """Stands in for a kernel that was missing from the cache when its module was imported."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function
        self.name = cache_name(function)
        self.compiled: Any = None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if self.compiled is None:
            with one_at_a_time:
                for prepare in before_compiling if self.compiled is None else ():
                    prepare()
                self.provide(announces=True)
        return self.compiled(*arguments, **named)

    def _numbas_cache(self, place: Path) -> Path:
        return place / f"{self.name}.numba"

    def is_kept_in(self, place: Path, portable: bool = False) -> bool:
        """numba's own cache serves only the kind of processor that filled it."""
        if cache.read(place / self.name):
            return True
        return not portable and any(self._numbas_cache(place).glob("*/*.nbc"))

    def load(self) -> bool:
        """From the cache: this machine's own code if it is there, and otherwise the portable."""
        for folders in (cache.own_folders, cache.portable_folders):
            for place in folders():
                with _attempt():
                    if content := cache.read(place / self.name):
                        self.compiled = building.load_quickly(self.py_func, content)
                        return True
                with _attempt():
                    if folders is cache.own_folders and self._numbas_cache(place).is_dir():
                        self.compiled = building.load_publicly(self.py_func, self._numbas_cache(place))
                        return True
        return False

    def compile(self) -> None:
        """Into the cache. The caller holds the kernel's claim."""
        place = cache.folder()
        if not (place and cache.read(place / self.name)):  # a sound file that did not load would only be made again
            try:
                self.compiled, content = building.compile_quickly(self.py_func)
                return cache.write(place / self.name, content) if place else None
            except Exception as error:
                if is_out_of_memory(error) or isinstance(error, numba.TypingError):
                    raise
                _log.debug("The quick way to compile failed", exc_info=True)
        self.compiled = building.compile_publicly(self.py_func, place and self._numbas_cache(place))

    def provide(self, announces: bool = False) -> None:
        """Make it callable. If another process is compiling it, wait for that."""
        with one_at_a_time, cache.claim(self.name):
            if self.compiled is None and not self.load():
                if announces:
                    announce(1)
                self.compile()


def announce(count: int) -> None:
    """Only the first run on a machine explains itself."""
    kernels = "a kernel" if count == 1 else f"{count} kernels"
    if (place := cache.folder()) is None:
        _log.info("Compiling %s; set NUMBA_CACHE_DIR to a writable folder to keep them.", kernels)
    elif any(place.glob("[!.]*")):
        _log.info("Compiling %s that no earlier work needed.", kernels)
    else:
        _log.info("Compiling %s for this job. That happens once for each; `pdd compile` does all in advance.", kernels)


def kernel(function: Function) -> Function:
    """Compile a function for calls from Python. No kernel can call it: what two of them share is a helper."""
    KERNELS.append(new := Kernel(function))
    return cast(Function, new.compiled if new.load() else new)


def helper(function: Function) -> Function:
    """Compile a function that makes no arrays, without the cost of counting references to its arguments."""
    return cast(Function, Helper(function))


def inner_helper(function: Function) -> Function:
    """A `helper` in a hot loop, always inlined: a call would copy every field of every array that it takes."""
    return cast(Function, Helper(function, is_inlined=True))


def reducing_helper(function: Function) -> Function:
    """A `helper` whose sums and maxima over finite values may be regrouped, which lets them vectorize."""
    return cast(Function, Helper(function, regroups=True))


def allocating_helper(function: Function) -> Function:
    """Compile a function that makes arrays, for calls from kernels."""
    return cast(Function, Helper(function, allocates=True))
