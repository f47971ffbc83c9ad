"""The first run: compiling all kernels at once, in two processes where there are two cores."""

import importlib
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

# Two lists that take about equally long, and share no helpers of any size.
_FIRST_HALF = ("reading.batch_task", "store.stored_invariants")
_SECOND_HALF = ("search.overlayer", "invariants.emd", "search.greedy", "report.csv_rows")
_LAST = ("search.verify", "search.screen")  # these import from both


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(f"pdd_cli.{module}")


def _compile_elsewhere(modules: Sequence[str]) -> Callable[[], object]:
    """Compile modules into the cache in a second process. Returns a function that waits for it."""
    import subprocess

    # The child ends when its standard input does, so it cannot outlive this process.
    follow = "import os, threading; threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()"
    code = f"{follow}; import gc; gc.disable(); import {', '.join('pdd_cli.' + each for each in modules)}; os._exit(0)"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command, nowhere = [sys.executable, "-P", "-c", code], subprocess.DEVNULL
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere).wait


def load_kernels(jobs: int) -> None:
    """Load one module's kernels. If they have to be compiled, so do the others, and that is done now."""
    from pdd_cli.runtime.kernels import jit

    waits: list[Callable[[], object]] = []

    def share_the_work() -> None:
        with suppress(OSError):
            waits.append(_compile_elsewhere(_SECOND_HALF) if jobs > 1 else lambda: None)

    jit.before_first_compilation.append(share_the_work)
    _load(["search.tree"])  # nearly every command needs it
    jit.before_first_compilation.clear()
    for wait in waits:
        _load(_FIRST_HALF)
        wait()
        _load(_SECOND_HALF + _LAST)
