"""Imports run one way, and the hot loops stay vectorized."""

import platform
import re

import numba
import pytest

from tests.running import ROOT

LAYERS = ["runtime", "crystals", "reading", "invariants", "overlays", "store", "search", "jobs", "report", "api", "cli"]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_earlier_ones(layer):
    imported = {
        name
        for path in (ROOT / "pdd_cli" / layer).rglob("*.py")
        for name in re.findall(r"from pdd_cli\.(\w+)", path.read_text())
    }
    assert not imported & set(LAYERS[LAYERS.index(layer) + 1 :])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_distance_sorting_and_cost_loops_use_packed_instructions():
    from pdd_cli.invariants.minkowski import chebyshev
    from pdd_cli.invariants.neighbours import squared_distances
    from pdd_cli.invariants.network import sort_lanes
    from pdd_cli.runtime.kernels import building
    from pdd_cli.runtime.kernels.compiler import KernelCompiler

    for helper, instruction in ((squared_distances, "mulpd"), (sort_lanes, "minpd"), (chebyshev, "maxpd")):
        signature = building.signature(helper.py_func)
        options = building.helper_options(helper, is_quick=True) | {"pipeline_class": KernelCompiler}
        as_kernel = numba.njit([signature], **options)(building.linked(helper.py_func, is_quick=True))
        assert instruction in as_kernel.inspect_asm(signature)
