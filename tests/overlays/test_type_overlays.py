"""Overlays under an exchange of elements: against trying every exchange, and under changes that must not matter."""

import numpy as np
import pytest

import pdd_cli
from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.overlays.batch import FOUND, NO_OVERLAY, UNDECIDED, Limits
from pdd_cli.overlays.proof import Undecided
from pdd_cli.overlays.types import type_search
from pdd_cli.overlays.types.species import proportion_keys
from pdd_cli.overlays.types.spelling import anonymous_formula, exchange_texts, pack_exchanges
from pdd_cli.overlays.types.type_proof import prove_type
from pdd_cli.overlays.types.type_search import TypeSearch
from pdd_cli.runtime.arrays import starts_of
from tests.crystals import Crystal, random_crystal
from tests.overlay_oracle import least_shifts
from tests.type_samples import (
    SIX,
    all_exchanges,
    at_volume,
    body_centred,
    cassiterite,
    exchanged,
    on_diagonal,
    parsed,
    relative,
    rutile,
    spelled,
)

LIMITS = Limits(0.6, 0.15, 0.5, True)


def packed(*crystals):
    codes = np.array([SYMBOLS.index(element) for each in crystals for element in each.elements], np.int32)
    starts = starts_of([len(each.sites) for each in crystals])
    cells, sites = np.array([each.cell for each in crystals]), np.concatenate([each.sites for each in crystals])
    return Crystals(cells.astype(float), starts, sites.astype(float), codes, np.ones_like(codes))


def proof_of(a, b, **limits):
    return prove_type(packed(a, b), LIMITS._replace(**limits))


def changes(exchange):
    return sum(old != new for old, new in exchange.items())


@pytest.fixture
def overlaid(monkeypatch):
    """The numbers of pairs that are given to the ordinary search for overlays."""
    counts, find = [], type_search.find_overlays

    def counting(crystals, reductions, a, *rest):
        counts.append(len(a))
        return find(crystals, reductions, a, *rest)

    monkeypatch.setattr(type_search, "find_overlays", counting)
    return counts


def test_rutile_and_cassiterite_are_one_type():
    proof = proof_of(rutile(), cassiterite())
    assert (proof.exchange, proof.type_name, proof.mirror) == ("Ti:Sn", "AB2, 6 atoms", False)
    assert proof.volume_change == pytest.approx(4.737**2 * 3.186 / (4.594**2 * 2.959) - 1)
    assert set(zip(proof.elements, proof.elements_b, strict=True)) == {("Ti", "Sn"), ("O", "O")}
    assert proof_of(cassiterite(), rutile()).exchange == "Sn:Ti"


def test_an_exchange_is_one_to_one():
    caesium_chloride, iron = body_centred("Cs", "Cl", 4.12), body_centred("Fe", "Fe", 2.87)
    assert proof_of(caesium_chloride, iron) is None
    assert proof_of(iron, caesium_chloride) is None
    assert proof_of(iron, body_centred("Cs", "Cs", 6.1)).type_name == "A, 1 atom"
    assert proof_of(caesium_chloride, on_diagonal(["Cs", "Cl"], [0, 0.5], 7)) is None


@pytest.mark.parametrize(
    ("elements", "exchange"),
    [("Cl Na", ""), ("Cl K", "Na:K"), ("O Mg", "Cl:O;Na:Mg"), ("Pb S", "Cl:S;Na:Pb"), ("H Li", "Cl:H;Na:Li")],
)
def test_of_two_exchanges_the_smaller_one_is_reported(elements, exchange):
    halite = on_diagonal(["Na", "Cl"], [0, 0.5], 5.64)
    assert proof_of(halite, on_diagonal(elements.split(), [0, 0.5], 4.2)).exchange == exchange


def test_small_cells_agree_with_brute_force_over_all_exchanges(rng):
    outcomes = set()
    for elements in [SIX[:2], SIX[:3], SIX[:3], ("Li", "Mg", "Mg")] * 6:
        a = at_volume(random_crystal(rng, len(elements), elements))
        b = relative(a, rng, rng.uniform(0.2, 0.9), SIX[:4])
        least = [(least_shifts(exchanged(a, each), at_volume(b), 0.15), each) for each in all_exchanges(a, b)]
        within = [(mirror, changes(each)) for shifts, each in least for mirror in shifts if shifts[mirror] <= 0.6]
        proof = proof_of(a, b)
        outcomes.add(bool(proof))
        assert bool(proof) == bool(within)
        if proof:
            assert (proof.mirror, len(parsed(proof.exchange))) == min(within)
            (shifts,) = (shifts for shifts, each in least if spelled(each) == proof.exchange)
            assert proof.max_shift == pytest.approx(shifts[proof.mirror], abs=1e-6)
    assert outcomes == {True, False}


@pytest.mark.parametrize("max_shift", [0.3, 0.6, 1.0, 1.4])
def test_larger_cells_and_wide_limits_agree_with_an_overlay_for_each_exchange(rng, max_shift):
    outcomes = set()
    for atoms, elements in [(4, SIX[:4]), (8, SIX[:4]), (9, SIX[:3]), (7, SIX[:4]), (12, SIX[:2])] * 4:
        a = at_volume(random_crystal(rng, atoms, elements))
        b = relative(a, rng, max_shift * rng.uniform(0.6, 1.6), SIX[:5])
        scaled = at_volume(b).point_set
        found = [
            (overlay.mirror, changes(each))
            for each in all_exchanges(a, b)
            if (overlay := pdd_cli.overlay(exchanged(a, each).point_set, scaled, max_shift=max_shift))
        ]
        proof = proof_of(a, b, max_shift=max_shift)
        assert (proof and (proof.mirror, len(parsed(proof.exchange)))) == min(found, default=None)
        status = TypeSearch(packed(a, b), LIMITS._replace(max_shift=max_shift)).statuses(np.array([1]), np.array([0]))
        assert status == (FOUND if found else NO_OVERLAY)
        outcomes.add(bool(proof))
    assert outcomes == {True, False}


@pytest.mark.parametrize("lengths", [(9, 9, 9), (3, 3, 40), (2.5, 12, 12)])
def test_cells_with_many_lattice_maps_lose_no_overlay_near_the_limits(rng, lengths):
    """These are searched with a reach map. The overlay is under a map of much strain, which is tried late."""
    outcomes, count = set(), round(np.prod(lengths) / 30)
    for _ in range(25):
        a = at_volume(Crystal(np.diag(lengths), rng.random((2 * count, 3)), ["Li", "F"] * count))
        b = exchanged(a, {"Li": "F", "F": "Li"})._replace(sites=-a.sites)
        b = at_volume(b._replace(cell=b.cell * np.exp(rng.permutation([0.14, -0.14, 0])))).shaken(rng, 0.48)
        found = any(pdd_cli.overlay(exchanged(a, each).point_set, b.point_set) for each in all_exchanges(a, b))
        assert bool(proof_of(a, b)) == found
        outcomes.add(found)
    assert outcomes == {True, False}


def test_cell_scale_origin_and_the_order_of_the_two_do_not_matter(rng):
    heusler = on_diagonal(SIX[:4], [0, 0.25, 0.5, 0.75], 6)
    for a in [heusler, rutile(), *(random_crystal(rng, atoms, SIX[:3]) for atoms in (3, 6, 7, 12))]:
        b = relative(a, rng, 0.15, SIX[1:])
        proof, turned = proof_of(a, b), proof_of(b, a)
        disguised = proof_of(a.disguised(rng).scaled(1.7), b.disguised(rng))
        assert (disguised.exchange, disguised.type_name) == (proof.exchange, proof.type_name)
        assert (disguised.max_shift, disguised.strain) == pytest.approx((proof.max_shift, proof.strain), abs=1e-6)
        assert parsed(turned.exchange) == {new: old for old, new in parsed(proof.exchange).items()}
        assert (turned.max_shift, turned.rmsd, turned.mirror) == (proof.max_shift, proof.rmsd, proof.mirror)
        assert len(set(proportion_keys(packed(a, b, a.disguised(rng))))) == 1


def test_the_proof_lays_exchanged_atoms_on_each_other(rng):
    a = random_crystal(rng, 9, SIX[:3])
    for b in (relative(a, rng, 0.2, SIX).disguised(rng) for _ in range(4)):
        proof = proof_of(a, b)
        of_a, of_b = proof.superposed()
        assert np.linalg.norm((of_a - of_b) @ proof.halfway_cell(), axis=1).max() == pytest.approx(proof.max_shift)
        assert abs(np.linalg.det(proof.b.cell)) == pytest.approx(15 * 9)
        assert proof.elements == [a.elements[atom] for atom in proof.a.atoms]
        assert [parsed(proof.exchange).get(each, each) for each in proof.elements] == proof.elements_b
        assert proof.elements_b == [b.elements[atom] for atom in proof.b.atoms]


def test_a_noisy_supercell_is_of_the_type_of_its_parent(rng):
    noisy = at_volume(cassiterite()).supercell(2, 1, 3).shaken(rng, 0.02)
    assert proof_of(rutile(), noisy).type_name == "AB2, 6 atoms"


def test_a_mirror_image_needs_a_reflection(rng):
    a = random_crystal(rng, 8, SIX[:4])
    b = exchanged(a._replace(sites=-a.sites), {"Li": "Na"})
    proof = proof_of(a, b)
    assert (proof.exchange, proof.mirror) == ("Li:Na", True)
    assert proof_of(a, b, mirrors=False) is None


@pytest.mark.parametrize("count", [6, 12])
def test_elements_with_equal_counts_take_one_overlay(rng, overlaid, count):
    elements = SYMBOLS[20 : 20 + count]
    a, other = (random_crystal(rng, 3 * count, elements) for _ in range(2))
    exchange = dict(zip(elements, rng.permutation(elements).tolist(), strict=True))
    assert proof_of(a, exchanged(a, exchange).shaken(rng, 0.1).disguised(rng)).exchange == spelled(exchange)
    assert proof_of(a, other._replace(cell=a.cell)) is None
    assert overlaid == [1]


def test_under_a_limit_that_allows_every_exchange_none_is_reported(rng, overlaid):
    a = random_crystal(rng, 10, SYMBOLS[20:30])
    assert proof_of(a, a.shaken(rng, 0.1), max_shift=3).exchange == ""
    assert overlaid == [1]


def test_a_pair_that_runs_out_of_work_is_undecided_unless_a_few_overlays_settle_it(rng, monkeypatch):
    monkeypatch.setattr(type_search, "MAX_OVERLAY_STEPS", 0)
    monkeypatch.setattr(type_search, "MAX_OVERLAY_STEPS_PER_ATOM", 0)
    a = random_crystal(rng, 12, SIX)
    swapped = exchanged(a, {"Li": "F", "F": "Li"})
    assert TypeSearch(packed(a, swapped), LIMITS).statuses(np.array([0]), np.array([1])) == UNDECIDED
    with pytest.raises(Undecided):
        proof_of(a, swapped)
    assert proof_of(a, a.shuffled(rng)).exchange == ""
    ternary = random_crystal(rng, 9, SIX[:3])
    turned = proof_of(ternary, exchanged(ternary._replace(sites=-ternary.sites), {"Li": "Al", "Al": "Li"}))
    assert (turned.exchange, turned.mirror) == ("Al:Li;Li:Al", True)
    assert proof_of(rutile(), cassiterite()).exchange == "Ti:Sn"
    assert proof_of(rutile(), Crystal(rutile().cell, rng.random((6, 3)), rutile().elements)) is None


def test_records_spell_mixtures_and_say_when_they_are_cut_short():
    titanium, tin, mixture, many = 22, 50, 12 + 256 * 77, np.arange(60, 77)
    codes_a, codes_b = np.r_[8, titanium, mixture, 0, 8, many], np.r_[8, tin, 26, 118, 8, many + 1]
    records = pack_exchanges(np.array([0, 2, 2, 4, 5, 22]), codes_a, codes_b)
    *texts, long = exchange_texts(records, np.zeros(5, bool))
    assert texts == ["Ti:Sn", "", "Mg*:Fe;X:Og", ""]
    assert (long.count(":"), long.endswith(";...")) == (16, True)
    assert exchange_texts(records[:3], np.ones(3, bool)) == ["Sn:Ti", "", "Fe:Mg*;Og:X"]


def test_anonymous_formulas():
    assert [anonymous_formula(counts) for counts in ([4], [2, 4], [4, 4, 12], [4, 6])] == ["A", "AB2", "ABC3", "A2B3"]
    assert anonymous_formula([1] * 27).endswith("YZAa")
