"""Crystals from what a reader states. Clean and odd records take one compiled path; odd ones add a few steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdd_cli import limits, notes
from pdd_cli.arrays import Float64_3D, Int64_1D, Int64_2D, starts_of
from pdd_cli.cif.statements import Statements, read_statements
from pdd_cli.errors import Unreadable
from pdd_cli.geometry.composition import describe, formula_flags
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.geometry.disorder import select_sites
from pdd_cli.geometry.expand import Expansion, expand
from pdd_cli.geometry.occupancies import Occupancies
from pdd_cli.geometry.settle import failure, settle
from pdd_cli.settings import Settings


class Built(NamedTuple):
    blocks: Int64_1D  # the blocks that gave a crystal, in order
    crystals: Crystals
    occupancies: Occupancies
    compositions: Int64_1D
    formulas: list[str]
    flags: Int64_1D
    failures: dict[int, Unreadable]  # for the other blocks


class _Settled(NamedTuple):
    blocks: Int64_1D
    groups: list[Float64_3D]
    crystals: Crystals
    occupancies: Occupancies
    amounts: Int64_2D
    flags: Int64_1D


def _settle_all(stated: Statements, merge_distance: float) -> _Settled:
    """Expand every block with each group that it allows, and keep one result."""
    sites, symmetries = stated.sites, list(stated.symmetries.values())
    blocks = np.array(list(stated.symmetries), np.int64)
    counts = np.array([len(symmetry.groups) for symmetry in symmetries], np.int64)
    groups = [group for symmetry in symmetries for group in symmetry.groups]
    tried, firsts = np.repeat(blocks, counts), starts_of(counts)
    result = expand(sites, tried, [group.matrices for group in groups], merge_distance)
    strict, mismatches = formula_flags(result.amounts, tried, sites.formulas, sites.units)
    flags = sites.flags[tried] | result.flags | mismatches | np.array([group.flags for group in groups], np.int64)
    chosen = firsts[:-1].copy()
    assumed = flags[chosen] & notes.P1_ASSUMED > 0
    for at in np.flatnonzero((counts > 1) | (result.faults[chosen] > 0) | assumed).tolist():
        try:
            chosen[at], more = settle(symmetries[at], range(firsts[at], firsts[at + 1]), result, strict)
            flags[chosen[at]] |= more
        except Unreadable as error:
            stated.failures[int(blocks[at])], chosen[at] = error, -1
    chosen = chosen[chosen >= 0]
    matrices = [groups[trial].matrices for trial in chosen.tolist()]
    crystals, occupancies = result.crystals.take(chosen), result.occupancies.take(chosen)
    return _Settled(tried[chosen], matrices, crystals, occupancies, result.amounts[chosen], flags[chosen])


def _without_unwanted(stated: Statements, settled: _Settled, settings: Settings) -> Expansion:
    """Expand again from fewer sites. The formula has been checked against all of them by now."""
    groups = dict(zip(settled.blocks.tolist(), settled.groups, strict=True))
    sites = select_sites(stated.sites, groups, settings)
    result = expand(sites, settled.blocks, settled.groups, settings.merge_distance)
    for at in np.flatnonzero(result.crystals.sizes == 0).tolist():
        emptied = Unreadable("no-atoms", "no atoms are left without the hydrogens")
        stated.failures[int(settled.blocks[at])] = failure(result.faults[at], "") if result.faults[at] else emptied
    return result


def build_crystals(stated: Statements | Sequence[bytes], settings: Settings) -> Built:
    """Each block becomes a crystal or a failure."""
    if not isinstance(stated, Statements):
        stated, _ = read_statements(stated)
    settled = _settle_all(stated, settings.merge_distance)
    blocks, crystals, amounts, failures = settled.blocks, settled.crystals, settled.amounts, stated.failures
    occupancies = settled.occupancies
    if settings.disorder == "major" or not settings.hydrogens:
        crystals, occupancies, amounts, *_ = _without_unwanted(stated, settled, settings)
    if settings.disorder == "skip":
        for block in blocks[settled.flags & notes.DISORDER > 0].tolist():
            failures[block] = Unreadable("disorder", "it has disorder (partly occupied or mixed sites)")
    for block in blocks[crystals.distinct * settings.k > limits.MAX_DISTANCES].tolist():
        message = f"its distinct sites times k exceed the limit of {limits.MAX_DISTANCES:,}; use a smaller k"
        failures[block] = Unreadable("too-large", message)
    good = np.flatnonzero(~np.isin(blocks, list(failures)))
    crystals = crystals if len(good) == len(blocks) else crystals.take(good)
    return Built(
        blocks[good], crystals, occupancies.take(good), *describe(amounts[good]), settled.flags[good], failures
    )
