"""Choosing among the groups that a block allows, by the cell's shape and then by the formula with Z."""

import numpy as np

from pdd_cli import limits
from pdd_cli.crystals import expand, notes
from pdd_cli.crystals.group_trials import Tried
from pdd_cli.crystals.periodic_table import HYDROGEN
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.crystals.sites import Sites
from pdd_cli.crystals.symmetry import Symmetry
from pdd_cli.errors import Unreadable
from pdd_cli.tolerances import OCCUPANCY_PARTS

_PHASES = np.sqrt(np.arange(2.0, 26.0)).reshape(8, 3) * 7  # arbitrary, and on no symmetry element
_NEARLY = 0.25  # the share of a formula's atoms that may be off, as when a solvent is left out of the model
_CLEARLY = 0.2  # how much further off every other group must be; a lost centring loses half of the atoms or more
_LEAST_VOLUME = 1.0  # Å³ per atom; diamond has 5.7, so a named group that leaves less is not the one meant


def failure(fault: int, group: str) -> Unreadable:
    """Why a block could not be expanded with a group."""
    if fault == expand.MISFIT:
        return Unreadable("symmetry", f"the symmetry of {group} does not fit the shape of the cell")
    if fault == expand.THIN_CELL:
        shortest = f"{limits.MIN_CELL_LENGTH:g} angstroms"
        return Unreadable(
            "cell", f"bad unit cell: it is so flat that a lattice vector is under the limit of {shortest}"
        )
    if fault == expand.TOO_MANY_ATOMS:
        return Unreadable("too-large", f"the cell holds more atoms than the limit of {limits.MAX_ATOMS:,}")
    crowd = f"the limit is {limits.MAX_CLOSE_POINTS} within the merging distance of each"
    return Unreadable("too-large", f"the atoms are piled on one another: {crowd}")


def _same_points(crystals: Crystals, a: int, b: int) -> bool:
    """Whether two trials gave the same atoms, by sums of smooth periodic functions, which ignore their order."""
    first, second = (crystals.take(np.array([trial])) for trial in (a, b))
    if len(first.sites) != len(second.sites):
        return False
    sums = [
        [(each.elements + 1.0) @ np.exp(np.cos(2 * np.pi * each.sites + phase).sum(axis=1) * 3) for phase in _PHASES]
        for each in (first, second)
    ]
    return bool(np.allclose(sums[0], sums[1], rtol=1e-9))


def _is_overfilled(tried: Tried, trial: int) -> bool:
    atoms = tried.result.amounts[trial].sum() / OCCUPANCY_PARTS
    return bool(atoms * _LEAST_VOLUME > abs(np.linalg.det(tried.result.crystals.cells[trial])))


def _possible(symmetry: Symmetry, trials: range, tried: Tried) -> list[int]:
    """The trials that fit the cell. A named group that fails cannot be ruled out, unless sound operators are listed."""
    faults, first = tried.result.faults, trials.start
    possible = [trial for trial in trials if faults[trial] != expand.MISFIT] or [first]
    listed_are_sound = symmetry.groups[0].is_listed and not faults[first]
    lacks_atoms = tried.mismatches[first] & notes.FORMULA_MISMATCH
    for trial in possible:
        may_be_meant = not listed_are_sound or (lacks_atoms and faults[trial] == expand.TOO_MANY_ATOMS)
        if faults[trial] and may_be_meant:
            raise failure(faults[trial], symmetry.groups[trial - first].name)
    if listed_are_sound:
        # A group that adds no atoms only says that the whole cell is listed.
        sizes = np.diff(tried.result.crystals.starts[first : trials.stop + 1])
        larger = [trial for trial in possible if sizes[trial - first] > sizes[0]]
        return [first] + [trial for trial in larger if not _is_overfilled(tried, trial)]
    return possible


def _nearly_agreeing(sites: Sites, trials: list[int], tried: Tried) -> list[int]:
    """The trials that come near to Z times the formula, if the others are clearly further from it."""
    block = tried.trials.blocks[trials[0]]
    stated = np.delete(sites.formulas[block] * sites.units[block], HYDROGEN)
    counts_the_cell = not (tried.mismatches[trials] & notes.FORMULA_MISMATCH).all()
    if not stated.any() or counts_the_cell:
        return []
    found = np.delete(tried.result.amounts[trials], HYDROGEN, axis=1) / OCCUPANCY_PARTS
    errors = abs(found - stated).sum(axis=1) / stated.sum()
    if errors.min() > _NEARLY:
        return []
    return [trial for trial, error in zip(trials, errors, strict=True) if error < errors.min() + _CLEARLY]


def settle(sites: Sites, symmetry: Symmetry, trials: range, tried: Tried) -> tuple[int, int]:
    """The trial to keep, and flags. Raises Unreadable where none fits, or where several do and differ."""
    result, mismatches = tried.result, tried.strict_mismatches
    possible = _possible(symmetry, trials, tried)
    if symmetry.assumed and mismatches[possible[0]] & notes.FORMULA_MISMATCH:
        raise Unreadable("symmetry", "no symmetry is given, and the listed atoms alone do not make up the formula")
    fitting = [trial for trial in possible if not result.flags[trial] & notes.SYMMETRY_CONFLICT] or possible
    agreeing = (
        [trial for trial in fitting if not mismatches[trial]]
        or [trial for trial in fitting if not mismatches[trial] & notes.FORMULA_MISMATCH]
        or _nearly_agreeing(sites, fitting, tried)
        or fitting
    )
    chosen = agreeing[0]
    for other in agreeing[1:] if symmetry.doubt else ():
        if not _same_points(result.crystals, chosen, other):
            first, second = (
                f"{symmetry.groups[trial - trials.start].name} ({result.crystals.sizes[trial]} atoms)"
                for trial in (chosen, other)
            )
            raise Unreadable(
                "symmetry-ambiguous",
                f"ambiguous symmetry: {symmetry.doubt}, and the formula with Z does not decide between "
                f"{first} and {second}",
            )
    return chosen, notes.SETTING_INFERRED if len(agreeing) < len(fitting) else 0
