"""A bare dot as a coordinate. It means "not applicable", but some programs write 0. that way, without its zero."""

import numpy as np

from pdd_cli import tolerances
from pdd_cli.crystals import notes
from pdd_cli.crystals.periodic_table import HYDROGEN
from pdd_cli.errors import Unreadable
from pdd_cli.reading.cif import faults, findings, tags
from pdd_cli.reading.cif.draft import Draft
from pdd_cli.runtime.arrays import Float64_3D


def _multiplicities_agree(draft: Draft, group: Float64_3D, dotted: list[int]) -> bool:
    stated, found = draft.written(tags.MULTIPLICITY), draft.multiplicities(group)
    return all(stated[atom] == f"{found[atom]:g}" for atom in dotted)


def _formula_agrees(draft: Draft, group: Float64_3D, dotted: list[int]) -> bool:
    found = draft.by_element(draft.counts(group))
    checked = (found > 0) | (draft.formula > 0)
    checked[HYDROGEN] = HYDROGEN in draft.atoms["elements"][dotted]
    if not draft.formula[checked].any() or not (draft.units or checked.sum() > 1):
        return False
    units = draft.units or found[checked].sum() / draft.formula[checked].sum()
    slack = np.minimum(tolerances.FORMULA * (draft.formula + 1), 0.45)  # as for the flag formula-mismatch
    return bool((abs(found / units - draft.formula) <= slack)[checked].all())


def _confirms(draft: Draft, group: Float64_3D, dotted: list[int]) -> bool:
    """Three dots may well be an atom that was not found. Counts confirm its place only if that is a special one."""
    at_origin = [atom for atom in dotted if not draft.atoms["xyz"][atom].any()]
    if (draft.multiplicities(group)[at_origin] == len(group)).any():
        return False
    return _multiplicities_agree(draft, group, dotted) or _formula_agrees(draft, group, dotted)


def confirm_zeros(draft: Draft) -> None:
    """The dots have been read as zeros. Keep the groups under which multiplicities or the formula bear that out."""
    dotted = draft.doubted(findings.BARE_DOT)
    if not dotted:  # they were on a centroid
        return
    groups = tuple(group for group in draft.symmetry.groups if _confirms(draft, group.matrices, dotted))
    if not groups:
        atom = faults.name_atom(draft.items, draft.block, int(draft.atoms["rows"][dotted[0]]))
        message = f"the coordinates of {atom} are unknown: no multiplicity or formula confirms that a dot means zero"
        raise Unreadable("coordinates", message)
    draft.flags |= notes.ZEROS_ASSUMED
    draft.symmetry = draft.symmetry._replace(groups=groups)
