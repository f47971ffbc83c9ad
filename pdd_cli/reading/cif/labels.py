"""Labels that can be read in two ways, in blocks without type symbols.

`Nd1` is neodymium or a delta nitrogen, `CG1` is a centroid or a gamma carbon, and `H2O1` is a hydrogen or a water.
The second reading is taken if the formula has room for it: if it brings that element's count nearer to the stated one.
A formula that names another element in the place of the first reading is stale, and has no say.
"""

import re

import numpy as np

from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import CARBON, HYDROGEN, OXYGEN, SYMBOLS
from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif import findings, tags
from pdd_cli.reading.cif.draft import Draft
from pdd_cli.reading.cif.site_elements import NOT_AN_ATOM
from pdd_cli.runtime.arrays import Float64_1D

_BETA_CARBON = re.compile(r"\d*cb", re.IGNORECASE)
_SAME_COUNT = 0.25  # relative


def _readings(element: int) -> tuple[int, int]:
    """The first and second reading of a label, from the element that the atom loop gave it."""
    if element == CARBON:
        return NOT_AN_ATOM, CARBON
    if element == HYDROGEN:
        return HYDROGEN, OXYGEN
    initial = SYMBOLS[element][0]
    return element, HYDROGEN if initial == "D" else SYMBOLS.index(initial)


def _formula_units(draft: Draft, certain: Float64_1D, disputed: list[int]) -> float:
    """From the elements that are not in dispute, and else Z. 0 if neither tells."""
    telling = (certain > 0) & (draft.formula > 0)
    telling[[HYDROGEN, *disputed]] = False
    return float(np.median(certain[telling] / draft.formula[telling])) if telling.any() else draft.units


def _replacements(draft: Draft, counts: Float64_1D, unplaced: Float64_1D) -> set[int]:
    """The first readings with as many atoms as the formula gives to an element that has no site."""
    found = draft.by_element(counts)
    found[[HYDROGEN, CARBON]] = 0  # waters and centroids replace nothing
    stated = unplaced[unplaced > 0]
    return {int(element) for element in found.nonzero()[0] if (abs(found[element] / stated - 1) < _SAME_COUNT).any()}


def _atoms_with_room(draft: Draft, seconds: dict[int, int]) -> set[int] | None:
    """The atoms whose second readings the formula has room for. None if it cannot tell."""
    if not draft.formula.any():
        return None
    counts = draft.counts(draft.symmetry.groups[0].matrices)
    atoms, elements = list(seconds), list(seconds.values())
    added = np.bincount(elements, counts[atoms], len(draft.formula))
    is_disputed = np.isin(np.arange(len(counts)), atoms)
    certain = draft.by_element(counts * ~is_disputed)
    units = _formula_units(draft, certain, elements)
    if not units:
        return None
    has_room = draft.formula * units - certain > added / 2
    unplaced = draft.formula * units * (certain + added == 0)
    unplaced[HYDROGEN] = 0
    replacements = _replacements(draft, counts * is_disputed, unplaced)
    firsts = draft.atoms["elements"]
    return {atom for atom, second in seconds.items() if has_room[second] and firsts[atom] not in replacements}


def settle_labels(draft: Draft) -> None:
    labels = [label or site for label, site in zip(draft.written(tags.LABEL), draft.written(tags.SITE_ID), strict=True)]
    elements = draft.atoms["elements"]
    readings = {atom: _readings(elements[atom]) for atom in draft.doubted(findings.DISPUTED_LABEL)}
    with_room = _atoms_with_room(draft, {atom: second for atom, (_, second) in readings.items()})
    is_amino_acid = any(map(_BETA_CARBON.match, labels))
    for atom, (first, second) in readings.items():
        if atom in (with_room or ()) or (first == NOT_AN_ATOM and is_amino_acid):
            elements[atom] = second
        elif first == NOT_AN_ATOM and with_room is None and "CG" in labels[atom]:
            elements[atom] = second  # centroids are written Cg
            draft.flags |= notes.ELEMENT_GUESSED
        elif first == NOT_AN_ATOM:
            elements[atom] = first
            draft.flags |= notes.DUMMY_SITES
        elif first != HYDROGEN or with_room is None:
            draft.flags |= notes.ELEMENT_GUESSED
    draft.atoms = draft.atoms[elements != NOT_AN_ATOM]
    if not len(draft.atoms):
        raise Unreadable("no-atoms", "no atoms: every site is a dummy")
