"""Timing a whole process, and the memory of all its processes together."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PDD = [sys.executable, "-m", "pdd_cli"]


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak sum of resident memory, which counts shared pages in each process; Linux only
    output: str


def _resident(pid: int) -> int:
    try:
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        children = [
            child for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()
        ]
    except OSError:
        return 0
    return own + sum(_resident(int(child)) for child in children)


def run(*command: object, one_core: bool = False) -> Run:
    words, peak = list(map(str, command)), 0
    pin = one_core and hasattr(os, "sched_setaffinity")
    prepare = (lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])) if pin else None
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=log, stderr=log, preexec_fn=prepare)
        while process.returncode is None:
            peak = max(peak, _resident(process.pid))
            try:
                process.wait(0.1)
            except subprocess.TimeoutExpired:
                continue
        seconds = time.perf_counter() - start
        log.seek(0)
        output = log.read()
    if process.returncode:
        sys.exit(f"{output}\nfailed: {shlex.join(words)}")
    return Run(seconds, peak / 1e6, output)


def can_import(python: str, module: str) -> bool:
    """Says so if a baseline is missing."""
    if is_missing := subprocess.run([python, "-c", f"import {module}"], capture_output=True).returncode:
        print(f"There is no baseline from {module}, which {python} lacks.")
    return not is_missing


def median_run(repeats: int, *command: object, one_core: bool = False) -> Run:
    return sorted(run(*command, one_core=one_core) for _ in range(repeats))[repeats // 2]


def outcome(found: Run, *beginnings: str) -> str:
    """The lines of a summary that start with these words."""
    return "; ".join(line for line in found.output.splitlines() if line.startswith(beginnings))


def show(title: str, found: Run, note: str = "") -> None:
    print(f"{title:42}{found.seconds:9.2f} s{found.megabytes:8,.0f} MB  {note}".rstrip(), flush=True)
