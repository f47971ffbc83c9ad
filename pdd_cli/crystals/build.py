"""Crystals from what a reader states. Clean and odd records take one compiled path; odd ones add a few steps."""

from typing import NamedTuple

import numpy as np

from pdd_cli import limits
from pdd_cli.crystals import notes
from pdd_cli.crystals.composition import describe
from pdd_cli.crystals.disorder import select_sites
from pdd_cli.crystals.expand import Trials, expand
from pdd_cli.crystals.group_trials import list_trials, try_all
from pdd_cli.crystals.merging import Expansion
from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.crystals.settle import failure, settle
from pdd_cli.crystals.statements import Statements
from pdd_cli.errors import Unreadable
from pdd_cli.runtime.arrays import Int64_1D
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
    """One trial for each block that is left."""

    trials: Trials
    result: Expansion
    flags: Int64_1D

    def take(self, chosen: Int64_1D) -> "_Settled":
        """`chosen` is ascending."""
        if len(chosen) == len(self.flags):
            return self
        return _Settled(self.trials.take(chosen), self.result.take(chosen), self.flags[chosen])


def _settle_all(stated: Statements, merge_distance: float) -> _Settled:
    """Expand every block with each group that it allows, and keep one result."""
    trials, starts = list_trials(stated)
    tried = try_all(stated.sites, trials, merge_distance)
    flags = stated.sites.flags[trials.blocks] | trials.flags | tried.result.flags | tried.mismatches
    chosen = starts[:-1].copy()
    needs_a_look = (np.diff(starts) > 1) | (tried.result.faults[chosen] > 0) | (flags[chosen] & notes.P1_ASSUMED > 0)
    for place in np.flatnonzero(needs_a_look).tolist():
        own_trials = range(starts[place], starts[place + 1])
        block = int(trials.blocks[own_trials.start])
        try:
            chosen[place], more_flags = settle(stated.sites, stated.symmetries[block], own_trials, tried)
            flags[chosen[place]] |= more_flags
        except Unreadable as error:
            stated.failures[block], chosen[place] = error, -1
    return _Settled(tried.trials, tried.result, flags).take(chosen[chosen >= 0])


def _without_unwanted(stated: Statements, settled: _Settled, settings: Settings) -> _Settled:
    """Expand again from fewer sites. The formula has been checked against all of them by now."""
    trials = settled.trials
    groups = {block: trials.operators(trial) for trial, block in enumerate(trials.blocks.tolist())}
    result = expand(select_sites(stated.sites, groups, settings), trials, settings.merge_distance)
    emptied = Unreadable("no-atoms", "no atoms are left without the hydrogens")
    for trial in np.flatnonzero(result.crystals.sizes == 0).tolist():
        fault = result.faults[trial]
        stated.failures[int(trials.blocks[trial])] = failure(fault, "") if fault else emptied
    return settled._replace(result=result)


def build_crystals(stated: Statements, settings: Settings) -> Built:
    """Each block becomes a crystal or a failure."""
    settled = _settle_all(stated, settings.merge_distance)
    if settings.disorder == "major" or not settings.hydrogens:
        settled = _without_unwanted(stated, settled, settings)
    blocks, failures = settled.trials.blocks, stated.failures
    if settings.disorder == "skip":
        for block in blocks[settled.flags & notes.DISORDER > 0].tolist():
            failures[block] = Unreadable("disorder", "it has disorder (partly occupied or mixed sites)")
    for block in blocks[settled.result.crystals.distinct * settings.k > limits.MAX_DISTANCES].tolist():
        message = f"its distinct sites times k exceed the limit of {limits.MAX_DISTANCES:,}; use a smaller k"
        failures[block] = Unreadable("too-large", message)
    if failures:
        settled = settled.take(np.flatnonzero(~np.isin(blocks, list(failures))))
    result = settled.result
    keys, formulas = describe(result.amounts)
    return Built(settled.trials.blocks, result.crystals, result.occupancies, keys, formulas, settled.flags, failures)
