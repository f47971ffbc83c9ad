"""Telling sites apart by how full they are, which their codes alone do not."""

import numpy as np

from pdd_cli.crystals.occupancies import ELEMENT, PARTS, POINT, Occupancies
from pdd_cli.crystals.point_sets import ELEMENT_BITS, Crystals
from pdd_cli.overlays.elements import MIXTURE_BITS
from pdd_cli.runtime.arrays import Bool_1D, starts_of
from pdd_cli.runtime.kernels.ordering import mix
from pdd_cli.tolerances import OCCUPANCY_PARTS


def with_vacancies(crystals: Crystals, occupancies: Occupancies, ignored: tuple[int, ...]) -> tuple[Crystals, Bool_1D]:
    """Each partly empty point gets a code for its occupancy, to a whole percent. Also, which crystals have one."""
    shares = occupancies.numbered_through(crystals.starts)
    shares = shares[~np.isin(shares[:, ELEMENT], ignored)]
    totals = np.bincount(shares[:, POINT], shares[:, PARTS], len(crystals.sites)).astype(np.int64)
    percents = (100 * totals + OCCUPANCY_PARTS // 2) // OCCUPANCY_PARTS
    is_partial = (totals > 0) & (percents < 100)
    codes = crystals.elements.copy()
    hashes = mix.py_func(codes[is_partial].astype(np.int64) << 8, percents[is_partial])  # type: ignore[attr-defined]
    codes[is_partial] = (codes[is_partial] & ELEMENT_BITS) + (ELEMENT_BITS + 1) * (1 + (hashes & MIXTURE_BITS))
    return crystals._replace(elements=codes), np.diff(starts_of(is_partial)[crystals.starts]) > 0
