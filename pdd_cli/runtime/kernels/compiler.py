"""numba's compiler, less the work that no kernel needs. It halves the time of the first run.

numba optimizes each function together with all that it calls, and makes machine code for it. A helper four calls deep
is thus compiled five times, though only the copy inside the kernel ever runs. Here a helper stays lightly tidied
LLVM code until its kernel is optimized.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only shrink the code, which makes it quick to link. The kernel's own passes do the rest."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(module, self._codegen._pass_builder())


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(Compiler):
    library_class = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _HelperCompiler(_KernelCompiler):
    library_class = _HelperLibrary

    def define_pipelines(self) -> Any:
        # Callers find a helper by its entry point, which must be a built-in function of its own. It is never called.
        self.state.targetctx.get_executable = lambda *_: object().__dir__
        return super().define_pipelines()


# These classes reach into numba. A release that is built otherwise compiles in its own, slower way.
_OVERRIDDEN = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")
_FITS = all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN) and hasattr(JITCPUCodegen, "_pass_builder")

KernelCompiler = _KernelCompiler if _FITS else Compiler
HelperCompiler = _HelperCompiler if _FITS else Compiler
