"""Relations under `--match material`. Points alone find them, which must not bring back what its rules keep apart."""

import numpy as np

from pdd_cli.overlays.batch import FOUND, NO_OVERLAY, UNDECIDED, Limits
from pdd_cli.overlays.material.material_pairs import ALL_RULES, GEOMETRY_ALONE, search_materials
from pdd_cli.overlays.material.materials import Materials, Specimens
from pdd_cli.overlays.pair_notes import HYDROGENS_DIFFER, SUPERCELL
from pdd_cli.overlays.relations.kinds import UNRELATED, unrelated
from pdd_cli.runtime.arrays import Array, Int64_1D, distinct_with_places
from pdd_cli.search import relation_tasks
from pdd_cli.search.overlayer import limits_of
from pdd_cli.search.relation_tasks import RelationTask
from pdd_cli.tolerances import SUPERCELL_SHIFT


def _searched(task: RelationTask, pairs: Int64_1D, limits: Limits, rules: int) -> Array:
    used, places = distinct_with_places(np.concatenate([task.a[pairs], task.b[pairs]]))
    lacks_hydrogens = np.zeros(len(task.is_flagged), bool)
    specimens = Specimens(task.parcel.crystals(), *task.parcel.occupancies(), lacks_hydrogens)
    materials = Materials(specimens.take(used), task.rules.ignored_numbers)
    a, b = np.split(places, 2)
    return search_materials(materials, a, b, limits, True, rules)[0]


def distortions(task: RelationTask) -> Array:
    """Those that keep bonds, protons and the heights of slabs, with the whole of the shift on the supercell."""
    relations, limits = relation_tasks.distortions(task), limits_of(task.rules)
    if len(related := np.flatnonzero(relations["kind"] != UNRELATED)):
        found = _searched(task, related, limits._replace(max_shift=limits.max_shift / SUPERCELL_SHIFT), ALL_RULES)
        relations["notes"][related] = found["notes"] & HYDROGENS_DIFFER
        may_pass = (found["notes"] & SUPERCELL > 0) | (found["status"] == UNDECIDED)
        relations[related[~may_pass]] = unrelated(1)
    return relations


def disordered_forms(task: RelationTask) -> Array:
    """But for the pairs that would be one material if no bond had broken and no proton had moved."""
    relations, limits = relation_tasks.disordered_forms(task), limits_of(task.rules)
    if len(related := np.flatnonzero(relations["kind"] != UNRELATED)):
        by_points, by_rules = (
            _searched(task, related, limits, rules)["status"] for rules in (GEOMETRY_ALONE, ALL_RULES)
        )
        relations[related[(by_points == FOUND) & (by_rules == NO_OVERLAY)]] = unrelated(1)
    return relations
