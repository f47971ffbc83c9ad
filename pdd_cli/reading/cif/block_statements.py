"""Everything that a batch of blocks states, with its doubts repaired."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdd_cli.crystals.sites import Sites
from pdd_cli.crystals.statements import Statements
from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif import faults
from pdd_cli.reading.cif.block_sites import read_sites
from pdd_cli.reading.cif.block_symmetry import read_symmetry
from pdd_cli.reading.cif.draft import Draft
from pdd_cli.reading.cif.findings import Findings
from pdd_cli.reading.cif.items import Items
from pdd_cli.reading.cif.lookup import tag_table
from pdd_cli.reading.cif.masks import Joined, joined
from pdd_cli.reading.cif.passed_over import passed_over_flags
from pdd_cli.reading.cif.repairs import atoms_by_block, repair, with_atoms
from pdd_cli.reading.cif.scanner import scan
from pdd_cli.runtime.arrays import Float64_2D


def _with_symmetry(items: Items, sites: Sites, found: Findings) -> Statements:
    """Blocks that state their symmetry alike share one reading of it."""
    is_faulty = found.faults[:, 0] != 0
    failures = {
        block: faults.explain(items, block, *found.faults[block].tolist())
        for block in np.flatnonzero(is_faulty).tolist()
    }
    sound = np.flatnonzero(~is_faulty)
    _, firsts, places = np.unique(items.symmetry_keys[sound], return_index=True, return_inverse=True)
    readings = [read_symmetry(items, block) for block in sound[firsts].tolist()]
    symmetries: dict[int, Any] = dict(zip(sound.tolist(), map(readings.__getitem__, places.tolist()), strict=True))
    is_unreadable = np.array([isinstance(reading, Unreadable) for reading in readings], bool)
    failures |= {block: symmetries.pop(block) for block in sound[is_unreadable[places]].tolist()}
    return Statements(sites, symmetries, failures)


def _repaired(stated: Statements, blocks: Joined, items: Items, found: Findings) -> Statements:
    sites, symmetries, failures = stated
    atoms = atoms_by_block(sites, found)
    for block in np.flatnonzero(found.doubts).tolist():
        if block in failures:
            continue
        draft = Draft(
            text=blocks.part(block),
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
    return read_joined(joined(texts), fields)


def read_joined(blocks: Joined, fields: Sequence[str]) -> tuple[Statements, Float64_2D]:
    items = scan(blocks, tuple(fields))
    _, field_tags = tag_table(tuple(fields))
    sites, found, values = read_sites(items, field_tags)
    sites.flags[:] |= passed_over_flags(items)
    stated = _with_symmetry(items, sites, found)
    if found.doubts.any():
        stated = _repaired(stated, blocks, items, found)
    return stated, values
