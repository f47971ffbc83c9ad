"""Compiling a kernel with its helpers, each for the one signature that its annotations give.

There are two ways. The quick one reaches into numba. The public one uses only what numba documents, its cache
included, and takes over whenever the quick one fails.
"""

import dis
import importlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Annotated, Any, NamedTuple, get_args, get_origin

import numba

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_OPTIONS = {"nogil": True, "error_model": "numpy"}


class Helper(NamedTuple):
    """A function that only compiled code calls."""

    py_func: Any
    allocates: bool = False
    is_inlined: bool = False
    regroups: bool = False


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        _, name, dimensions = get_args(annotation)
        return numba.types.Array(getattr(numba, name), dimensions, "C")
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    fields = [_numba_type(field) for field in annotation.__annotations__.values()]
    return numba.types.BaseTuple.from_types(fields, annotation)


def signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    return tuple(_numba_type(kind) for name, kind in function.__annotations__.items() if name != "return")


def _global_names(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _global_names(step.argval)


@cache
def helpers_of(function: Callable[..., Any]) -> dict[str, Helper]:
    """The helpers that a function calls itself, by the names that it knows them under."""
    used = {name: function.__globals__.get(name) for name in _global_names(function.__code__)}
    called: dict[str, Any] = {name: each for name, each in used.items() if hasattr(each, "py_func")}
    for name, each in called.items():
        if not isinstance(each, Helper):  # the cache keeps no code that could be linked
            raise TypeError(f"{function.__name__} calls the kernel {name}; move what they share into a helper")
    return called


def linked(function: Any, is_quick: bool) -> FunctionType:
    """A copy of a function that sees its helpers compiled."""
    compiled = {name: _compile_helper(helper, is_quick) for name, helper in helpers_of(function).items()}
    return FunctionType(function.__code__, function.__globals__ | compiled, argdefs=function.__defaults__)


def helper_options(helper: Helper, is_quick: bool) -> dict[str, Any]:
    options: dict[str, Any] = dict(_OPTIONS)
    if helper.regroups:
        options["fastmath"] = {"reassoc", "nnan", "nsz", "contract"}
    if is_quick:
        options |= {"_nrt": helper.allocates, "forceinline": helper.is_inlined, "no_cpython_wrapper": True}
        options |= {"no_cfunc_wrapper": True, "pipeline_class": _private("compiler").HelperCompiler}
    return options


@cache
def _compile_helper(helper: Helper, is_quick: bool) -> Any:
    options = helper_options(helper, is_quick)
    return numba.njit([signature(helper.py_func)], **options)(linked(helper.py_func, is_quick))


def _private(module: str) -> Any:
    """A module that uses numba's private names, so that even its import may fail."""
    return importlib.import_module(f"{__package__}.{module}")


def compile_quickly(function: Callable[..., Any]) -> tuple[Any, bytes]:
    """The kernel, and its code for `load_quickly`."""
    pack = _private("machine_code").pack
    options = _OPTIONS | {"no_cfunc_wrapper": True, "pipeline_class": _private("compiler").KernelCompiler}
    dispatcher = numba.njit([signature(function)], **options)(linked(function, is_quick=True))
    return dispatcher, pack(dispatcher)


def load_quickly(function: Callable[..., Any], content: bytes) -> Any:
    dispatcher = numba.njit(**_OPTIONS)(function)
    _private("machine_code").unpack(content, dispatcher)
    return dispatcher


def _through_numbas_cache(function: Callable[..., Any], types: tuple[Any, ...], place: Path | None) -> Any:
    """numba does not notice a changed helper, so each version of a kernel gets a cache of its own."""
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(place or "")
    try:
        return numba.njit([types], cache=place is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


def compile_publicly(function: Callable[..., Any], place: Path | None) -> Any:
    return _through_numbas_cache(linked(function, is_quick=False), signature(function), place)


def load_publicly(function: Callable[..., Any], place: Path) -> Any:
    return _through_numbas_cache(function, signature(function), place)
