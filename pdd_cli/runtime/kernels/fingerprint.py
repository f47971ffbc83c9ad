"""The name under which a kernel is cached. It changes with the kernel's module, and with what that imports."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

_digests: dict[str, str] = {}


def _described(annotation: Any) -> str:
    """An argument's type, down to the fields of its tuples."""
    if hasattr(annotation, "_fields"):
        return f"{annotation}{[(name, _described(kind)) for name, kind in annotation.__annotations__.items()]}"
    return str(getattr(annotation, "__metadata__", annotation))


def _is_tuple_of_numbers(value: Any) -> bool:
    return isinstance(value, tuple) and all(isinstance(each, int | float) for each in value)


def _digest(function: Callable[..., Any]) -> str:
    """A fingerprint of a function's module with the helpers, tuples and constants that it has imported."""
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
            elif isinstance(value, np.dtype) or (name.isupper() and _is_tuple_of_numbers(value)):
                digest.update(repr(value).encode())
        _digests[function.__module__] = digest.hexdigest()[:16]
    return _digests[function.__module__]


def cache_name(function: Callable[..., Any]) -> str:
    arguments = [_described(kind) for name, kind in function.__annotations__.items() if name != "return"]
    fingerprint = hashlib.sha256(f"{_digest(function)} {arguments}".encode()).hexdigest()[:16]
    return f"{function.__module__}.{function.__name__}-{fingerprint}"
