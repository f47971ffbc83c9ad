"""PDD rows against brute force, and the changes that must leave them alone."""

import numpy as np
import pytest
from scipy.stats import ortho_group

from pdd_cli import PointSet, amd, emd, moments, pdd, tolerances
from pdd_cli.crystals.point_sets import Crystals
from pdd_cli.invariants.collapse import MOST_IN_WINDOW
from pdd_cli.invariants.crystal import crystal_amds
from pdd_cli.invariants.network import LANES, MERGE_EIGHT, SORT_EIGHT, sorting_network
from tests.crystals import Crystal, random_crystal, unimodular
from tests.oracles import brute_rows

SHAPES = {
    "compact": ([5, 6, 7], 1),
    "needle": ([0.6, 40, 55], 1),
    "plate": ([2, 2.5, 300], 1),
    "slab with vacuum": ([6, 7, 80], [1, 1, 0.08]),
    "cluster in vacuum": ([90, 90, 90], 0.08),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(8))
def test_rows_match_brute_force_in_any_basis(shape, seed):
    rng, (lengths, filled) = np.random.default_rng(seed), SHAPES[shape]
    cell = np.array(lengths)[:, None] * (np.eye(3) + rng.uniform(-0.2, 0.2, (3, 3)))
    points = rng.random((rng.choice([1, 2, 7, 33, 150]), 3)) * filled @ cell
    k = int(rng.choice([1, 12, 100, 250]))
    sheared = unimodular(rng, 6) @ cell
    assert pdd(PointSet(points, sheared), k, collapse=False).rows == pytest.approx(
        brute_rows(points, cell, k), abs=1e-8
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(8))
def test_the_quick_means_keep_to_their_error_bound(shape, seed):
    rng, (lengths, filled) = np.random.default_rng(seed), SHAPES[shape]
    cell = np.array(lengths)[:, None] * (np.eye(3) + rng.uniform(-0.2, 0.2, (3, 3)))
    count, k = int(rng.choice([1, 2, 16, 17, 33, 150])), int(rng.choice([1, 3, 16]))
    points, sheared = rng.random((count, 3)) * filled @ cell, unimodular(rng, 6) @ cell
    ones = np.ones(count, np.int32)
    crystals = Crystals(sheared[None], np.array([0, count]), points @ np.linalg.inv(sheared), ones, ones)
    expected = brute_rows(points, cell, k).mean(axis=0)
    assert crystal_amds(crystals, k)[0] == pytest.approx(expected, abs=tolerances.QUICK_AMD, rel=0)


@pytest.mark.parametrize("k", [1, 5, 6, 86, 87, 100, 134, 135, 600])
def test_shells_of_equal_distances(k):
    for cell in (np.eye(3), 1 - np.eye(3), 1 - 2 * np.eye(3)):
        assert pdd(PointSet([[0, 0, 0]], cell), k).rows == pytest.approx(brute_rows([[0, 0, 0]], cell, k), abs=1e-12)


def test_coincident_points_are_neighbours_at_zero():
    points = np.zeros((150, 3))
    assert not pdd(PointSet(points, np.eye(3)), 100).rows.any()


@pytest.mark.parametrize("size", [8, 16, 32, 64, 128, 256, 1024])
def test_the_network_sorts(size, rng):
    values = rng.random((size, 200))
    expected = np.sort(values, axis=0)
    for step, places in enumerate(sorting_network(size) // LANES):
        for pair in places[np.array(SORT_EIGHT if step < size // 8 else MERGE_EIGHT)]:
            values[pair] = np.sort(values[pair], axis=0)
    assert (values == expected).all()


@pytest.mark.parametrize("seed", range(15))
def test_pdd_and_moments_are_invariant(seed):
    rng = np.random.default_rng(seed)
    crystal = random_crystal(rng)
    turn = ortho_group.rvs(3, random_state=seed)
    expected = pdd(crystal.point_set)
    for copy in (
        crystal._replace(cell=crystal.cell @ turn),
        crystal._replace(cell=crystal.cell @ -turn),
        crystal.shuffled(rng),
        crystal.in_basis(unimodular(rng, 3)),
        crystal.supercell(2, 1, 3),
        crystal.disguised(rng),
    ):
        found = pdd(copy.point_set)
        assert found.weights == pytest.approx(expected.weights)
        assert found.rows == pytest.approx(expected.rows, abs=1e-10)
        assert moments(found) == pytest.approx(moments(expected), abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_collapsing_ignores_order_and_keeps_the_mean(seed):
    rng = np.random.default_rng(seed)
    crystal = Crystal(np.eye(3) * 3, np.zeros((1, 3)), ["Po"]).supercell(3, 3, 3).shaken(rng, 7e-5)
    first, second = pdd(crystal.point_set, 12), pdd(crystal.shuffled(rng).point_set, 12)
    assert sorted(first.weights) == pytest.approx(sorted(second.weights))
    assert emd(first, second) < 1e-12
    assert first.weights @ first.rows == pytest.approx(amd(crystal.point_set, 12), abs=1e-12)


@pytest.mark.parametrize("side", [5, int(MOST_IN_WINDOW ** (1 / 3)) + 1])
@pytest.mark.parametrize("noise", [0, 5e-5, 1e-4, 2e-4, 5e-4])
def test_collapsing_is_single_linkage(noise, side, rng):
    from scipy.cluster.hierarchy import fcluster, linkage

    points = Crystal(np.eye(3) * 3, np.zeros((1, 3)), ["Po"]).supercell(side, side, side).shaken(rng, noise).point_set
    clusters = fcluster(linkage(pdd(points, 6, collapse=False).rows, "single", "chebyshev"), 1e-4, "distance")
    assert sorted(pdd(points, 6).weights * side**3) == pytest.approx(sorted(np.bincount(clusters)[1:]))


@pytest.mark.parametrize(("periodic", "dimension"), [(1, 1), (1, 2), (1, 3), (2, 2), (2, 3), (3, 4), (4, 4)])
def test_other_dimensions_match_brute_force(periodic, dimension, rng):
    lattice = np.eye(periodic, dimension) * 2 + rng.uniform(-0.4, 0.4, (periodic, dimension))
    points = rng.uniform(-5, 5, (4, dimension))
    shear = np.eye(periodic) + np.tril(rng.integers(-9, 10, (periodic, periodic)), -1)
    assert pdd(PointSet(points, shear @ lattice), 30, collapse=False).rows == pytest.approx(
        brute_rows(points, lattice, 30)
    )
