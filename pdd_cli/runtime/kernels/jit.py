"""Compiling kernels with numba: fixed signatures from annotations, and a fingerprint to cache each under.

A `kernel` is called from Python. It is loaded or compiled when its module is imported, so workers inherit it.
A `helper` is called from kernels only, and is compiled only when a kernel is missing from the cache.
All of them are serial and release the GIL: numba's own threads do not survive a fork.
"""

import dis
import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

import numba
import numpy as np
import numpy.ma  # numba imports it at the first call of a kernel, which would be once in each worker
from numba.core.dispatcher import Dispatcher

from pdd_cli.runtime.kernels import cache
from pdd_cli.runtime.kernels.compiler import HelperCompiler, KernelCompiler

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
    """A fingerprint of a function's module with the helpers and constants that it has imported."""
    if function.__module__ not in _digests:
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name, value in function.__globals__.items():
            inner = getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)
            if inner and inner.__module__.startswith("pdd_cli") and inner.__module__ != function.__module__:
                digest.update(_digest(inner).encode())
            elif hasattr(value, "_fields"):
                digest.update(repr(value._fields).encode())
            elif name.isupper() and isinstance(value, int | float | np.number | np.ndarray):
                digest.update(np.asarray(value).tobytes())
            elif isinstance(value, np.dtype):
                digest.update(repr(value).encode())
        _digests[function.__module__] = digest.hexdigest()[:16]
    return _digests[function.__module__]


def _cache_name(function: Callable[..., Any]) -> str:
    fingerprint = hashlib.sha256(f"{_digest(function)} {_signature(function)}".encode()).hexdigest()[:16]
    return f"{function.__module__}.{function.__name__}-{fingerprint}"


@functools.cache
def _announce() -> None:
    when = "this happens once" if cache.folder() else "set NUMBA_CACHE_DIR to a writable folder to keep them"
    logging.getLogger("pdd_cli").info(
        "Compiling the kernels for this machine, about half a minute on two cores; %s.", when
    )
    for callback in before_first_compilation if cache.folder() else ():
        callback()


def _compile_helpers(function: Any) -> None:
    """Give the helpers that a function calls their one signature. Left to numba, each constant argument
    would cost another compilation."""
    for name in [step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"]:
        called = function.__globals__.get(name)
        if not isinstance(called, Dispatcher):
            continue
        if not called.targetoptions.get("no_cpython_wrapper"):  # the cache keeps no code that could be linked
            raise TypeError(f"{function.__name__} calls the kernel {name}; move what they share into a helper")
        if not called.signatures:
            _compile_helpers(called.py_func)
            called.compile(_signature(called.py_func))
            called.disable_compile()


def kernel(function: Function) -> Function:
    """Compile a function for calls from Python."""
    dispatcher, name = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function), _cache_name(function)
    if saved := cache.load(name):
        dispatcher.add_overload(saved)
    else:
        _announce()
        _compile_helpers(function)
        dispatcher.compile(_signature(function))
        (compiled,) = dispatcher.overloads.values()
        cache.save(name, compiled)
    dispatcher.disable_compile()
    return dispatcher


def _helper(function: Function, **options: Any) -> Function:
    return numba.njit(no_cpython_wrapper=True, pipeline_class=HelperCompiler, **_OPTIONS, **options)(function)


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
