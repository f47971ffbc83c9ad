"""The cache of compiled kernels, on a small kernel of its own, and a machine too small to load them."""

import ctypes
import errno
import os
import platform
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from pdd_cli.errors import StoreError, is_exhaustion
from tests.running import SAMPLES, error_of, pdd

IS_X86 = platform.machine() == "x86_64"
KERNELS = """
import numpy as np
from pdd_cli.runtime.arrays import Float64_1D
from pdd_cli.runtime.kernels.jit import helper, kernel

@helper
def twice(value: float) -> float:
    return 2 * value

@kernel
def doubled(values: Float64_1D) -> Float64_1D:
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = twice(values[i])
    return out

@kernel
def unused(value: int) -> int:
    return value + 1
"""
PROGRAM = """
import logging, sys, numba, numpy
logging.basicConfig(stream=sys.stdout, format="%(message)s")
logging.getLogger("pdd_cli").setLevel(logging.INFO)
{before}
from pdd_cli.jobs.compiling import load_kernels
from pdd_cli.runtime.kernels import crew, jit
from pdd_cli.runtime.workers import no_progress
import small
{after}
print(small.doubled(numpy.ones(50)).sum())
"""
LOADED = "100.0"
FIRST = "Compiling a kernel for this job. That happens once for each; `pdd compile` does all in advance.\n100.0"
LATER = "Compiling a kernel that no earlier work needed.\n100.0"


@pytest.fixture(autouse=True)
def small_module(in_scratch_folder):
    Path("small.py").write_text(KERNELS)


def start(before="", after="", preexec_fn=None, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "NUMBA_BOUNDSCHECK": "0", "PYTHONPATH": "."} | variables
    command = [sys.executable, "-B", "-c", PROGRAM.format(before=before, after=after)]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True, preexec_fn=preexec_fn)


def output(process):
    return process.communicate(timeout=300)[0].strip()


def cached_files():
    return sorted(Path("cache").glob("*/small.*"))


def test_kinds_of_machine_that_fill_one_cache_at_once_share_no_file():
    kinds = [{}, {"NUMBA_CPU_NAME": "nehalem" if IS_X86 else "cortex-a53", "NUMBA_CPU_FEATURES": ""}]
    kinds.append({"NUMBA_BOUNDSCHECK": "1"})
    writers = [start(**kind) for kind in (*kinds, kinds[0])]
    assert sorted(map(output, writers)) == [LOADED, FIRST, FIRST, FIRST]
    assert len(cached_files()) == len({path.parent for path in cached_files()}) == 3
    assert [output(start(**kind)) for kind in kinds] == [LOADED] * 3


def test_a_damaged_file_is_replaced():
    assert output(start()) == FIRST
    (path,) = cached_files()
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 0xFF
    path.write_bytes(content)
    assert output(start()) == LATER
    assert output(start()) == LOADED


def test_threads_and_forked_workers_compile_a_kernel_once_between_them():
    after = """
import concurrent.futures, os
is_worker = os.fork() == 0
with concurrent.futures.ThreadPoolExecutor(3) as threads:
    assert [each[0] for each in threads.map(small.doubled, numpy.ones((3, 1)))] == [2, 2, 2]
os._exit(0) if is_worker else os.wait()
"""
    assert output(start(after=after)) == FIRST


def test_a_job_compiles_what_it_imported_in_other_processes_and_shows_the_progress():
    after = """
import contextlib
steps = []
load_kernels(2, lambda title, total: steps.append(-total) or contextlib.nullcontext(steps.append), later=())
assert sum(steps) == 0 and "numba.np.linalg" not in sys.modules
"""
    assert output(start(after=after)) == FIRST.replace("a kernel", "2 kernels")
    assert len(cached_files()) == 2
    assert output(start(after="load_kernels(2, later=())")) == LOADED


def _obey_permissions():
    """Even as root."""
    drop_capability, override_permissions = 24, 1
    if os.getuid() == 0:
        assert ctypes.CDLL(None).prctl(drop_capability, override_permissions) == 0


def test_portable_kernels_serve_from_a_read_only_folder_unless_there_are_own():
    portable = "crew.compile_elsewhere(jit.KERNELS, 1, no_progress, portable=True)"
    assert output(start(after=portable)) == LOADED
    (folder,) = {path.parent for path in cached_files()}
    assert folder.name.startswith("x86-64-v2" if IS_X86 else "generic")
    for each in (*Path("cache").iterdir(), Path("cache")):
        each.chmod(0o555)
    other_machine = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "+sse2" if IS_X86 else "+neon"}
    assert output(start(preexec_fn=_obey_permissions, **other_machine)) == LOADED
    for each in (*Path("cache").iterdir(), Path("cache")):
        each.chmod(0o755)
    assert output(start(after="crew.compile_elsewhere(jit.KERNELS, 1, no_progress)")) == LOADED
    watch = "sys.addaudithook(lambda event, given: event == 'open' and '/small.d' in str(given[0]) and print(given[0]))"
    opened, _ = output(start(before=watch)).splitlines()
    assert Path(opened).is_file() and Path(opened).parent != folder


@pytest.mark.parametrize(
    "damage",
    [
        "import numba.core.runtime as runtime; del runtime.rtsys",
        "import numba.core.codegen as codegen; del codegen.JITCodeLibrary",
        "from numba.core.cpu import CPUTargetOptions; del CPUTargetOptions.__mro__[1]._nrt",
        "from pdd_cli.runtime.kernels import machine_code; machine_code.serialize = None",
    ],
)
def test_without_a_private_name_numbas_public_ways_compile_and_cache(damage):
    assert output(start(before=damage)) == FIRST
    assert output(start(before=damage)) == LOADED


def test_a_file_that_numba_no_longer_takes_gives_way_to_its_own_cache():
    damage = "from pdd_cli.runtime.kernels import machine_code; machine_code.CompileResult = object"
    assert output(start()) == FIRST
    assert output(start(before=damage)) == LATER
    assert output(start(before=damage)) == LOADED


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


def test_after_pdd_compile_no_module_has_a_kernel_left_to_compile():
    assert "were already compiled" in pdd("compile").stderr  # by the session's fixture
    code = """
import contextlib, importlib, pkgutil, pdd_cli
from pdd_cli.runtime.kernels.jit import KERNELS
for module in pkgutil.walk_packages(pdd_cli.__path__, "pdd_cli."):
    with contextlib.suppress(ModuleNotFoundError):  # an extra
        module.name.endswith("__main__") or importlib.import_module(module.name)
print(len(KERNELS) > 20, [kernel.name for kernel in KERNELS if kernel.compiled is None])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "True []\n"
