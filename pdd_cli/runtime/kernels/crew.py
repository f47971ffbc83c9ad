"""Compiling kernels into the cache in other processes, side by side, while this one shows the progress."""

import gc
import importlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from pdd_cli.runtime.kernels import cache
from pdd_cli.runtime.kernels.building import helpers_of
from pdd_cli.runtime.kernels.jit import KERNELS, Kernel, announce, one_at_a_time
from pdd_cli.runtime.workers import Progress, no_progress

_MOST_PROCESSES = 4  # each takes 300 MB, and the largest kernel sets the time of more
_NEW_WORK_WEIGHT = 4  # against the length of a list: it keeps kernels together that call the same helpers
_CHECK_INTERVAL = 0.1  # seconds


def _parts(function: Callable[..., Any]) -> set[Callable[..., Any]]:
    """A function with all that it calls."""
    parts, waiting = {function}, [function]
    while waiting:
        new = {helper.py_func for helper in helpers_of(waiting.pop()).values()} - parts
        parts |= new
        waiting += new
    return parts


def _effort(parts: set[Callable[..., Any]]) -> int:
    """The time to compile is about in proportion to the length of the bytecode."""
    return sum(len(part.__code__.co_code) for part in parts)


def _shares(kernels: Sequence[Kernel], count: int) -> list[list[Kernel]]:
    """Lists that take about equally long. A process compiles a helper once, however many of its kernels call it."""
    shares: list[list[Kernel]] = [[] for _ in range(count)]
    held: list[set[Callable[..., Any]]] = [set() for _ in shares]
    for kernel in sorted(kernels, key=lambda each: -_effort(_parts(each.py_func))):
        parts = _parts(kernel.py_func)
        costs = [_effort(own) + _NEW_WORK_WEIGHT * _effort(parts - own) for own in held]
        best = costs.index(min(costs))
        shares[best].append(kernel)
        held[best] |= parts
    return shares


def _start(kernels: Sequence[Kernel], portable: bool) -> subprocess.Popen[bytes]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    if portable:
        environment |= {"NUMBA_CPU_NAME": cache.PORTABLE_PROCESSOR, "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-P", "-m", __name__, *(kernel.name for kernel in kernels)]
    nowhere = subprocess.DEVNULL
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere)


def compile_elsewhere(kernels: Sequence[Kernel], jobs: int, progress: Progress, portable: bool = False) -> None:
    """A process that fails is not reported. Its kernels are still missing afterwards."""
    if (place := cache.folder(portable)) is None or not kernels:
        return
    efforts = {kernel: _effort(_parts(kernel.py_func)) for kernel in kernels}
    with ExitStack() as stack:
        crew = []
        for share in _shares(kernels, min(jobs, len(kernels), _MOST_PROCESSES)):
            others = sorted(set(kernels) - set(share), key=efforts.__getitem__)  # to help with, when its own are done
            with suppress(OSError):
                crew.append(stack.enter_context(_start(share + others, portable)))
                stack.callback(crew[-1].kill)
        advance = stack.enter_context(progress("Compiling", sum(efforts.values())))
        while efforts and any(process.poll() is None for process in crew):
            time.sleep(_CHECK_INTERVAL)
            advance(sum(efforts.pop(kernel) for kernel in list(efforts) if kernel.is_kept_in(place)))


def compile_missing(jobs: int, progress: Progress) -> None:
    """Make all kernels callable that have been imported by now."""
    with one_at_a_time:
        missing = [kernel for kernel in list(KERNELS) if kernel.compiled is None and not kernel.load()]
        if not missing:
            return
        announce(len(missing))
        is_main_thread = threading.current_thread() is threading.main_thread()
        compile_elsewhere(missing, jobs, progress if is_main_thread else no_progress)
        for kernel in missing:
            kernel.provide()


def _end_with_the_parent() -> None:
    os.read(0, 1)  # the parent holds the other end, and writes nothing
    os._exit(1)


def _work(names: list[str]) -> None:
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    gc.disable()
    for name in names:
        importlib.import_module(name.rpartition(".")[0])
    by_name, place = {kernel.name: kernel for kernel in KERNELS}, cache.folder()
    for wait in (False, True):  # first those that nobody else is compiling
        for name in names:
            with cache.claim(name, wait) as is_ours:
                if is_ours and place and not by_name[name].is_kept_in(place):
                    by_name[name].compile()
    os._exit(0)


if __name__ == "__main__":
    _work(sys.argv[1:])
