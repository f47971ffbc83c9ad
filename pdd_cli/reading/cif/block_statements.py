"""Everything that a batch of blocks states, with its doubts repaired."""

from collections.abc import Sequence

import numpy as np

from pdd_cli.crystals.sites import Sites
from pdd_cli.crystals.statements import Statements
from pdd_cli.crystals.symmetry import Symmetry
from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif import faults
from pdd_cli.reading.cif.block_sites import read_sites
from pdd_cli.reading.cif.block_symmetry import read_symmetry
from pdd_cli.reading.cif.draft import Draft
from pdd_cli.reading.cif.findings import Findings
from pdd_cli.reading.cif.items import Items
from pdd_cli.reading.cif.lookup import tag_table
from pdd_cli.reading.cif.passed_over import passed_over_flags
from pdd_cli.reading.cif.repairs import atoms_by_block, repair, with_atoms
from pdd_cli.reading.cif.scanner import scan
from pdd_cli.runtime.arrays import Float64_2D


def _with_symmetry(items: Items, sites: Sites, found: Findings) -> Statements:
    stated = Statements(sites, {}, {})
    keys = items.symmetry_keys.tolist()
    by_key: dict[int, Symmetry | Unreadable] = {}
    for block, fault in enumerate(found.faults[:, 0].tolist()):
        if fault:
            stated.failures[block] = faults.explain(items, block, *found.faults[block].tolist())
            continue
        symmetry = by_key.get(keys[block])
        if symmetry is None:
            symmetry = by_key[keys[block]] = read_symmetry(items, block)
        if isinstance(symmetry, Unreadable):
            stated.failures[block] = symmetry
        else:
            stated.symmetries[block] = symmetry
    return stated


def _repaired(stated: Statements, texts: Sequence[bytes], items: Items, found: Findings) -> Statements:
    sites, symmetries, failures = stated
    atoms = atoms_by_block(sites, found)
    for block in np.flatnonzero(found.doubts).tolist():
        if block in failures:
            continue
        draft = Draft(
            text=texts[block],
            items=items,
            block=block,
            cell=sites.cells[block],
            formula=sites.formulas[block],
            units=sites.units[block],
            symmetry=symmetries[block],
            atoms=atoms[block],
            flags=sites.flags[block],
        )
        try:
            repair(draft, found.doubts[block])
        except Unreadable as error:
            failures[block] = error
            del symmetries[block]
        else:
            sites.cells[block], sites.flags[block] = draft.cell, draft.flags
            atoms[block], symmetries[block] = draft.atoms, draft.symmetry
    return Statements(with_atoms(sites, atoms), symmetries, failures)


def read_statements(texts: Sequence[bytes], fields: Sequence[str] = ()) -> tuple[Statements, Float64_2D]:
    """Read normalised blocks. The matrix has the value of each named item per block, or NaN."""
    items = scan(texts, tuple(fields))
    _, field_tags = tag_table(tuple(fields))
    sites, found, values = read_sites(items, field_tags)
    sites.flags[:] |= passed_over_flags(items)
    stated = _with_symmetry(items, sites, found)
    if found.doubts.any():
        stated = _repaired(stated, texts, items, found)
    return stated, values
