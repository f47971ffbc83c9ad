"""Resolving the doubts that reading left in a block. Few blocks have any, so these steps are plain Python."""

import numpy as np

from pdd_cli.crystals.sites import Sites
from pdd_cli.reading.cif import findings
from pdd_cli.reading.cif.angles import fix_angles
from pdd_cli.reading.cif.cartesian import make_fractional
from pdd_cli.reading.cif.draft import ATOM, SITE_COLUMNS, Draft
from pdd_cli.reading.cif.labels import settle_labels
from pdd_cli.reading.cif.long_names import flag_long_names
from pdd_cli.reading.cif.mixtures import split_mixtures
from pdd_cli.reading.cif.zeros import confirm_zeros
from pdd_cli.runtime.arrays import Array, starts_of

# In this order: each needs the cell, the coordinates or the elements that those before it give.
_STEPS = (
    (findings.OPEN_ANGLES, fix_angles),
    (findings.CARTESIAN_SITES, make_fractional),
    (findings.MIXTURE, split_mixtures),
    (findings.DISPUTED_LABEL, settle_labels),
    (findings.LONG_NAME, flag_long_names),
    (findings.BARE_DOT, confirm_zeros),
)


def atoms_by_block(sites: Sites, found: findings.Findings) -> list[Array]:
    atoms = np.empty(len(sites.elements), ATOM)
    for name in SITE_COLUMNS:
        atoms[name] = getattr(sites, name)
    atoms["doubts"], atoms["rows"] = found.atom_doubts, found.rows
    return np.split(atoms, sites.starts[1:])[:-1]


def with_atoms(sites: Sites, atoms_of_blocks: list[Array]) -> Sites:
    atoms = np.concatenate(atoms_of_blocks, dtype=ATOM)
    columns = {name: atoms[name].copy() for name in SITE_COLUMNS}
    return sites._replace(starts=starts_of([len(each) for each in atoms_of_blocks]), **columns)


def repair(draft: Draft, doubts: int) -> None:
    """Raises Unreadable if a doubt cannot be resolved."""
    for doubt, step in _STEPS:
        if doubts & doubt:
            step(draft)
