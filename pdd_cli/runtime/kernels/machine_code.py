"""A compiled kernel as bytes, and back, several times faster than numba's own cache. This uses its private names."""

import pickle
from functools import cache
from typing import Any

import llvmlite.binding
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import _nrt_python, rtsys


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


def pack(dispatcher: Any) -> bytes:
    (compiled,) = dispatcher.overloads.values()
    if compiled.library.has_dynamic_globals:
        raise ValueError("the kernel holds addresses of this process")
    return serialize.dumps((_outside_symbols(compiled), _without_extras(compiled)))


def unpack(content: bytes, dispatcher: Any) -> None:
    """Give packed code to a dispatcher that has none."""
    symbols, parts = pickle.loads(content)
    _provide(symbols)
    dispatcher.add_overload(CompileResult._rebuild(cpu_target.target_context, *parts))
    dispatcher.disable_compile()
