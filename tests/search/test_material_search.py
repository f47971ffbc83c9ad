"""Searches by material: the filter loses no pair, wherever the crystals are kept."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

from pdd_cli import assess_novelty, find_duplicates, overlay, read
from tests.overlays.molecules import (
    ON_NITROGEN,
    ON_OXYGEN,
    amino_acid,
    bilayer,
    bridged,
    chain,
    covered,
    moved,
    placed,
    slab,
    with_site,
    without,
)
from tests.relatives import CUAU, alloy, cif_of, rock_salt, write
from tests.running import ROOT, pairs, pdd, pdd_here, rows

NEUTRAL, ZWITTERION = amino_acid(ON_OXYGEN), amino_acid(ON_NITROGEN)


def stating(formula, crystal):
    return cif_of(crystal).replace("_cell_length_a", f"_chemical_formula_sum '{formula}'\n_cell_length_a")


@pytest.fixture
def mixture(rng):
    """Relatives of every kind, near the limits."""
    hydroxide = chain(rng, ["Mg", "O"], 1, side=3.5)
    parents = [chain(rng, "CCN", 2), chain(rng, "CCN", 1), hydroxide, slab(12), slab(7.5), covered()]
    crystals = [stating("H Mg O", without(hydroxide, "H")), without(hydroxide, "H"), without(parents[0], "H")]
    for parent in parents:
        for counts in [(1, 1, 1)] * 3 + [(2, 1, 1), (1, 3, 1), (2, 2, 1), (2, 2, 2), (1, 2, 1)]:
            child = parent.supercell(*counts).shaken(rng, rng.uniform(0, 0.3)).scaled(rng.uniform(0.98, 1.12))
            crystals.append(child._replace(cell=child.cell @ (np.eye(3) + rng.uniform(-0.06, 0.06, (3, 3)))))
    crystals += [rock_salt(4.2, {"Ni": share, "Mg": round(1 - share, 3)}, "O") for share in (0.40, 0.415, 0.43, 0.51)]
    return write("all.cif", {f"s{number:02}": crystal for number, crystal in enumerate(crystals)})


def found_in(*sources, **options):
    return {
        (pair.id_a, pair.id_b): pair.max_shift
        for pair in find_duplicates(*sources, match="material", overlay=True, **options)
    }


@pytest.mark.parametrize(
    "options", [{}, {"mirrors": "distinct", "max_volume_change": np.inf}, {"ignore_elements": "H,N"}]
)
def test_a_search_finds_what_all_single_pairs_do(mixture, options):
    every = itertools.combinations(read(mixture), 2)
    overlays = {(a.id, b.id): found for a, b in every if (found := overlay(a, b, match="material", **options))}
    assert {note for found in overlays.values() for note in found.notes} >= {"supercell", "slab"}
    assert found_in(mixture, **options) == pytest.approx({key: found.max_shift for key, found in overlays.items()})


def test_a_threshold_only_narrows_it(mixture):
    everything = list(find_duplicates(mixture, match="material"))
    threshold = np.median([pair.emd for pair in everything]) + 1e-6
    near = {(pair.id_a, pair.id_b) for pair in everything if pair.emd <= threshold}
    assert set(found_in(mixture, threshold=threshold)) == near


def test_sides_jobs_and_stores_give_the_same_pairs(mixture):
    expected, blocks = found_in(mixture), ["data_" + block for block in Path(mixture).read_text().split("data_")[1:]]
    assert found_in(mixture, jobs=1) == expected
    for side in (0, 1):
        Path(str(side)).mkdir()
        Path(str(side), mixture).write_text("".join(blocks[side::2]))
    across = {frozenset((a, b)) for a, b in expected if (int(a[-2:]) + int(b[-2:])) % 2}
    for own, known in ("01", "10"):
        assert set(map(frozenset, found_in(own, against=known))) == across
    pdd("compute", mixture, "-o", "store")
    assert found_in("store") == pytest.approx(expected)


def test_memory_and_a_cluster_change_nothing(mixture):
    write("known.cif", {"known": bridged(False), "slab": slab(12)})
    write("more.cif", {"tautomer": doubled(bridged(True), 0.15), "distorted": doubled(slab(12), 0.5)})

    def tables(*options):
        options = ["--match", "material", *options]
        pdd_here("dedup", mixture, "-o", "pairs.csv", "--groups", "groups.csv", *options)
        pdd_here("novelty", mixture, "more.cif", "--against", "known.cif", "-o", "verdicts.csv", *options)
        return [Path(name).read_text() for name in ("pairs.csv", "groups.csv", "verdicts.csv")]

    expected = tables("--jobs", 1)
    assert tables("--jobs", 2, "--memory", "600M") == expected
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert tables("--scheduler", cluster.scheduler_address) == expected


@pytest.mark.parametrize("first", ["small", "large"])
def test_a_new_entry_meets_an_old_supercell_or_subcell(first, rng):
    crystals = {"small": NEUTRAL, "large": NEUTRAL.supercell(2, 1, 1).shaken(rng, 0.15)}
    for name in sorted(crystals, key=lambda name: name != first):
        write(f"{name}.cif", {name: crystals[name]})
        pdd("compute", ".", "-o", "store")
    assert len(pairs(pdd("dedup", "store", "--match", "material", "--since", "last").stdout)) == 1


def test_without_occupancies_a_disordered_pair_is_undecided():
    old, new = (
        pdd("dedup", ROOT / "tests/fixtures" / name, "--match", "material") for name in ("store-v1-mixed", "store-v2")
    )
    assert "format 1 has no occupancies" in old.stderr
    assert pairs(old.stdout).keys() == pairs(new.stdout).keys()
    assert {("disorder" in row["notes"], "undecided" in row["notes"]) for row in rows(old.stdout)} == {
        (True, True),
        (False, False),
    }
    assert "undecided" not in new.stdout


def assessed(candidates, known, match):
    return list(assess_novelty(write("own.cif", candidates), write("known.cif", known), match=match))


def test_novelty_names_the_entry_that_needs_the_least_share_of_its_limits(rng):
    salt = rock_salt(5.6, "Na", "Cl")
    known = {"strained": salt._replace(cell=salt.cell * [1.2, 1, 1]), "shaken": salt.shaken(rng, 0.1)}
    assert assessed({"x": salt}, known, "structure")[0].match_id == "known.cif#strained"
    assert assessed({"x": salt}, known, "material")[0].match_id == "known.cif#shaken"


def test_novelty_carries_the_notes_of_a_match():
    candidates = {"a": NEUTRAL, "b": ZWITTERION, "c": amino_acid()}
    found = assessed(candidates, {"known": NEUTRAL}, "material")
    assert [(row.verdict, "hydrogens-differ" in row.notes) for row in found] == [
        ("known", False),
        ("new", False),
        ("known", True),
    ]


def doubled(crystal, noise):
    return moved(crystal.supercell(2, 1, 1), [0], [noise, 0, 0])


@pytest.mark.parametrize(
    ("candidate", "known", "by_structure", "by_material"),
    [
        (with_site(bridged(True), 0, C=0.98), with_site(bridged(False), 0, C=0.97), "solid-solution", "new"),
        (bridged(True), with_site(bridged(False), 0, C=0.98), "ordering", "new"),
        (doubled(bridged(True), 0.15), bridged(False), "distortion", "new"),
        (doubled(bilayer(0), 0.15), bilayer(1), "distortion", "new"),
        (doubled(bilayer(0), 0.05), bilayer(1), "known", "new"),
        (doubled(slab(7.9), 0.15), slab(8.5), "distortion", "new"),
        (doubled(slab(12), 0.5), slab(12), "distortion", "distortion"),
        (CUAU, alloy(Cu=0.5, Au=0.5), "ordering", "ordering"),
        (alloy(Cu=0.6, Au=0.4), alloy(Cu=0.65, Au=0.35), "solid-solution", "solid-solution"),
    ],
)
def test_no_relation_brings_back_what_the_rules_keep_apart(candidate, known, by_structure, by_material):
    verdicts = [assessed({"x": candidate}, {"y": known}, match)[0].verdict for match in ("structure", "material")]
    assert verdicts == [by_structure, by_material]


def test_a_repeat_with_fewer_hydrogens_is_not_dropped():
    write("known.cif", {"known": slab(12)})
    write("own.cif", {"a": NEUTRAL, "b": amino_acid(), "c": NEUTRAL.scaled(1.01)})
    done = pdd("novelty", "own.cif", "--against", "known.cif", "--match", "material", "--write-kept", "kept.cif")
    assert [row["verdict"] for row in rows(done.stdout)] == ["new", "repeat", "repeat"]
    assert [each.id for each in read("kept.cif")] == ["kept.cif#a", "kept.cif#b"]


LOOKALIKES = [
    *(NEUTRAL, ZWITTERION, amino_acid(), bridged(True), bridged(False)),
    *(bilayer(0), bilayer(1), covered(), covered(carbon=(1.4, 0)), covered(hydrogen=(2.8, 0))),
]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("command", ["dedup", "novelty"])
def test_a_kept_copy_and_its_reference_have_every_lookalike(command, seed):
    rng = np.random.default_rng(seed)

    def copies(kinds):
        forms = (LOOKALIKES[kind].supercell(rng.integers(1, 3), 1, 1).shaken(rng, 0.05).shuffled(rng) for kind in kinds)
        return {f"s{number}-{kind}": form for number, (kind, form) in enumerate(zip(kinds, forms, strict=True))}

    write("own.cif", copies(rng.permutation(3 * len(LOOKALIKES)) % len(LOOKALIKES)))
    write("known.cif", copies(rng.choice(len(LOOKALIKES), 3, replace=False)))
    options = ["--against", "known.cif", "--match", "material", "-o", "rows.csv", "--write-kept", "kept.cif"]
    pdd_here(command, "own.cif", *options)
    left = [int(each.id.split("-")[-1]) for name in ("kept.cif", "known.cif") for each in read(name)]
    assert set(left) == set(range(len(LOOKALIKES)))
    assert len(left) < 2 * len(LOOKALIKES)


def compared(a, b):
    write("pair.cif", {"a": a, "b": b})
    return json.loads(pdd("compare", "pair.cif#a", "pair.cif#b", "--json").stdout)


def test_compare_names_the_moved_proton():
    material = compared(NEUTRAL, ZWITTERION)["material"]
    assert material["verdict"] == "proton-moved"
    assert [material["proton"][end]["atom"] for end in ("from", "to")] == [4, 0]
    assert "from O at" in material["explanation"]


def test_compare_names_the_broken_bond():
    record = compared(*(placed(["Fe", "S", "O"], [[3, 3, 3], [-0.5, 0, 0], [end, 0, 0]]) for end in (1.9, 1.2)))
    bond = record["material"]["bond"]
    assert (record["verdict"], record["material"]["verdict"], bond["side"]) == ("same-structure", "bond-broken", "b")
    assert {atom["element"] for atom in bond["atoms"]} == {"S", "O"}
    assert (bond["length"], bond["other_length"]) == pytest.approx((1.7, 2.4))


def test_compare_tells_a_slab_from_a_bulk_crystal():
    assert "the second is a slab" in compared(slab(7.9), slab(8.1))["material"]["explanation"]


def test_compare_says_why_two_stackings_overlay_and_yet_differ():
    record = compared(bilayer(0), bilayer(1))
    assert (record["verdict"], record["material"]["verdict"]) == ("same-structure", "no-overlay")
    assert "both are slabs" in record["material"]["explanation"]


def test_the_preset_has_the_defaults(mixture):
    preset = pdd("dedup", mixture, "--config", ROOT / "configs/material.toml")
    assert preset.stdout == pdd("dedup", mixture, "--match", "material").stdout


@pytest.mark.parametrize("parent", [NEUTRAL, slab(12)], ids=["bulk", "slab"])
def test_the_proof_on_a_supercell_can_be_verified(parent, rng):
    record = compared(parent.supercell(1, 3, 1).shaken(rng, 0.15), parent)
    assert "supercell" in record["material"]["notes"]
    proof = record["material"]["overlay"]
    cell_a, cell_b, lattice_map = (np.array(proof[key]) for key in ("cell_a", "cell_b", "lattice_map"))
    a, b, image = (np.array([pair[key] for pair in proof["pairing"]]) for key in ("position_a", "position_b", "image"))
    mapped = np.linalg.inv(lattice_map) @ cell_a
    halfway = np.linalg.cholesky((mapped @ mapped.T + cell_b @ cell_b.T) / 2)
    shifts = np.linalg.norm((b + image - a @ lattice_map - proof["translation"]) @ halfway, axis=1)
    assert shifts.max() == pytest.approx(proof["max_shift"])
    assert [parent.elements[pair["atom_b"]] for pair in proof["pairing"]] == [
        pair["element"] for pair in proof["pairing"]
    ]


def test_compare_has_the_distance_of_a_search_and_names_the_type(rng):
    record = compared(NEUTRAL, NEUTRAL.shaken(rng, 0.05)._replace(elements=["P", *NEUTRAL.elements[1:]]))
    (row,) = rows(pdd("dedup", "pair.cif", "-t", 1).stdout)
    assert f"{record['emd']:.8f}" == row["emd"]
    assert (record["material"]["verdict"], record["type"]["exchange"]) == ("composition", "N:P")
