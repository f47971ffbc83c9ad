"""Whether each of many pairs is one material. A pair's result depends neither on the others nor on its order."""

from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.batch import FOUND, NO_OVERLAY, OVERLAY, UNDECIDED, Limits
from pdd_cli.overlays.best import MAX_SHIFT, MEASURES, MIRROR, RMSD, STRAIN, VOLUME_CHANGE
from pdd_cli.overlays.material.bonds import BOND_COUNTS, FIRST, HYDROGEN_COUNT, LOOSE, Bonds, find_bonds
from pdd_cli.overlays.material.finer_lattices import MOST_COPIES
from pdd_cli.overlays.material.material_search import GAVE_UP, Problem, Space, Trials, make_space, search_trials
from pdd_cli.overlays.material.materials import Materials, Terms
from pdd_cli.overlays.material.models import sums_of
from pdd_cli.overlays.material.tried_cells import TriedCells, make_tried_cells
from pdd_cli.overlays.pair_notes import HYDROGENS_DIFFER, SLAB, SUPERCELL
from pdd_cli.runtime.arrays import Array, Bool_1D, Float64_1D, Int64_1D, distinct_with_places, runs, starts_of
from pdd_cli.tolerances import ORGANIC_SHIFT, OVERLAY_ROUNDING, SUPERCELL_SHIFT

MATERIAL = np.dtype([*OVERLAY.descr, ("notes", np.uint8), ("shift_limit", np.float32)])

# A search may leave out rules, to find out which of them a pair fails.
GEOMETRY_ALONE, WITH_BONDS, ALL_RULES = range(3)


class LastOverlay(NamedTuple):
    """Where a search has left the overlay of its last pair."""

    tried: TriedCells
    small: int
    large: int
    is_turned: bool  # whether the small cell is of b
    space: Space


class _Meetings(NamedTuple):
    """Two tried cells each, in the order of their pairs."""

    pairs: Int64_1D
    small: Int64_1D
    large: Int64_1D
    is_turned: Bool_1D

    def take(self, chosen: Array) -> "_Meetings":
        return _Meetings(*(column[chosen] for column in self))


def _fingerprints(materials: Materials) -> Int64_1D:
    """An order of crystals that depends on nothing else, and makes a pair's work the same both ways round."""
    crystals, odd = materials.models.crystals, 2 * np.arange(9) * 0x9E3779B97F4A7C + 1
    of_points = (crystals.sites.view(np.int64) @ odd[:3]) * (2 * crystals.elements + 1)
    return sums_of(of_points ^ of_points >> 31, crystals.starts) + crystals.cells.reshape(-1, 9).view(np.int64) @ odd


def _meetings(tried: TriedCells, first: Int64_1D, second: Int64_1D, is_turned: Bool_1D) -> _Meetings:
    """Every cell of one request with every cell of the other."""
    starts = starts_of(np.bincount(tried.requests))
    counts = np.diff(starts)
    pairs, one = np.repeat(np.arange(len(first)), counts[first]), runs(starts[first], counts[first])
    partners = second[pairs]
    pairs, one = np.repeat(pairs, counts[partners]), np.repeat(one, counts[partners])
    other = runs(starts[partners], counts[partners])
    is_larger = tried.sizes[one] > tried.sizes[other]
    return _Meetings(
        pairs, np.where(is_larger, other, one), np.where(is_larger, one, other), is_turned[pairs] ^ is_larger
    )


def _within_limits(
    tried: TriedCells, meetings: _Meetings, shifts: Float64_1D, limits: Limits
) -> tuple[_Meetings, Int64_1D, Float64_1D, Float64_1D]:
    """The meetings that may give an overlay, each with its copies, its limit on shifts and its change of volume."""
    pairs, small, large, _ = meetings
    copies = tried.sizes[large] // np.maximum(tried.sizes[small], 1)
    shifts = shifts[pairs] * np.where(copies > 1, SUPERCELL_SHIFT, 1) + OVERLAY_ROUNDING
    ratios = tried.extents[small] / tried.extents[large]
    changes = np.maximum(ratios, 1 / ratios) - 1
    fits = (tried.sizes[small] > 0) & (copies <= MOST_COPIES) & (tried.sizes[small] * copies == tried.sizes[large])
    fits &= tried.contents[small] * copies == tried.contents[large]
    fits &= changes <= limits.max_volume_change + OVERLAY_ROUNDING
    fits &= tried.is_slab[small] == tried.is_slab[large]
    fits &= ~(abs(tried.thicknesses[small] - tried.thicknesses[large]) > 2 * shifts)
    fits &= (copies > 1) | (abs(tried.keys[small] - tried.keys[large]).max(axis=1) <= limits.max_strain + 1e-8)
    return meetings.take(fits), copies[fits], shifts[fits], changes[fits]


def bonds_of(materials: Materials, tried: TriedCells, wanted: Int64_1D, copies: Int64_1D) -> tuple[Bonds, int, Bool_1D]:
    """As `find_bonds` gives them."""
    cells, views = tried.prepared.cells, tried.views
    atoms = np.repeat(views.crystals.starts[tried.view_of], np.diff(cells.starts[:-1]))
    atoms += cells.atoms[: len(atoms)] * np.repeat(tried.sizes > 0, np.diff(cells.starts[:-1]))
    elements = views.crystals.elements[atoms].astype(np.int64)
    return find_bonds(cells, wanted, elements, materials.held[views.points[atoms]], copies)


def _demands(terms: Terms, meetings: _Meetings, rules: int) -> tuple[Int64_1D, Int64_1D]:
    """Of the small cell and of the large one. The crystal with fewer hydrogens in all must have no more on any atom."""
    surplus = terms.surplus[meetings.pairs] * np.where(meetings.is_turned, -1, 1)
    of_bonds, of_hydrogens = BOND_COUNTS * (rules >= WITH_BONDS), HYDROGEN_COUNT * (rules == ALL_RULES)
    hydrogens = terms.is_organic[meetings.pairs] * np.int64(of_hydrogens)
    return of_bonds + hydrogens * (surplus <= 0), of_bonds + hydrogens * (surplus >= 0)


def search_materials(
    materials: Materials, a: Int64_1D, b: Int64_1D, limits: Limits, is_any_enough: bool, rules: int = ALL_RULES
) -> tuple[Array, LastOverlay | None]:
    """One MATERIAL for each pair. Its measures are NaN unless it is FOUND and the best overlay was sought.

    Where occupancies are unknown, all sites stand in for the model, and an overlay of those leaves the pair undecided.
    """
    results, terms = np.zeros(len(a), MATERIAL), materials.terms(a, b)
    for name in ("rmsd", "max_shift", "strain", "volume_change"):
        results[name] = np.nan
    live = np.flatnonzero(materials.fractions_may_agree(a, b, terms.is_stripped))
    if not len(live):
        return results, None
    a, b, terms = a[live], b[live], Terms(*(column[live] for column in terms))
    fingerprints = _fingerprints(materials)
    is_turned = fingerprints[a] > fingerprints[b]
    ends = np.where(is_turned, [b, a], [a, b])
    requests, places = distinct_with_places((2 * ends + (terms.is_stripped & (materials.hydrogens[ends] > 0))).ravel())
    tried = make_tried_cells(materials, requests // 2, requests % 2 == 1)
    shifts = limits.max_shift * np.where(terms.is_flexible, ORGANIC_SHIFT, 1)
    meetings = _meetings(tried, places[: len(a)], places[len(a) :], is_turned)
    meetings, copies, shifts, changes = _within_limits(tried, meetings, shifts, limits)
    if not len(copies):
        return results, None

    pairs, small, large, _ = meetings
    is_slab, repeats = tried.is_slab[small], np.full(len(tried.sizes), -1)
    repeats[small] = repeats[large] = 0
    np.maximum.at(repeats, small[is_slab | (copies > 1)], copies[is_slab | (copies > 1)])
    wanted = np.flatnonzero(repeats >= 0)
    bonds, free_bond, is_crowded = bonds_of(materials, tried, wanted, repeats[wanted])
    if rules == GEOMETRY_ALONE:
        bonds.sites[:, LOOSE] = bonds.sites[:, FIRST]
    firsts = np.flatnonzero(np.diff(pairs, prepend=-1))
    follows_bonds = terms.is_organic[pairs] & (rules >= WITH_BONDS)
    trials = Trials(
        np.append(firsts, len(pairs)),
        small,
        large,
        shifts,
        changes,
        *_demands(terms, meetings, rules),
        follows_bonds,
        is_slab,
    )
    max_strain, space = float(limits.max_strain) + OVERLAY_ROUNDING, make_space(int(tried.views.crystals.sizes.max()))
    problem = Problem(tried.prepared.cells, bonds, free_bond, trials, max_strain, bool(limits.mirrors), is_any_enough)
    chosen, measures = np.empty(len(firsts), np.int64), np.full((len(firsts), MEASURES), np.nan)
    search_trials(problem, space, chosen, measures)

    searched, is_known = pairs[firsts], materials.specimens.is_known
    is_sure = (
        is_known[a[searched]]
        & is_known[b[searched]]
        & ~np.logical_or.reduceat(is_crowded[small] | is_crowded[large], firsts)
    )
    is_found = (chosen >= 0) & is_sure
    results["status"][live[searched]] = np.select(
        [is_found, (chosen >= 0) | (chosen == GAVE_UP)], [FOUND, UNDECIDED], NO_OVERLAY
    )
    found, best = live[searched[is_found]], chosen[is_found]
    for name, place in (("rmsd", RMSD), ("max_shift", MAX_SHIFT), ("strain", STRAIN), ("volume_change", VOLUME_CHANGE)):
        results[name][found] = measures[is_found, place]
    results["mirror"][found] = measures[is_found, MIRROR] == 1
    matched = pairs[best]
    agree_in_full = materials.fractions_may_agree(a[matched], b[matched], np.zeros(len(matched), bool))
    differ = terms.hydrogens_differ[matched] | ~agree_in_full  # the models do not see partly occupied hydrogens
    results["notes"][found] = SUPERCELL * (copies[best] > 1) + SLAB * is_slab[best] + HYDROGENS_DIFFER * differ
    results["shift_limit"][found] = shifts[best]
    if not is_found[-1]:
        return results, None
    last = chosen[-1]
    return results, LastOverlay(tried, small[last], large[last], bool(meetings.is_turned[last]), space)
