"""Everything that a batch of blocks states, ready for `geometry` to build crystals from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.cif import faults, tags
from pdd_cli.cif.cartesian import make_fractional
from pdd_cli.cif.listing import Sites
from pdd_cli.cif.scanner import STRIDE, Items, scan
from pdd_cli.cif.sites import read_sites
from pdd_cli.cif.symmetry import Symmetry, read_symmetry
from pdd_cli.errors import Unreadable


class Statements(NamedTuple):
    items: Items
    sites: Sites
    symmetries: dict[int, Symmetry]  # for each block that is readable so far
    failures: dict[int, Unreadable]  # for the others


def read_statements(texts: Sequence[bytes]) -> Statements:
    items = scan(texts)
    sites = read_sites(items)
    failures = {
        block: faults.explain(items, block, *sites.faults[block].tolist())
        for block in np.flatnonzero(sites.faults[:, 0]).tolist()
    }
    for block in np.flatnonzero((items.table[:, tags.FRACTIONAL, STRIDE] == 0) & (sites.faults[:, 0] == 0)).tolist():
        try:
            xyz = sites.xyz[sites.starts[block] : sites.starts[block + 1]]
            sites.flags[block] |= make_fractional(items, block, sites.cells[block], xyz)
        except Unreadable as error:
            failures[block] = error
    symmetries = {}
    for block in range(len(texts)):
        if block not in failures:
            found = read_symmetry(items, block)
            if isinstance(found, Unreadable):
                failures[block] = found
            else:
                symmetries[block] = found
    return Statements(items, sites, symmetries, failures)
