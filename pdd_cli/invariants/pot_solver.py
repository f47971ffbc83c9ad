"""POT's exact solver, imported without the GPU libraries that POT would otherwise load if they are installed."""

import importlib
import os
import sys
from importlib.util import find_spec
from typing import Any

_BACKENDS = {"torch": "PYTORCH", "jax": "JAX", "cupy": "CUPY", "tensorflow": "TENSORFLOW"}


def _import_pot() -> Any:
    """If a backend was kept out, this copy of POT stays ours, and the caller's own `import ot` gets a whole one."""
    if "ot" in sys.modules:
        return importlib.import_module("ot")
    unused = [name for module, name in _BACKENDS.items() if module not in sys.modules and find_spec(module)]
    switches = {f"POT_BACKEND_DISABLE_{name}" for name in unused} - set(os.environ)
    os.environ.update(dict.fromkeys(switches, "1"))
    try:
        return importlib.import_module("ot")
    finally:
        for switch in switches:
            del os.environ[switch]
        for module in [name for name in sys.modules if switches and name.partition(".")[0] == "ot"]:
            del sys.modules[module]


network_simplex = _import_pot().emd
