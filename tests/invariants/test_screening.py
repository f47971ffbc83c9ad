"""The screen rules out distant pairs, and never one that POT puts within reach."""

import numpy as np
import pytest

import pdd_cli
from pdd_cli.invariants import screening
from pdd_cli.invariants.crystal import as_invariant, crystal_pdds, quick_site_rows, site_rows
from pdd_cli.search import verify
from pdd_cli.tolerances import QUICK_AMD
from tests.crystals import random_crystal
from tests.oracles import pot_emd
from tests.running import SAMPLES
from tests.sessions import loaded


def crystals_of(inputs):
    with loaded(inputs, on_skip=lambda _: None) as (collection, _):
        return collection.geometry.crystals(np.arange(len(collection)))


def test_quick_rows_are_the_exact_ones_within_the_tolerance(rng):
    sparse = pdd_cli.PointSet(rng.random((3, 3)) * 90, np.eye(3) * 90)  # too wide for the quick route
    for crystals in map(crystals_of, (SAMPLES, [random_crystal(rng, 40).point_set, sparse])):
        quick, exact = quick_site_rows(crystals), site_rows(crystals, 16)
        assert abs(quick.rows - exact.rows).max() <= QUICK_AMD
        assert (quick.weights.tolist(), quick.starts.tolist()) == (exact.weights.tolist(), exact.starts.tolist())


@pytest.mark.parametrize("invariant", ["pdd", "pda", "pnd"])
@pytest.mark.parametrize("k", [16, 60])
def test_a_pair_right_at_the_reach_stays(invariant, k, rng):
    """Slightly shaken supercells have chains of rows that collapse, so their EMD can be less than that of the rows."""
    base = random_crystal(rng, 3)
    shaken = [base.supercell(2, 2, depth).shaken(rng, by) for depth in (1, 3) for by in (0, 3e-5, 8e-5, 2e-4, 0.02)]
    crystals = crystals_of([each.point_set for each in (base, *shaken)])
    rows, weights, starts = as_invariant(crystal_pdds(crystals, k), crystals, invariant)
    rows, weights = np.split(rows, starts[1:-1]), [each / each.sum() for each in np.split(weights, starts[1:-1])]
    for a, b in zip(*np.triu_indices(len(rows), 1), strict=True):
        emd = pot_emd(rows[a], rows[b], weights=(weights[a], weights[b]))
        assert screening.may_be_within(crystals, np.array([a]), np.array([b]), invariant, emd).all()


def test_screening_changes_no_pair_of_a_search(rng, monkeypatch):
    def noting(*arguments):
        verdicts.append(screening.may_be_within(*arguments))
        return verdicts[-1]

    base, verdicts = random_crystal(rng, 20), []
    crystals = [base.shaken(rng, by).point_set for by in np.geomspace(1e-4, 0.03, 30)]
    monkeypatch.setattr(verify, "may_be_within", noting)
    found = list(pdd_cli.find_duplicates(crystals))
    assert set(np.concatenate(verdicts).tolist()) == {True, False}
    monkeypatch.setattr(verify, "_MOST_SCREENED_SITES", 0)
    assert found
    assert found == list(pdd_cli.find_duplicates(crystals))
