"""The cache of compiled kernels, on a small kernel of its own, and a machine too small to load them."""

import errno
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from pdd_cli.errors import StoreError, is_exhaustion
from tests.running import SAMPLES, error_of

PROGRAM = """
import numpy as np
from pdd_cli.runtime.arrays import Float64_1D
from pdd_cli.runtime.kernels import jit

compiled = []
jit.before_first_compilation.append(lambda: compiled.append(True))

@jit.kernel
def doubled(values: Float64_1D) -> Float64_1D:
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = 2 * values[i]
    return out

print("compiled" if compiled else "loaded", doubled(np.ones(50)).sum())
"""


@pytest.fixture
def program():
    Path("program.py").write_text(PROGRAM)


def start(**variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "NUMBA_BOUNDSCHECK": "0"} | variables
    return subprocess.Popen([sys.executable, "-B", "program.py"], env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    return process.communicate(timeout=300)[0].strip()


def cached_files():
    return [path for path in Path("cache").rglob("*") if path.is_file()]


def test_kinds_of_machine_that_fill_one_cache_at_once_share_no_file(program):
    kinds = [{}, {"NUMBA_CPU_NAME": "generic"}, {"NUMBA_BOUNDSCHECK": "1"}]
    writers = [start(**kind) for kind in (*kinds, kinds[0])]
    assert [output(writer).split()[1] for writer in writers] == ["100.0"] * 4
    assert len(cached_files()) == len({path.parent for path in cached_files()}) == 3
    assert [output(start(**kind)) for kind in kinds] == ["loaded 100.0"] * 3


def test_a_damaged_file_is_replaced(program):
    assert output(start()) == "compiled 100.0"
    (path,) = cached_files()
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 0xFF
    path.write_bytes(content)
    assert output(start()) == "compiled 100.0"
    assert output(start()) == "loaded 100.0"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_too_little_memory_for_the_compiler_is_called_that():
    code = """
import resource, numpy
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (60 << 20),) * 2)
try:
    import pdd_cli.runtime.kernels.jit
except MemoryError as error:
    print(error)
"""
    assert "too little memory" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    limit = (230 << 20, 230 << 20)  # too little to map LLVM; with just enough for that, LLVM itself aborts
    line = error_of("compute", SAMPLES, "-o", "store", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, limit))
    assert "memory" in line


@pytest.mark.parametrize("number", [errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ESTALE, errno.EIO, errno.ENOENT])
def test_exhaustion_is_told_from_damage(number):
    expected = number not in (errno.EIO, errno.ENOENT)
    wrapped = StoreError("cannot read")
    wrapped.__context__ = OSError(number, os.strerror(number))
    assert is_exhaustion(wrapped) == expected
    assert is_exhaustion(OSError(f"Failed to open a file. Detail: {os.strerror(number)}")) == expected
    assert not is_exhaustion(ValueError(os.strerror(number)))


def test_a_warm_start_does_not_load_the_compiler():
    code = """
import sys, pdd_cli
pdd_cli.find_duplicates(sys.argv[1], on_skip=id)
print("numba.np.linalg" in sys.modules)
"""
    runs = [subprocess.run([sys.executable, "-c", code, SAMPLES], capture_output=True, text=True) for _ in range(2)]
    assert runs[1].stdout == "False\n"
