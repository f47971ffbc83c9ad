"""The paper's examples, definitions and reconstruction theorems."""

import math

import numpy as np
import pytest

from pdd_cli import (
    Distribution,
    PointSet,
    ReconstructionError,
    ada,
    amd,
    and_,
    emd,
    moments,
    pda,
    pdd,
    pnd,
    ppc,
    reconstruct_cloud,
    reconstruct_periodic,
    sorted_distances,
)
from tests.crystals import random_crystal

TRAPEZIUM = [(-2, 0), (2, 0), (-1, 1), (1, 1)]
KITE = [(-1, 0), (3, 0), (0, -1), (0, 1)]


def test_kite_and_trapezium():
    assert sorted_distances(KITE) == pytest.approx(sorted_distances(TRAPEZIUM))
    kite, trapezium = pdd(KITE), pdd(TRAPEZIUM)
    assert trapezium.weights.tolist() == [0.5, 0.5]
    assert trapezium.rows**2 == pytest.approx(np.array([[2, 4, 10], [2, 10, 16]]))
    assert kite.weights.tolist() == [0.25, 0.5, 0.25]
    assert kite.rows**2 == pytest.approx(np.array([[2, 2, 16], [2, 4, 10], [10, 10, 16]]))
    assert emd(kite, trapezium) == pytest.approx(0.874032, abs=1e-6)


@pytest.mark.parametrize("epsilon", [0.001, 0.1])
def test_perturbed_integers(epsilon):
    integers, perturbed = PointSet([0], [1]), PointSet([0, 1 + epsilon, 2 - epsilon], [3])
    assert emd(pdd(integers, 2), pdd(perturbed, 2)) == pytest.approx(5 * epsilon / 3)


@pytest.mark.parametrize("r", [0.25, 0.5, 1])
def test_homometric_sets_are_told_apart(r):
    assert emd(pdd(PointSet([0, r, 2 + r, 4], [8]), 8), pdd(PointSet([0, 2 + r, 4, 4 + r], [8]), 8)) > 0.1


@pytest.mark.parametrize(
    ("periodic", "dimension", "ball"), [(1, 2, 2), (1, 3, 2), (2, 3, math.pi), (3, 3, 4 * math.pi / 3)]
)
def test_asymptotic(periodic, dimension, ball, rng):
    points = PointSet(rng.random((3, dimension)), np.eye(periodic, dimension) * 2)
    assert ppc(points) == pytest.approx((2**periodic / 3 / ball) ** (1 / periodic))
    assert amd(points, 3000)[-1] / 3000 ** (1 / periodic) == pytest.approx(ppc(points), rel=0.01)
    assert abs(and_(points, 3000)[-1]) < 0.01


def test_deviations_follow_their_definitions(rng):
    points = PointSet(rng.random((3, 3)), rng.random((2, 3)) + np.eye(2, 3))
    asymptote = ppc(points) * np.arange(1, 21) ** 0.5
    assert pda(points, 20).rows == pytest.approx(pdd(points, 20).rows - asymptote)
    assert pnd(points, 20).rows == pytest.approx(pda(points, 20).rows / asymptote)
    assert ada(points, 20) == pytest.approx(amd(points, 20) - asymptote)
    assert and_(points, 20) == pytest.approx(ada(points, 20) / asymptote)


def test_pnd_ignores_scale(rng):
    crystal = random_crystal(rng, 5)
    assert emd(pnd(crystal.point_set), pnd(crystal.scaled(3.7).point_set)) < 1e-12
    assert emd(pda(crystal.point_set), pda(crystal.scaled(3.7).point_set)) > 0.1


@pytest.mark.parametrize("invariant", [pdd, pda, pnd])
def test_moments_follow_their_definition(invariant, rng):
    given = invariant(random_crystal(rng, 5).point_set, 12)
    for t, row in enumerate(moments(given), 1):
        total = len(given.rows) ** (1 - t) * given.weights @ given.rows**t
        assert row == pytest.approx(np.sign(total) * abs(total) ** (1 / t))


@pytest.mark.parametrize("scale", [0, 1e-20, -1e-3, 1, -7, 1e20])
def test_every_moment_of_one_row_is_that_row(scale, rng):
    row = scale * rng.uniform(0.5, 50, (1, 500))
    expected = [row[0] if t % 2 else abs(row[0]) for t in range(1, 14)]
    np.testing.assert_allclose(moments(Distribution(np.ones(1), row), 13), expected, rtol=1e-14)


@pytest.mark.parametrize(("count", "dimension"), [(2, 1), (3, 2), (6, 1), (12, 2), (40, 3), (9, 5)])
def test_a_generic_cloud_comes_back(count, dimension, rng):
    points = rng.random((count, dimension)) * 10
    found = reconstruct_cloud(pdd(points))
    assert found.points.shape == (count, dimension)
    assert sorted_distances(found) == pytest.approx(sorted_distances(points))
    assert emd(pdd(found), pdd(points)) < 1e-9


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("count", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(4))
def test_a_generic_periodic_set_comes_back(dimension, count, seed):
    rng = np.random.default_rng([seed, count])
    lattice = np.diag(rng.uniform(3, 5, dimension)) + rng.uniform(-1, 1, (dimension, dimension))
    given = PointSet(rng.random((count, dimension)) @ lattice, lattice)
    found = reconstruct_periodic(pdd(given, 60 * count), lattice, count)
    assert emd(pdd(found, 150 * count), pdd(given, 150 * count)) < 1e-7


def test_reconstruction_says_why_it_cannot(rng):
    lattice = np.eye(2) * 3 + rng.random((2, 2))
    periodic, cloud = PointSet(rng.random((4, 2)), lattice), rng.random((7, 3))
    for attempt, words in (
        (lambda: reconstruct_cloud(pdd(KITE)), "generic"),
        (lambda: reconstruct_cloud(pdd(cloud, 4)), "too small"),
        (lambda: reconstruct_cloud(pdd(cloud), 2), "no cloud in 2D"),
        (lambda: reconstruct_cloud(Distribution([1 / 3] * 3, [[1, 2], [1, 9], [2, 9]])), "no cloud"),
        (lambda: reconstruct_periodic(pdd(periodic, 5), lattice, 4), "too small"),
        (lambda: reconstruct_periodic(pdd(periodic), lattice * 1.01, 4), "does not fit the lattice"),
        (lambda: reconstruct_periodic(pdd(periodic), lattice, 3), "motif of 3"),
        (lambda: reconstruct_periodic(pdd(PointSet([[0, 0], [0.5, 0.5]], np.eye(2))), np.eye(2), 2), "generic"),
    ):
        with pytest.raises(ReconstructionError, match=words):
            attempt()
