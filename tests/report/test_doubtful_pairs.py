"""The choice of pairs to review, and what is drawn of them."""

import json
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from pdd_cli.jobs.review import most_doubtful
from pdd_cli.report.page.bonding import Bonds, Image, images_to_draw
from pdd_cli.report.page.element_colours import colour_of
from pdd_cli.report.page.scenes import MOST_ATOMS
from pdd_cli.search.criteria import make_criteria
from pdd_cli.search.pair_records import pair_type
from tests.crystals import Crystal, random_crystal, write_all
from tests.running import SAMPLES, pdd, rows

LIMITS = {"max_shift": 0.6, "strain": 0.15, "volume_change": 0.5}


def embedded(page, id):
    return json.loads(re.search(f'id="{id}"[^>]*>(.*?)</script>', page)[1])


@pytest.mark.parametrize("match", ["geometry", "structure", "material", "type"])
def test_the_most_doubtful_of_a_stream_are_those_of_a_full_sort(match, rng):
    criteria = make_criteria(match=match)
    pairs = np.zeros(1000, pair_type(criteria, True))
    pairs["a"], pairs["emd"] = np.arange(1000), rng.uniform(0, 0.01, 1000)
    pairs["is_undecided"], pairs["same_composition"] = rng.random(1000) < 0.005, rng.random(1000) < 0.03
    shares = {name: rng.random(1000) for name in LIMITS}
    limits = LIMITS | {"max_shift": rng.choice([0.25, 1.5], 1000)} if match == "material" else LIMITS
    for name, limit in limits.items():
        pairs["overlay"][name] = shares[name] * limit
    if match == "material":
        pairs["overlay"]["shift_limit"] = limits["max_shift"]

    def place(n):
        if match == "geometry":
            return not pairs["same_composition"][n], -1 if pairs["is_undecided"][n] else -pairs["emd"][n]
        counted = [shares[name][n] for name in LIMITS if (match, name) != ("type", "volume_change")]
        return -1 if pairs["is_undecided"][n] else -max(counted)

    found = most_doubtful(np.array_split(pairs, 37), criteria, 50)["a"].tolist()
    assert list(map(place, found)) == sorted(map(place, range(1000)))[:50]


@pytest.mark.parametrize("match", ["composition", "sites", "structure", "material", "type"])
def test_each_match_lists_its_pairs_with_the_shifts_that_it_draws(match):
    page = pdd("report", SAMPLES, "--match", match, "-o", "-").stdout
    table = {(row["id_a"], row["id_b"]): row for row in rows(pdd("dedup", SAMPLES, "--match", match).stdout)}
    listed = embedded(page, "data")["rows"]
    assert sorted(tuple(side["id"] for side in row["sides"]) for row in listed) == sorted(table)
    assert [row["nearness"] for row in listed] == sorted((row["nearness"] for row in listed), reverse=True)
    assert any("Ti:Zn" in (row["exchange"] or "") for row in listed) == (match == "type")
    for number, row in enumerate(listed):
        scene = embedded(page, f"scene-{number}")
        assert scene["isOverlay"] or match == "composition"
        if scene["isOverlay"]:
            a, b = (np.reshape(side["points"], (-1, 3)) / 100 for side in scene["sides"])
            assert np.linalg.norm(a - b, axis=1).max() == pytest.approx(row["max_shift"], abs=0.03)


def test_of_a_large_cell_the_atoms_around_the_largest_shift_are_drawn(rng):
    crystal = random_crystal(rng, 900)
    sites = crystal.sites.copy()
    sites[400] += np.array([0.4, 0, 0]) @ np.linalg.inv(crystal.cell)
    write_all(Path("cifs"), {"a.cif": crystal, "b.cif": Crystal(crystal.cell, sites, crystal.elements)})
    scene = embedded(pdd("report", "cifs", "--match", "structure", "-k", 5, "-o", "-").stdout, "scene-0")
    a, b = (np.reshape(side["points"], (-1, 3)) / 100 for side in scene["sides"])
    assert scene["isCropped"] and MOST_ATOMS <= len(a) < 1.3 * MOST_ATOMS
    assert np.linalg.norm(a - b, axis=1).max() > 0.15


def test_a_perovskite_has_its_coordination_and_no_bond_between_metals():
    symbols = ["Sr", "Ti", "O", "O", "O"]
    positions = np.array([[0, 0, 0], [1, 1, 1], [1, 1, 0], [1, 0, 1], [0, 1, 1]]) / 2
    bonds = Bonds(3.905 * np.eye(3), positions, symbols)
    partners = [Counter(symbols[other.atom] for other in bonds.of(Image(atom))) for atom in range(3)]
    assert partners == [{"O": 12}, {"O": 6}, {"Sr": 4, "Ti": 2}]


def test_a_molecule_across_a_face_is_drawn_whole():
    positions = np.array([[0.03, 0.5, 0.5], [0.914, 0.5, 0.5], [0.146, 0.5, 0.5]])
    bonds = Bonds(10 * np.eye(3), positions, ["C", "O", "O"])
    images = images_to_draw(positions, bonds, 100)
    assert sorted(images) == [Image(0), Image(1, -1), Image(2)]
    assert len(bonds.among(images)) == 4


def test_the_colours_are_in_step_with_the_elements():
    usual = {"H": "#ffffff", "O": "#ff0d0d", "Fe": "#e06633", "I": "#940094", "Au": "#ffd123", "U": "#008fff"}
    assert {symbol: colour_of(symbol) for symbol in usual} == usual
    assert colour_of("X") == colour_of("Og")
