"""Loading the kernels as quickly as a process of our own allows. The library leaves all of this alone."""

import importlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache

_READING = "pdd_cli.geometry.build"
_SEARCHING = (
    "pdd_cli.invariants.crystal",
    "pdd_cli.invariants.moments",
    "pdd_cli.search.verify",
    "pdd_cli.report.pairs",
)


@cache
def _start_numba() -> None:
    """numba imports scipy.linalg to learn whether it can compile BLAS calls. That takes 0.2 s, and no kernel makes one."""
    hidden = "scipy.linalg" not in sys.modules
    if hidden:
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    try:
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
    finally:
        if hidden:
            del sys.modules["scipy.linalg"]


def _compile_elsewhere(modules: tuple[str, ...]) -> Callable[[], object]:
    """Compile modules into the cache in a second process. Returns a function that waits for it."""
    import subprocess

    # The child ends when its standard input does, so it cannot outlive this process.
    follow = "import os, threading; threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()"
    code = f"{follow}; import gc; gc.disable(); import {', '.join(modules)}; os._exit(0)"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-P", "-c", code], env=environment, **streams).wait  # type: ignore[call-overload]


def load_kernels(jobs: int, reading: bool) -> None:
    """On the first run all kernels are compiled, in two processes if there are two cores, so it happens only once."""
    _start_numba()
    from pdd_cli.compiled import jit

    waits: list[Callable[[], object]] = []

    def share_the_work() -> None:
        with suppress(OSError):
            waits.append(_compile_elsewhere(_SEARCHING if reading else (_READING,)) if jobs > 1 else lambda: None)

    jit.before_first_compilation.append(share_the_work)
    for module in (_READING,) if reading else _SEARCHING:
        importlib.import_module(module)
    jit.before_first_compilation.clear()
    for wait in waits:
        wait()
        for module in (_READING, *_SEARCHING):
            importlib.import_module(module)
