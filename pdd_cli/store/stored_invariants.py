"""The invariants that a store holds, computed by the worker that has read the crystals."""

import numpy as np

from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.invariants.collapse import collapse
from pdd_cli.invariants.crystal import site_rows
from pdd_cli.invariants.distributions import convert
from pdd_cli.invariants.moment_keys import MOMENTS, moment_key_places
from pdd_cli.invariants.moments import means, moments
from pdd_cli.reading.entries import Values
from pdd_cli.runtime.arrays import Float64_2D, batches

_VALUES_AT_ONCE = 200_000  # distances: they stay in the processor's cache until they are summed


def _invariants(crystals: Crystals, k: int) -> tuple[Float64_2D, Float64_2D]:
    """The AMD and the flattened moments."""
    count = len(crystals.cells)
    amd, flattened = np.empty((count, k)), np.empty((count, MOMENTS * k))
    for part in batches(crystals.distinct * k, _VALUES_AT_ONCE):
        rows = site_rows(crystals.take(part), k)
        amd[part] = means(rows)  # collapsing keeps the mean, so it is needed for the moments only
        flattened[part] = moments(collapse(rows), MOMENTS).reshape(-1, MOMENTS * k)
    return amd, flattened


def with_invariants(values: Values, k: int) -> Values:
    amd, flattened = _invariants(values.crystals, k)
    ada = convert(amd, values.ppc, "pdd", "pda")
    return values._replace(ada=ada, moments=flattened, moment_keys=flattened[:, moment_key_places(k)])
