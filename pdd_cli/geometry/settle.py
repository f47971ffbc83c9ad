"""Choosing among the groups that a block allows, by the cell's shape and then by the formula with Z."""

import numpy as np

from pdd_cli import limits, notes
from pdd_cli.arrays import Int64_1D
from pdd_cli.cif.symmetry import Symmetry
from pdd_cli.errors import Unreadable
from pdd_cli.geometry import expand
from pdd_cli.geometry.crystals import Crystals

_PHASES = np.sqrt(np.arange(2.0, 26.0)).reshape(8, 3) * 7  # arbitrary, and on no symmetry element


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


def settle(symmetry: Symmetry, trials: range, result: expand.Expansion, mismatches: Int64_1D) -> tuple[int, int]:
    """The trial to keep, and flags. Raises Unreadable where none fits, or where several do and differ."""
    names = {trial: group.name for trial, group in zip(trials, symmetry.groups, strict=True)}
    possible = [trial for trial in trials if result.faults[trial] != expand.MISFIT] or [trials[0]]
    for trial in possible:
        if result.faults[trial]:
            raise failure(result.faults[trial], names[trial])
    if symmetry.assumed and mismatches[possible[0]] & notes.FORMULA_MISMATCH:
        raise Unreadable("symmetry", "no symmetry is given, and the listed atoms alone do not make up the formula")
    fitting = [trial for trial in possible if not result.flags[trial] & notes.SYMMETRY_CONFLICT] or possible
    agreeing = (
        [trial for trial in fitting if not mismatches[trial]]
        or [trial for trial in fitting if not mismatches[trial] & notes.FORMULA_MISMATCH]
        or fitting
    )
    chosen = agreeing[0]
    if symmetry.doubt:
        for other in agreeing[1:]:
            if not _same_points(result.crystals, chosen, other):
                sizes = result.crystals.sizes
                raise Unreadable(
                    "symmetry-ambiguous",
                    f"ambiguous symmetry: {symmetry.doubt}, and the formula with Z does not decide between "
                    f"{names[chosen]} ({sizes[chosen]} atoms) and {names[other]} ({sizes[other]} atoms)",
                )
    return chosen, notes.SETTING_INFERRED if len(agreeing) < len(fitting) else 0
