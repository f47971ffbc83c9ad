"""The transport solver against POT, and the properties that the paper proves."""

import itertools
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pdd_cli
from pdd_cli import Distribution, ada, amd, and_, emd, limits, pda, pdd, pnd, ppc
from pdd_cli.api.descriptors import _batch
from pdd_cli.invariants import emd as solving
from tests.crystals import random_crystal
from tests.oracles import pot_emd
from tests.running import SAMPLES

EXPONENTS = [1, 2, 3.5, math.inf]


def random_distribution(rng, rows, k=6, ties=False):
    weights = rng.integers(1, 5, rows) if ties else rng.random(rows) + 0.01
    return Distribution(weights / weights.sum(), rng.integers(0, 3, (rows, k)) if ties else rng.random((rows, k)))


@pytest.mark.parametrize("q", EXPONENTS)
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("largest_dense", [limits.MAX_TRANSPORT, 3500])
def test_emd_and_plan_match_pot_and_the_batch(q, ties, largest_dense, rng, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRANSPORT", largest_dense)
    for n, m in [*rng.integers(1, 12, (60, 2)), (1, 40), (40, 1), (90, 70), (1100, 30)]:
        a, b = random_distribution(rng, n, ties=ties), random_distribution(rng, m, ties=ties)
        distance, plan = emd(a, b, q, return_plan=True)
        assert distance == pytest.approx(pot_emd(a.rows, b.rows, q, (a.weights, b.weights)), abs=1e-12)
        (in_batch,) = solving.exact_emds(_batch((a.weights, a.rows), (b.weights, b.rows)), *np.array([[0], [1]]), q)
        assert distance == pytest.approx(in_batch, abs=1e-13) == emd(a, b, q)
        assert plan.min() >= 0
        assert plan.sum(axis=1) == pytest.approx(a.weights)
        assert plan.sum(axis=0) == pytest.approx(b.weights)
        assert (plan * np.linalg.norm(a.rows[:, None] - b.rows, q, axis=2)).sum() == pytest.approx(distance)


def test_only_one_pair_needs_pot_and_it_leaves_the_callers_torch_alone():
    Path("torch.py").write_text("print('torch was imported')\nraise ImportError")
    code = """
import os, sys, pdd_cli
assert pdd_cli.find_duplicates(sys.argv[1], on_skip=id) and "ot" not in sys.modules
print(pdd_cli.emd(*(pdd_cli.pdd([[0, 0], [0, length]]) for length in (1, 3)), return_plan=True)[0])
assert not any(name.startswith("POT_") for name in os.environ)
import ot
print(ot.emd2([1.0], [1.0], [[5.0]]), pdd_cli.emd(*[pdd_cli.pdd([[0, 0], [0, 1]])] * 2))
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("POT_")}
    done = subprocess.run([sys.executable, "-c", code, SAMPLES], env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2.0", "torch was imported", "5.0 0.0"], done.stderr


def clustered(rng, centres, rows, noise):
    """Whole weights on rows that lie close around a few centres, as in a large cell with rounded coordinates."""
    chosen = centres[rng.integers(len(centres), size=rows)]
    return rng.integers(1, 4, rows).astype(float), chosen + rng.normal(0, noise, chosen.shape)


@pytest.mark.parametrize("q", [1, 2, math.inf])
@pytest.mark.parametrize("most_kept", [0, solving.MOST_KEPT_COSTS])
@pytest.mark.parametrize("noise", [0, 1e-9, 1e-4, 1])
def test_a_batch_matches_pot_and_a_cutoff_loses_nothing(q, most_kept, noise, rng, monkeypatch):
    monkeypatch.setattr(solving, "MOST_KEPT_COSTS", most_kept)
    centres = rng.random((7, int(rng.choice([1, 5, 30]))))
    parts = [clustered(rng, centres, rows, noise) for rows in (1, 2, 5, 28, 29, 60, 150, 810)]
    parts.append(tuple(column[::-1] for column in parts[-2]))
    a, b = np.triu_indices(len(parts), 1)
    shares = [weights / weights.sum() for weights, _ in parts]
    expected = [pot_emd(parts[i][1], parts[j][1], q, (shares[i], shares[j])) for i, j in zip(a, b, strict=True)]
    given = _batch(*parts)
    found, kinds = solving.emds(given, a, b, q)
    assert found == pytest.approx(expected, abs=1e-12, rel=0)
    assert not kinds.any()
    assert solving.emds(given, b, a, q)[0] == pytest.approx(found, abs=1e-12, rel=0)
    for cutoff in np.sort(found)[::5] + 1e-12:
        limited = solving.emds(given, a, b, q, cutoff)[0]
        assert (limited[found <= cutoff] == found[found <= cutoff]).all()
        assert (limited[found > cutoff] > cutoff).all()


def test_equal_rows_and_huge_distances():
    weights = np.full(40, 1 / 40)
    same = Distribution(weights, np.ones((40, 3)))
    assert emd(same, same) == 0
    assert emd(same, Distribution(weights, np.full((40, 3), 1e99)), 2) == pytest.approx(1e99 * 3**0.5)


@pytest.mark.parametrize("q", EXPONENTS)
def test_metric_axioms(q, rng):
    for a, b, c in itertools.permutations([random_distribution(rng, n) for n in (1, 3, 4, 8, 9)], 3):
        assert emd(a, a, q) == pytest.approx(0, abs=1e-14)
        assert 0 < emd(a, b, q) == pytest.approx(emd(b, a, q))
        assert emd(a, c, q) <= emd(a, b, q) + emd(b, c, q) + 1e-12


@pytest.mark.parametrize("q", EXPONENTS)
def test_lipschitz_bound(q, rng):
    for _ in range(10):
        crystal, epsilon, k = random_crystal(rng), rng.uniform(0.001, 0.2), 40
        a, b = crystal.point_set, crystal.supercell(2, 1, 1).shaken(rng, epsilon).point_set
        bound = 2 * epsilon * k ** (1 / q)
        assert 0 < emd(pdd(a, k), pdd(b, k), q) <= bound
        assert emd(pda(a, k), pda(b, k), q) <= bound
        assert emd(pnd(a, k), pnd(b, k), q) <= bound / ppc(a)


@pytest.mark.parametrize("q", EXPONENTS)
@pytest.mark.parametrize(("rows", "mean"), [(pdd, amd), (pda, ada), (pnd, and_)])
def test_means_bound_the_emd_from_below(rows, mean, q, rng):
    for _ in range(10):
        a, b = random_crystal(rng).point_set, random_crystal(rng).point_set
        assert np.linalg.norm(mean(a) - mean(b), q) <= emd(rows(a), rows(b), q) + 1e-12


def test_a_large_pair_is_exact(rng):
    crystal = random_crystal(rng, 2).supercell(9, 8, 8)
    a, b = crystal.shaken(rng, 0.004), crystal.shaken(rng, 0.004)
    (pair,) = pdd_cli.find_duplicates([a.point_set, b.point_set], threshold=0.02, settings=pdd_cli.Settings(k=8))
    expected = pot_emd(*(pda(each.point_set, 8, collapse=False).rows for each in (a, b)))
    assert (pair.emd, pair.same_sites, pair.notes) == (pytest.approx(expected, abs=1e-5), True, "")


def test_a_pair_past_the_limit_is_listed_with_a_bound(rng, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRANSPORT", 1000)
    crystal, settings = random_crystal(rng, 1100), pdd_cli.Settings(k=8)
    shaken = crystal.shaken(rng, 0.003)
    (copy,) = pdd_cli.find_duplicates([crystal.point_set, crystal.shuffled(rng).point_set], settings=settings)
    assert (copy.emd, copy.same_sites, copy.notes) == (pytest.approx(0, abs=1e-11), True, "")
    (near,) = pdd_cli.find_duplicates([crystal.point_set, shaken.point_set], settings=settings)
    assert (near.notes, near.same_sites) == ("emd-lower-bound", False)
    assert near.emd <= pot_emd(*(pda(each.point_set, 8).rows for each in (crystal, shaken)))
