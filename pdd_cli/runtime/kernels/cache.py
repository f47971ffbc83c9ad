"""Keeping compiled kernels on disk: a folder for each kind of machine, and a file for each kernel.

numba's own cache keeps an index beside numbered data files, so two processes that fill it at once can pair one's
index with the other's code. Here a file's name says all that its code depends on, and the file appears whole or not
at all. Two writers of one name write code that does the same, so either may win.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import _nrt_python, rtsys

from pdd_cli.errors import is_out_of_memory

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _writable_root() -> str | None:
    """The first folder that can be written. Cached code gets executed, so a shared one must be the user's own."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    shared = os.path.join(os.environ.get("TMPDIR") or "/tmp", f"pdd-kernels-{os.getuid()}")
    beside_code = str(Path(__file__).parent / "__pycache__" / "kernels")
    for folder in (os.environ.get("NUMBA_CACHE_DIR"), beside_code, os.path.join(user_cache, "pdd"), shared):
        if not folder or folder.startswith("~"):
            continue
        try:
            os.makedirs(folder, mode=0o700 if folder == shared else 0o777, exist_ok=True)
            status = os.lstat(folder)
            if folder == shared and (status.st_uid != os.getuid() or status.st_mode & 0o022):
                continue
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _machine_kind() -> str:
    """A name for all that compiled code depends on, apart from its source."""
    system, processor, features = cpu_target.target_context.codegen().magic_tuple()
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    options = (bool(numba.config.BOUNDSCHECK), int(numba.config.OPT))
    digest = hashlib.sha256(repr((system, features, versions, options)).encode())
    for name in ("jit.py", "compiler.py", "cache.py"):
        digest.update(Path(__file__).with_name(name).read_bytes())
    return f"{processor}-{digest.hexdigest()[:16]}"


@cache
def folder() -> Path | None:
    """Where this machine's kernels are kept, if anywhere."""
    root = _writable_root()
    return Path(root, _machine_kind()) if root else None


def _without_extras(compiled: CompileResult) -> tuple[Any, ...]:
    """What numba would save, less two things that take most of the time of loading and serve no call from Python.

    One is the bitcode for linking into other kernels, of which only the name of the entry point has to stay.
    The other is the environments that hold no constants, each of which imports its module.
    """
    (name, form, (machine_code, _)), *middle, environments = compiled._reduce()
    entry_point = compiled.fndesc.llvm_cpython_wrapper_name
    bitcode = llvmlite.binding.parse_assembly(f'define void @"{entry_point}"() {{ unreachable }}').as_bitcode()
    needed = tuple(environment for environment in environments if environment.consts)
    return ((name, form, (machine_code, bitcode)), *middle, needed)


def _outside_symbols(compiled: CompileResult) -> list[str]:
    """The names that a kernel uses and does not define."""
    module = compiled.library._final_module
    declared = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    return [name for name in declared if not name.startswith("llvm.")]


@cache
def _register_memory_runtime() -> None:
    for name, address in _nrt_python.c_helpers.items():
        llvmlite.binding.add_symbol(f"NRT_{name}", address)


def _provide(symbols: list[str]) -> None:
    """Load no more of numba than a kernel needs. The whole compiler takes longer to load than a small job to run."""
    _register_memory_runtime()
    if not all(map(llvmlite.binding.address_of_symbol, symbols)):
        rtsys.initialize(cpu_target.target_context)
        cpu_target.target_context.refresh()


def save(name: str, compiled: CompileResult) -> None:
    """A full disk, or a numba that keeps its results differently, costs only the time to compile again."""
    if (place := folder()) is None or compiled.library.has_dynamic_globals:  # it holds addresses of this process
        return
    draft = place / f"{name}.{os.urandom(8).hex()}"
    try:
        content = serialize.dumps((_outside_symbols(compiled), _without_extras(compiled)))
        place.mkdir(exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(place / name)
    except (OSError, ValueError, AttributeError):
        with suppress(OSError):
            draft.unlink()


def load(name: str) -> CompileResult | None:
    """A saved kernel, unless it is missing or damaged."""
    if (place := folder()) is None:
        return None
    try:
        saved = (place / name).read_bytes()
        checksum, content = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(content).digest():
            return None
        symbols, parts = pickle.loads(content)
        _provide(symbols)
        return CompileResult._rebuild(cpu_target.target_context, *parts)
    except Exception as error:
        if is_out_of_memory(error):  # compiling would need still more
            raise
        return None
