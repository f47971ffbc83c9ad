"""Which moments are stored, and which of them an exact search builds its tree on."""

import numpy as np

from pdd_cli.runtime.arrays import Int64_1D

MOMENTS = 10  # the order t of the stored moments
MOMENT_KEYS = 12


def moment_key_places(k: int) -> Int64_1D:
    """The places in the flattened moments that the exact search builds its tree on. Part of the store format."""
    places = np.arange(MOMENT_KEYS)
    return places % MOMENTS * k + places * (k - 1) // (MOMENT_KEYS - 1)
