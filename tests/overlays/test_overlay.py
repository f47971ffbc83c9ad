"""Overlays against a brute-force oracle, under the changes that must not matter, and at their limits."""

import numpy as np
import pytest

from pdd_cli import overlay
from tests.crystals import Crystal, random_crystal, unimodular
from tests.overlay_oracle import least_shifts, measure_again

MEASURES = ("max_shift", "rmsd", "strain", "volume_change", "mirror")


def checked(a, b, **limits):
    """The overlay of two crystals that are not noisy supercells, after applying it and measuring it again."""
    found = overlay(a.point_set, b.point_set, **limits)
    if found:
        shifts = measure_again(a, b, found)
        assert [shifts.max(), np.sqrt((shifts**2).mean())] == pytest.approx([found.max_shift, found.rmsd], abs=1e-6)
    return found


def measures(found):
    return found and [float(getattr(found, name)) for name in MEASURES]


def strained(crystal, rng, strain):
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    stretch = axes * np.exp(strain * np.array([1, -0.4, -0.6])) @ axes.T
    return crystal._replace(cell=crystal.cell @ stretch)


def rotated(crystal, rng):
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return crystal._replace(cell=crystal.cell @ axes * np.linalg.det(axes))


def inverted(crystal):
    return crystal._replace(sites=-crystal.sites)


@pytest.mark.parametrize("max_shift", [0.3, 0.6, 1.1])
@pytest.mark.parametrize("elements", ["CC", "CCC", "CCO", "CNO"])
def test_small_cells_against_brute_force(rng, elements, max_shift):
    outcomes = set()
    for trial in range(12):
        cell = np.diag(rng.uniform(3, 3.8, 3)) + rng.uniform(-0.25, 0.25, (3, 3))
        a = Crystal(cell, rng.random((len(elements), 3)), list(elements))
        b = strained(a.shaken(rng, max_shift * rng.uniform(0.3, 2)), rng, 0.3 * (trial == 0) + rng.uniform(0, 0.15))
        b = (inverted(b) if trial % 2 else b).scaled(rng.uniform(0.9, 1.1)).shuffled(rng)
        least = least_shifts(a, b, 0.15)
        found = checked(a, b, max_shift=max_shift)
        mirror = least[False] > max_shift
        assert bool(found) == (least[mirror] <= max_shift)
        assert bool(checked(a, b, max_shift=max_shift, mirrors="distinct")) == (not mirror)
        if found:
            assert (found.max_shift, found.mirror) == (pytest.approx(least[mirror], abs=1e-6), mirror)
        outcomes.add(bool(found))
    assert True in outcomes


@pytest.mark.parametrize("seed", range(20))
def test_the_description_of_a_crystal_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    a = random_crystal(rng, int(rng.integers(2, 30)))
    b = strained(a.shaken(rng, 0.25), rng, 0.1).scaled(1.05)
    b = inverted(b) if seed % 2 else b
    expected = pytest.approx(measures(checked(a, b)), abs=1e-6)
    changes = [
        lambda crystal: crystal.in_basis(unimodular(rng, 3)),
        lambda crystal: crystal.in_basis(-unimodular(rng, 2)),  # left-handed
        lambda crystal: crystal.in_basis(np.eye(3)[[1, 0, 2]]).supercell(3, 1, 2),
        lambda crystal: crystal.in_basis(unimodular(rng, 1)).supercell(1, 5, 1).shuffled(rng),
        lambda crystal: rotated(crystal.shuffled(rng), rng),
        lambda crystal: crystal.disguised(rng),
    ]
    for change in changes:
        assert measures(checked(change(a), change(b))) == expected
        assert measures(checked(change(b), a)) == expected


@pytest.mark.parametrize("atoms", [2, 9, 60, 300])
@pytest.mark.parametrize(("factor", "is_inside"), [(0.999, True), (1.001, False)])
def test_just_inside_and_outside_each_limit(rng, atoms, factor, is_inside):
    a = random_crystal(rng, atoms, ("Si", "O", "Mg"))
    sites = a.sites.copy()
    sites[-1] += np.array([0.6, 0, 0.8]) * factor * 0.1 * atoms / (atoms - 1) @ np.linalg.inv(a.cell)
    pairs = [
        (a._replace(sites=sites), {"max_shift": 0.1, "max_strain": 0.001}),
        (strained(a, rng, factor * 0.05), {"max_strain": 0.05, "max_shift": 0.01}),
        (strained(a, rng, -factor * 0.15), {"max_shift": 0.01}),
        (a.scaled((1 + factor * 0.5) ** (1 / 3)), {}),
        (a.scaled((1 + factor * 0.2) ** (-1 / 3)), {"max_volume_change": 0.2}),
    ]
    for b, limits in pairs:
        assert bool(checked(a, b.disguised(rng), **limits)) == is_inside, limits


def test_a_copy_matches_at_limits_of_zero(rng):
    a = random_crystal(rng, 12)
    assert checked(a, rotated(a.disguised(rng), rng), max_shift=0, max_strain=0, max_volume_change=0)


@pytest.mark.parametrize("noise", [0.0005, 0.005, 0.03])
@pytest.mark.parametrize("counts", [(2, 1, 1), (2, 3, 2), (6, 6, 6)])
def test_shifts_in_a_noisy_supercell_are_those_of_its_real_atoms(rng, counts, noise):
    a = random_crystal(rng, 5)
    perfect = a.supercell(*counts)
    noisy = perfect.shaken(rng, noise)
    steps = noisy.points - perfect.points
    shifts = np.linalg.norm(steps - steps.mean(axis=0), axis=1)
    b = noisy.shuffled(rng)
    found = overlay(a.point_set, b.point_set)
    assert [found.max_shift, found.rmsd] == pytest.approx([shifts.max(), np.sqrt((shifts**2).mean())], abs=1e-7)
    assert measure_again(a, b, found).max() <= found.max_shift + 1e-7
    assert overlay(a.point_set, b.point_set, max_shift=0.99 * shifts.max()) is None


def test_atoms_that_share_a_nearest_partner_are_assigned(rng):
    frame = random_crystal(rng, 7, ("Si",))
    inverse = np.linalg.inv(frame.cell)
    a, b = (
        Crystal(frame.cell, np.vstack([frame.sites, np.outer(along, [1, 0, 0]) @ inverse]), [*frame.elements, "H", "H"])
        for along in ([0, 0.5], [0.3, 0.9])
    )
    assert checked(a, b).max_shift == pytest.approx(0.4 - 0.7 / 9)


def test_one_defect_among_thousands_of_atoms(rng):
    perfect = random_crystal(rng, 4).supercell(9, 9, 9)
    sites = perfect.sites.copy()
    sites[1001] += np.array([0.9, 0, 0]) @ np.linalg.inv(perfect.cell)
    a = perfect._replace(sites=sites)
    assert checked(a, a.shuffled(rng)).max_shift < 1e-6
    assert checked(a, perfect) is None
