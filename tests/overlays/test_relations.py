"""Distortions, orderings and solid solutions: well-known crystals, and random ones against an exhaustive search."""

import numpy as np
import pytest

from pdd_cli import ArgumentError, Settings, assess_novelty, open_store, read
from pdd_cli.overlays.relations.fractions import FractionIndex, fractions_of
from tests.crystals import Crystal, random_crystal, unimodular
from tests.relatives import (
    CUAU,
    CUBIC_SRTIO3,
    MIXED_RUTILE,
    TILTED_SRTIO3,
    TRIRUTILE,
    alloy,
    assess,
    brute_force,
    in_group,
    rock_salt,
    write,
)
from tests.running import ROOT

CUAU_ALLOY = alloy(Cu=0.48, Au=0.52)
SALT = rock_salt(4.2, {"Li": 0.5, "Fe": 0.5}, "O")
NBO = Crystal(4.21 * np.eye(3), np.delete(SALT.sites, [0, 4], axis=0), ["Nb"] * 3 + ["O"] * 3)
DEFECT_SALT = rock_salt(4.2, {"Nb": 0.75}, {"O": 0.75})


def filled(crystal, *elements):
    return crystal._replace(elements=list(elements))


def random_alloy(rng, side):
    cell = CUAU_ALLOY.supercell(side, side, side)
    return filled(cell, *rng.permutation(["Cu", "Au"] * (2 * side**3))).shaken(rng, 0.05)


CASES = {
    "CuAu": (CUAU, CUAU_ALLOY, "ordering"),
    "trirutile": (TRIRUTILE, MIXED_RUTILE, "ordering"),
    "ordered vacancies": (NBO, DEFECT_SALT, "ordering"),
    "layered LiFeO2": (filled(SALT, "Li", "Li", "Fe", "Fe", *"OOOO"), SALT, "ordering"),
    "a cell smaller than the parent's": (
        CUAU,
        filled(CUAU, {"Au": 0.9, "Cu": 0.1}, *[{"Cu": 0.9, "Au": 0.1}] * 2, {"Au": 0.8, "Cu": 0.2}),
        "ordering",
    ),
    "an end member of a dilute alloy": (alloy(Cu=1), alloy(Cu=0.95, Au=0.05), "ordering"),
    "fractions just within the tolerance": (CUAU, alloy(Cu=0.4, Au=0.6), "ordering"),
    "a 20:80 mixture": (CUAU, alloy(Cu=0.2, Au=0.8), "new"),
    "a wrong element": (CUAU, alloy(Cu=0.5, Ag=0.5), "new"),
    "a trace of a wrong element": (filled(CUAU.supercell(2, 2, 1), "Ag", *(CUAU.elements * 4)[1:]), CUAU_ALLOY, "new"),
    "cations on anion sites": (filled(SALT, "Li", "Li", "Fe", "O", "Fe", *"OOO"), SALT, "new"),
    "an empty full site": (Crystal(SALT.cell, SALT.sites[:7], ["Li", "Li", "Fe", "Fe", *"OOO"]), SALT, "new"),
    "bcc on fcc": (Crystal(3.07 * np.eye(3), np.array([[0, 0, 0], [0.5] * 3]), ["Cu", "Au"]), CUAU_ALLOY, "new"),
    "tilted SrTiO3": (TILTED_SRTIO3, CUBIC_SRTIO3, "distortion"),
    "other occupancies": (alloy(Cu=0.55, Au=0.45), CUAU_ALLOY, "solid-solution"),
    "a further element": (alloy(Cu=0.45, Au=0.5, Ag=0.05), CUAU_ALLOY, "solid-solution"),
    "far other occupancies": (alloy(Cu=0.7, Au=0.3), CUAU_ALLOY, "new"),
    "no element in common on a site": (
        filled(SALT, *[{"Li": 0.5, "O": 0.5}] * 4, *[{"Fe": 0.5, "S": 0.5}] * 4),
        filled(SALT, *[{"Li": 0.5, "O": 0.5}] * 2, *[{"Fe": 0.5, "S": 0.5}] * 4, *[{"Li": 0.5, "O": 0.5}] * 2),
        "new",
    ),
    "the same alloy": (CUAU_ALLOY.supercell(2, 1, 1), CUAU_ALLOY, "known"),
}


@pytest.mark.parametrize("name", CASES)
def test_well_known_cases_hold_both_ways_round(name):
    one, other, verdict = CASES[name]
    there, back = assess(one, other), assess(other, one)
    assert (there.verdict, back.verdict) == (verdict, verdict)
    assert there.max_shift == pytest.approx(back.max_shift, abs=1e-6)


def test_split_sites_that_are_merged_in_reading_still_have_orderings(rng):
    split = in_group("P m -3 m", [4.0] * 3, "Ba .5 .5 .5 1", "Ti .026 .026 .026 .125", "O .5 0 0 1")
    sites = np.array([[0.5] * 3, [0] * 3, *np.eye(3) / 2])
    cell = Crystal(4.0 * np.eye(3), sites, ["Ba", "Ti", *"OOO"]).supercell(3, 3, 3)
    steps = rng.choice([-0.026, 0.026], cell.sites.shape) / 3 * (np.array(cell.elements) == "Ti")[:, None]
    ordering = cell._replace(sites=cell.sites + steps)
    assert (assess(ordering, split).verdict, assess(split, ordering).verdict) == ("ordering", "ordering")
    assert assess(ordering, split, settings=Settings(disorder="major")).verdict == "new"


def test_a_site_that_is_mixed_only_with_an_ignored_element_is_still_matched():
    hydroxide, oxide = rock_salt(4.2, "Mg", {"O": 1, "H": 0.5}), rock_salt(4.2, "Mg", "O")
    assert assess(oxide, hydroxide, ignore_elements="H").match_id
    assert assess(rock_salt(4.2, "Mg", {"O": 1, "H": 0.3}), hydroxide, ignore_elements="H").match_id


@pytest.mark.parametrize(("cells", "verdict"), [((3, 1, 1), "ordering"), ((4, 2, 2), "ordering"), ((17, 1, 1), "new")])
def test_a_disordered_form_has_up_to_64_cells_of_the_ordered_crystal(rng, cells, verdict):
    cell = alloy(Cu=1).supercell(*cells)
    form = filled(cell, *({"Cu": 1 - gold, "Au": gold} for gold in rng.integers(1, 10, len(cell.sites)) / 100))
    assert (assess(form, alloy(Cu=1)).verdict, assess(alloy(Cu=1), form).verdict) == (verdict, verdict)


def test_a_random_cell_of_108_atoms_is_an_ordering_in_whatever_cell_its_parent_is_written(rng):
    primitive = Crystal(3.87 * (1 - np.eye(3)) / 2, np.zeros((1, 3)), CUAU_ALLOY.elements[:1])
    candidate = random_alloy(rng, 3).in_basis(unimodular(rng, 1)).shuffled(rng)
    for parent in (CUAU_ALLOY, primitive, CUAU_ALLOY.disguised(rng)):
        row = assess(candidate, parent)
        assert (row.verdict, row.rmsd) == ("ordering", pytest.approx(0.05, abs=0.005))


def test_the_largest_cell_is_decided_and_a_larger_one_is_not_called_new(rng):
    assert assess(random_alloy(rng, 4), CUAU_ALLOY).verdict == "ordering"
    row = assess(random_alloy(rng, 5), CUAU_ALLOY)
    assert (row.verdict, row.notes, row.match_id) == ("undecided", "cell-too-large", None)


def test_a_search_that_runs_out_of_work_is_undecided(rng):
    row = assess(random_alloy(rng, 4).shaken(rng, 0.9), CUAU_ALLOY, max_strain=0.5, max_shift=0.3)
    assert (row.verdict, row.notes) == ("undecided", "overlay-undecided")


@pytest.mark.parametrize(("copies", "verdict"), [(2, "distortion"), (8, "distortion"), (11, "new")])
def test_a_distortion_has_up_to_eight_cells(rng, copies, verdict):
    parent = random_crystal(rng, 4)
    assert assess(parent.supercell(copies, 1, 1).shaken(rng, 0.25), parent).verdict == verdict


def test_shifts_are_those_of_the_real_atoms_in_a_folded_cell(rng):
    noisy = CUAU.supercell(5, 5, 3).shaken(rng, 0.03)  # only its folded cell is small enough
    assert assess(noisy, CUAU_ALLOY).rmsd == pytest.approx(0.03, abs=0.003)
    assert assess(noisy, CUAU_ALLOY, max_shift=0.02).match_id is None


def test_the_limits_apply(rng):
    assert assess(CUAU, CUAU_ALLOY, max_strain=0.01).verdict == "new"
    assert assess(CUAU, CUAU_ALLOY, composition_tolerance=0.01).verdict == "new"
    assert assess(CUAU, alloy(Cu=0.2, Au=0.8), composition_tolerance=0.3).verdict == "ordering"
    assert assess(CUAU.scaled(1.2), CUAU_ALLOY).verdict == "new"
    assert assess(CUAU.scaled(1.2), CUAU_ALLOY, max_volume_change=np.inf).verdict == "ordering"
    parent = random_crystal(rng, 5, ("Si", "O", "N", "C", "S"))
    image = parent._replace(sites=-parent.sites).supercell(2, 1, 1).shaken(rng, 0.2)
    assert assess(image, parent, max_shift=0.3).notes == "mirror"
    assert assess(image, parent, max_shift=0.3, mirrors="distinct").verdict == "new"


def test_ignored_elements_are_left_out_of_sites_and_fractions():
    hydride = rock_salt(3.87, CUAU_ALLOY.elements[0], {"H": 0.7})
    assert assess(CUAU, hydride).verdict == "new"
    assert assess(CUAU, hydride, ignore_elements="H").verdict == "ordering"


def test_the_match_is_the_closest_entry_with_the_first_relation():
    known = {"far": alloy(Cu=0.42, Au=0.58), "near": CUAU_ALLOY, "wide": CUAU_ALLOY.scaled(1.05)}
    (row,) = assess_novelty(write("own.cif", {"x": CUAU}), write("known.cif", known))
    assert row.match_id == "known.cif#near"
    (row,) = assess_novelty("own.cif", write("known.cif", known | {"self": CUAU.scaled(1.1)}))
    assert (row.verdict, row.match_id) == ("known", "known.cif#self")


def test_a_structure_keeps_its_occupancies_unless_its_store_has_none():
    (row,) = assess_novelty(CUAU.point_set, read(write("alloy.cif", {"x": CUAU_ALLOY})))
    assert row.verdict == "ordering"
    with open_store(ROOT / "tests/fixtures/store-v1-mixed") as store, pytest.raises(ArgumentError, match="no occup"):
        assess_novelty(CUAU.point_set, list(store))


def random_pair(rng):
    """A host with a mixed, a full and a split site, and an ordering of it that may have been spoiled."""
    host = random_crystal(rng, 3)
    split = host.sites[2] + rng.permutation([rng.uniform(0.5, 0.9), 0, 0]) @ np.linalg.inv(host.cell)
    contents = [{"Mg": 0.5, "Fe": 0.5}, "O", {"Mg": 0.3, "O": 0.1}, {"Mg": 0.4}]
    host = Crystal(host.cell, np.vstack([host.sites, split]), contents)
    whole = host.supercell(*rng.permutation([rng.integers(1, 4), 1, 1]))
    rows = []
    for first in range(0, len(whole.sites), 4):
        rows += [(first, rng.choice(["Mg", "Fe"])), (first + 1, "O")]
        rows += [(first + rng.integers(2, 4), "Mg")] if first == 0 or rng.random() < 0.7 else []
    sites, elements = map(list, zip(*rows, strict=True))
    if rng.random() < 0.2:
        elements = list(rng.permutation(elements))
    cell = whole.cell @ (np.eye(3) + rng.uniform(-0.06, 0.06, (3, 3)))
    return Crystal(cell, whole.sites[sites] * rng.choice([1, 1, -1]), elements).shaken(rng, rng.uniform(0.2, 0.7)), host


def test_random_orderings_agree_with_an_exhaustive_search(rng):
    verdicts = []
    for _ in range(40):
        guest, host = random_pair(rng)
        expected, row = brute_force(guest, host), assess(guest.shuffled(rng), host, composition_tolerance=1)
        assert row.verdict == ("ordering" if expected else "new")
        if expected:
            assert (row.max_shift, "mirror" in row.notes) == (pytest.approx(expected.max_shift), expected.mirror)
        verdicts.append(row.verdict)
    assert 8 < verdicts.count("new") < 32


def test_random_distortions_agree_with_an_exhaustive_search(rng):
    verdicts = []
    for _ in range(20):
        host = random_crystal(rng, int(rng.integers(2, 4)))
        guest = host.supercell(*rng.permutation([rng.integers(2, 4), 1, 1])).shaken(rng, rng.uniform(0.3, 0.7))
        expected, row = brute_force(guest, host), assess(host, guest.shuffled(rng))
        assert row.verdict == ("distortion" if expected else "new")
        assert row.max_shift == (expected and pytest.approx(expected.max_shift))
        verdicts.append(row.verdict)
    assert 2 < verdicts.count("new") < 18


@pytest.mark.parametrize("tolerance", [0, 0.1, 0.4, 1])
def test_the_index_of_fractions_loses_no_pair(rng, tolerance):
    amounts = rng.integers(0, 6, (150, 4)) * (rng.random((150, 4)) < 0.7)
    amounts = amounts[amounts.any(axis=1)]
    formulas = ["".join(f"{symbol}{n}" for symbol, n in zip("HOUW", row, strict=True) if n) for row in amounts]
    shares, is_ordered = amounts / amounts.sum(axis=1, keepdims=True), rng.random(len(amounts)) < 0.5
    gaps = abs(shares[:, None] - shares).max(axis=2)
    lacks_an_element = ((shares[:, None] > 0) & (shares == 0)).any(axis=2)
    expected = np.where((gaps <= tolerance + 1e-9) & ~(is_ordered[:, None] & lacks_an_element), gaps, -1)
    fractions, found = fractions_of(formulas, ()), np.full_like(gaps, -1)
    for fitting in FractionIndex(fractions, tolerance).fitting(fractions, is_ordered):
        found[fitting.queries, fitting.targets] = fitting.gaps
    assert found == pytest.approx(expected)
