"""The base of all kernels: compilation, vector instructions, k-d trees and byte output."""

from pdd_cli.errors import is_out_of_memory

try:
    import numba  # noqa: F401
except (OSError, ImportError) as error:  # llvmlite calls its library missing when there is no room to map it
    if is_out_of_memory(error):
        raise MemoryError("there is too little memory to load numba") from error
    raise
