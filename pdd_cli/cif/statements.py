"""Everything that a batch of blocks states, ready for `geometry` to build crystals from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Float64_2D
from pdd_cli.cif import faults, tags
from pdd_cli.cif.cartesian import make_fractional
from pdd_cli.cif.listing import Sites
from pdd_cli.cif.lookup import tag_table
from pdd_cli.cif.scanner import STRIDE, Items, scan
from pdd_cli.cif.sites import read_sites
from pdd_cli.cif.symmetry import Symmetry, read_symmetry
from pdd_cli.errors import Unreadable


class Statements(NamedTuple):
    """What any reader gives. Each block is in exactly one of the two dictionaries."""

    sites: Sites
    symmetries: dict[int, Symmetry]  # for each block that is readable so far
    failures: dict[int, Unreadable]  # for the others


def _fields(items: Items, fields: tuple[str, ...]) -> Float64_2D:
    if not fields:
        return np.empty((len(items.states), 0))
    from pdd_cli.cif.fields import read_fields

    return read_fields(items, tag_table(fields)[1])


def read_statements(texts: Sequence[bytes], fields: Sequence[str] = ()) -> tuple[Statements, Float64_2D]:
    """Read normalised blocks. The matrix has the value of each named item per block, or NaN."""
    items = scan(texts, tuple(fields))
    sites, found_faults = read_sites(items)
    failures = {
        block: faults.explain(items, block, *found_faults[block].tolist())
        for block in np.flatnonzero(found_faults[:, 0]).tolist()
    }
    for block in np.flatnonzero((items.table[:, tags.FRACTIONAL, STRIDE] == 0) & (found_faults[:, 0] == 0)).tolist():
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
    return Statements(sites, symmetries, failures), _fields(items, tuple(fields))
