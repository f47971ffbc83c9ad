"""Compiling kernels with numba: fixed signatures from annotations, and a cache that works anywhere.

A `kernel` is called from Python. It is loaded or compiled when its module is imported, so workers inherit it.
A `helper` is called from kernels only, and is compiled only when a kernel is missing from the cache.
All of them are serial and release the GIL: numba's own threads do not survive a fork.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_digests: dict[str, str] = {}

before_first_compilation: list[Callable[[], None]] = []  # called only if there is a cache to compile into


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        _, name, dimensions = get_args(annotation)
        return numba.types.Array(getattr(numba, name), dimensions, "C")
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    fields = [_numba_type(field) for field in annotation.__annotations__.values()]
    return numba.types.BaseTuple.from_types(fields, annotation)


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    return tuple(_numba_type(kind) for name, kind in function.__annotations__.items() if name != "return")


def _digest(function: Callable[..., Any]) -> str:
    """A fingerprint of a function's module with the helpers and constants that it has imported.

    numba watches only the kernel's own file, and would keep stale code after a change elsewhere.
    """
    if function.__module__ not in _digests:
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name, value in function.__globals__.items():
            inner = getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)
            if inner and inner.__module__.startswith("pdd_cli") and inner.__module__ != function.__module__:
                digest.update(_digest(inner).encode())
            elif hasattr(value, "_fields"):
                digest.update(repr(value._fields).encode())
            elif name.isupper() and isinstance(value, int | float | np.ndarray):
                digest.update(np.asarray(value).tobytes())
        _digests[function.__module__] = digest.hexdigest()[:16]
    return _digests[function.__module__]


@cache
def _cache_root() -> str | None:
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


@cache
def _announce() -> None:
    when = "this happens once" if _cache_root() else "set NUMBA_CACHE_DIR to a writable folder to keep them"
    logging.getLogger("pdd_cli").info("Compiling the kernels for this machine, up to half a minute; %s.", when)
    for callback in before_first_compilation if _cache_root() else ():
        callback()


def _compile_helpers(function: Any) -> None:
    """Give the helpers that a function calls their one signature. Left to numba, each constant argument
    would cost another compilation."""
    for name in function.__code__.co_names:
        called = function.__globals__.get(name)
        if isinstance(called, Dispatcher) and not called.signatures:
            _compile_helpers(called.py_func)
            called.compile(_signature(called.py_func))
            called.disable_compile()


def _load(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    """Take a kernel from the cache, if it is there.

    numba would first load its whole compiler, and scipy.linalg with it, which takes longer than a small job.
    Cached code needs only the memory runtime, so the loading is put off until something has to be compiled.
    """
    context = dispatcher.targetctx
    rtsys.initialize(context)
    try:
        found = dispatcher._cache._load_overload(signature, context)
    except Exception:  # a damaged cache, or a numba that keeps it differently: `compile` takes the usual way
        with suppress(Exception):
            dispatcher._cache.flush()
        return False
    if found:
        dispatcher.add_overload(found)
    return bool(found)


def kernel(function: Function) -> Function:
    """Compile a function for calls from Python."""
    dispatcher, signature = numba.njit(**_OPTIONS)(function), _signature(function)
    if root := _cache_root():
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = os.path.join(root, _digest(function))
        with suppress(RuntimeError):  # the folder has just become unwritable
            dispatcher.enable_caching()
        numba.config.CACHE_DIR = usual
    if not _load(dispatcher, signature):
        _announce()
        _compile_helpers(function)
        try:
            dispatcher.compile(signature)
        except OSError:  # a full disk: the code is compiled, and only saving it failed
            if not dispatcher.signatures:
                raise
    dispatcher.disable_compile()
    return dispatcher


def _helper(function: Function, **options: Any) -> Function:
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)


def helper(function: Function) -> Function:
    """Compile a function that makes no arrays, without the cost of counting references to its arguments."""
    return _helper(function, _nrt=False)


def inner_helper(function: Function) -> Function:
    """A `helper` in a hot loop, always inlined: a call would copy every field of every array that it takes."""
    return _helper(function, _nrt=False, forceinline=True)


def reducing_helper(function: Function) -> Function:
    """A `helper` whose sums and maxima over finite values may be regrouped, which lets them vectorize."""
    return _helper(function, _nrt=False, fastmath={"reassoc", "nnan", "nsz", "contract"})


def allocating_helper(function: Function) -> Function:
    """Compile a function that makes arrays, for calls from kernels."""
    return _helper(function, _nrt=True)
