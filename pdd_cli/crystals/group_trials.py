"""Expanding every block with each group that it allows, and checking the results against its formula."""

from typing import NamedTuple

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.composition import formula_flags
from pdd_cli.crystals.expand import Trials, expand
from pdd_cli.crystals.merging import Expansion
from pdd_cli.crystals.sites import Sites
from pdd_cli.crystals.statements import Statements
from pdd_cli.runtime.arrays import Int64_1D, runs, starts_of


class Tried(NamedTuple):
    trials: Trials
    result: Expansion
    strict_mismatches: Int64_1D  # per trial, the flags for not holding exactly Z formula units
    mismatches: Int64_1D  # those that are reported


def list_trials(stated: Statements) -> tuple[Trials, Int64_1D]:
    """The trials of the readable blocks, and where those of each block start. Blocks often share one Symmetry."""
    symmetries = list(stated.symmetries.values())
    identities = np.fromiter(map(id, symmetries), np.uint64, len(symmetries))
    _, firsts, symmetry_of_block = np.unique(identities, return_index=True, return_inverse=True)
    distinct = [symmetries[first] for first in firsts.tolist()]

    groups = [group for symmetry in distinct for group in symmetry.groups]
    group_counts = np.array([len(symmetry.groups) for symmetry in distinct], np.int64)
    orders = np.array([len(group.matrices) for group in groups], np.int64)
    flags = np.array([group.flags for group in groups], np.int64)

    trial_counts = group_counts[symmetry_of_block]
    group_of_trial = runs(starts_of(group_counts)[symmetry_of_block], trial_counts)
    trials = Trials(
        matrices=np.concatenate([np.empty((0, 3, 4)), *(group.matrices for group in groups)]),
        blocks=np.repeat(np.array(list(stated.symmetries), np.int64), trial_counts),
        firsts=starts_of(orders)[group_of_trial],
        orders=orders[group_of_trial],
        flags=flags[group_of_trial],
    )
    return trials, starts_of(trial_counts)


def _checked(sites: Sites, trials: Trials, result: Expansion) -> Tried:
    return Tried(trials, result, *formula_flags(result.amounts, trials.blocks, sites.formulas, sites.units))


def _severity(mismatches: Int64_1D) -> Int64_1D:
    return 2 * (mismatches & notes.FORMULA_MISMATCH > 0) + (mismatches & notes.FORMULA_MISMATCH_HYDROGEN > 0)


def _with_shares_added(sites: Sites, once: Tried, merge_distance: float) -> Tried:
    """Partly occupied rows that are images of each other are one atom listed twice, or the shares of one atom.

    The formula decides. Without one they are shares, unless the rows are a whole cell, where every atom is repeated.
    """
    open_trials = np.flatnonzero(once.result.repeats)
    trials = once.trials.take(open_trials)
    trials = trials._replace(flags=trials.flags | notes.OCCUPANCIES_ADDED)
    added = _checked(sites, trials, expand(sites, trials, merge_distance))

    fits_better = _severity(added.mismatches) < _severity(once.mismatches[open_trials])
    has_formula = sites.formulas[trials.blocks].any(axis=1)
    is_whole_cell = added.result.crystals.sizes <= np.diff(sites.starts)[trials.blocks]
    adding = np.flatnonzero(np.where(has_formula, fits_better, ~is_whole_cell))
    if not len(adding):
        return once

    flags = once.trials.flags.copy()
    flags[open_trials[adding]] = trials.flags[adding]
    results = np.arange(len(flags))
    results[open_trials[adding]] = len(flags) + adding
    return _checked(sites, once.trials._replace(flags=flags), once.result.followed_by(added.result).take(results))


def try_all(sites: Sites, trials: Trials, merge_distance: float) -> Tried:
    tried = _checked(sites, trials, expand(sites, trials, merge_distance))
    return _with_shares_added(sites, tried, merge_distance) if tried.result.repeats.any() else tried
