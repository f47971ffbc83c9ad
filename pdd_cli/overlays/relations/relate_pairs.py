"""The relations of many pairs at once. A pair's RELATION does not depend on the other pairs."""

import numpy as np

from pdd_cli.crystals.occupancies import Occupancies
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.limits import MAX_DISORDERED_MULTIPLE, MAX_DISTORTION_MULTIPLE, MAX_ORDERING_MULTIPLE
from pdd_cli.overlays.batch import Limits
from pdd_cli.overlays.prepared import prepare
from pdd_cli.overlays.reduction import reduce_crystals
from pdd_cli.overlays.relations import kinds
from pdd_cli.overlays.relations.site_labels import IS_FULL, Labelled, by_code, by_occupancy
from pdd_cli.overlays.relations.site_pairings import MAX_SHIFT, MIRROR, RMSD, STRAIN
from pdd_cli.overlays.relations.trials import Multiples, make_trials, site_labels
from pdd_cli.runtime.arrays import Array, Bool_1D
from pdd_cli.tolerances import OVERLAY_ROUNDING

_MULTIPLES = {
    kinds.DISTORTION: Multiples(2, MAX_DISTORTION_MULTIPLE, MAX_DISTORTION_MULTIPLE),
    kinds.ORDERING: Multiples(1, MAX_ORDERING_MULTIPLE, MAX_DISORDERED_MULTIPLE),
    kinds.SOLID_SOLUTION: Multiples(1, MAX_DISTORTION_MULTIPLE, MAX_DISTORTION_MULTIPLE),
}


def _relate(labelled: Labelled, reductions: Array, guests: Array, hosts: Array, kind: int, limits: Limits) -> Array:
    """Each pair's best trial: one without a reflection if any, and then the one with the least shift."""
    relations, is_wanted = kinds.unrelated(len(guests)), np.zeros(len(reductions), bool)
    is_wanted[guests] = is_wanted[hosts] = True
    shift, strain, volume_change = (limit + OVERLAY_ROUNDING for limit in limits[:3])
    limits = Limits(shift, strain, volume_change, limits.mirrors)
    prepared = prepare(labelled.crystals, reductions, is_wanted)
    labels = site_labels(labelled, prepared)
    trials, is_beyond = make_trials(prepared, labels, guests, hosts, _MULTIPLES[kind], limits.max_volume_change)
    if kind == kinds.ORDERING:
        relations["doubts"][is_beyond] = kinds.CELL_TOO_LARGE
    if not len(trials.pairs):
        return relations
    from pdd_cli.overlays.relations.trial_search import search_trials

    measures, is_cut = search_trials(prepared.cells, labels, trials, limits)
    relations["doubts"][trials.pairs[is_cut]] |= kinds.WORK_LIMIT
    found = np.flatnonzero(measures[:, MAX_SHIFT] < np.inf)
    copies = (trials.guest_copies * trials.host_copies)[found]
    rounded = measures[found].round(6)
    found = found[np.lexsort((copies, rounded[:, STRAIN], rounded[:, MAX_SHIFT], rounded[:, MIRROR]))]
    pairs, firsts = np.unique(trials.pairs[found], return_index=True)
    best = found[firsts]
    columns = {
        "rmsd": measures[best, RMSD],
        "max_shift": measures[best, MAX_SHIFT],
        "strain": measures[best, STRAIN],
        "mirror": measures[best, MIRROR],
        "volume_change": trials.volume_changes[best],
        "copies_a": trials.guest_copies[best],
        "copies_b": trials.host_copies[best],
        "kind": kind,
        "doubts": 0,
    }
    for name, values in columns.items():
        relations[name][pairs] = values
    return relations


def find_distortions(crystals: Crystals, a: Array, b: Array, limits: Limits) -> Array:
    """Whether one of `a[i]` and `b[i]` overlays a supercell of the other. They must have one composition."""
    return _relate(by_code(crystals), reduce_crystals(crystals), a, b, kinds.DISTORTION, limits)


def find_disordered_forms(
    crystals: Crystals,
    occupancies: Occupancies,
    is_known: Bool_1D,
    is_flagged: Bool_1D,
    a: Array,
    b: Array,
    limits: Limits,
    ignored: tuple[int, ...],
) -> Array:
    """Whether each pair is an ordering or a solid solution. Their atom fractions must be known to agree.

    `is_known` is False for a crystal that is disordered in a way that was not recorded. `is_flagged` is True for one
    that its file states as disordered. That decides where merged or ignored atoms leave both looking ordered.
    """
    labelled, is_disordered = by_occupancy(crystals, occupancies, ignored)
    reductions = reduce_crystals(labelled.crystals)
    relations, are_known = kinds.unrelated(len(a)), is_known[a] & is_known[b]
    relations["doubts"][~are_known] = kinds.OCCUPANCIES_UNKNOWN
    look_ordered = ~is_disordered[a] & ~is_disordered[b]
    is_a_disordered = np.where(look_ordered, is_flagged[a], is_disordered[a])
    is_b_disordered = np.where(look_ordered, is_flagged[b], is_disordered[b])
    if len(pairs := np.flatnonzero(are_known & (is_a_disordered != is_b_disordered))):
        is_turned = is_a_disordered[pairs]
        guests, hosts = np.where(is_turned, [b[pairs], a[pairs]], [a[pairs], b[pairs]])
        found = _relate(labelled, reductions, guests, hosts, kinds.ORDERING, limits)
        copies = np.array([found["copies_a"], found["copies_b"]])
        found["copies_a"], found["copies_b"] = np.where(is_turned, copies[::-1], copies)
        relations[pairs] = found
    if len(pairs := np.flatnonzero(are_known & is_a_disordered & is_b_disordered)):
        labelled.labels[:, IS_FULL] = True  # site by site: none may be left over
        relations[pairs] = _relate(labelled, reductions, a[pairs], b[pairs], kinds.SOLID_SOLUTION, limits)
    return relations
