"""Pointwise Distance Distributions, and searches for duplicate crystals.

The names in `__all__` are the public interface. Everything in the submodules may change.
Each is imported on first use, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdd_cli.api.assessing import Novelty, TypedNovelty, assess_novelty
    from pdd_cli.api.curating import PairedComparison, compare_paired, find_components, find_groups, write_kept
    from pdd_cli.api.descriptors import ada, amd, and_, emd, moments, pda, pdd, pnd, ppc, sorted_distances
    from pdd_cli.api.overlay_pair import Overlay, overlay
    from pdd_cli.api.points import Distribution, PointSet, Structure
    from pdd_cli.api.reconstruct import reconstruct_cloud, reconstruct_periodic
    from pdd_cli.api.rows import ComponentMember, GroupMember, OverlaidPair, Pair, TypedPair
    from pdd_cli.api.searches import find_duplicates, find_nearest
    from pdd_cli.api.storing import compute_store, index_store
    from pdd_cli.api.structures import Store, open_store, read
    from pdd_cli.errors import ArgumentError, InputError, PddError, ReconstructionError, StoreError
    from pdd_cli.jobs.removal.kept_copy import KeptCopy
    from pdd_cli.jobs.stores import StoreUpdate
    from pdd_cli.reading.sources import Skip
    from pdd_cli.settings import Settings

__version__ = "1.1.0"

__all__ = [
    "ArgumentError", "ComponentMember", "Distribution", "GroupMember", "InputError", "KeptCopy", "Novelty",
    "OverlaidPair", "Overlay", "Pair", "PairedComparison", "PddError", "PointSet", "ReconstructionError", "Settings",
    "Skip", "Store", "StoreError", "StoreUpdate", "Structure", "TypedNovelty", "TypedPair", "ada", "amd", "and_",
    "assess_novelty", "compare_paired", "compute_store", "emd", "find_components", "find_duplicates", "find_groups",
    "find_nearest", "index_store", "moments", "open_store", "overlay", "pda", "pdd", "pnd", "ppc", "read",
    "reconstruct_cloud", "reconstruct_periodic", "sorted_distances", "write_kept",
]  # fmt: skip

# The modules that define them, the lightest first.
_HOMES = (
    "errors",
    "settings",
    "reading.sources",
    "api.points",
    "api.descriptors",
    "api.reconstruct",
    "api.structures",
    "api.overlay_pair",
    "api.storing",
    "api.rows",
    "api.searches",
    "api.curating",
    "api.assessing",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if found := getattr(importlib.import_module(f"{__name__}.{home}"), name, None):
            globals()[name] = found
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
