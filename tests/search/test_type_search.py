"""`--match type` and `novelty --types` over collections: through the command, the library, stores and a cluster."""

import itertools
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

import pdd_cli
from pdd_cli.crystals.periodic_table import SYMBOLS
from pdd_cli.overlays.types import type_search
from tests.crystals import cif_text, random_crystal, write_all
from tests.running import ROOT, SAMPLES, pairs, pdd_here, rows
from tests.type_samples import (
    SIX,
    all_exchanges,
    at_volume,
    body_centred,
    cassiterite,
    exchanged,
    on_diagonal,
    relative,
    rutile,
)

METALS = SYMBOLS[19:32] + SYMBOLS[37:51]


def heusler(rng, elements):
    return on_diagonal(elements, [0, 0.25, 0.5, 0.75], rng.uniform(5.5, 7)).shaken(rng, 0.03)


@pytest.fixture
def known():
    crystals = {
        "cassiterite.cif": cassiterite().supercell(1, 1, 2),
        "cscl.cif": body_centred("Cs", "Cl", 4.12),
        "iron.cif": body_centred("Fe", "Fe", 2.87),
        "rutile.cif": rutile(),
        "sellaite.cif": rutile("Mg", "F", 4.62, 3.05, 0.303),
    }
    return write_all(Path("known"), crystals)


@pytest.fixture
def relatives(rng):
    seeds = [at_volume(random_crystal(rng, atoms, SIX[:kinds])) for atoms, kinds in ((2, 2), (3, 3), (6, 3), (5, 2))]
    crystals = [relative(seed, rng, rng.uniform(0.1, 0.5), SIX) for seed in seeds * 7]
    return crystals + [relative(seed, rng, 0.1, SIX).disguised(rng) for seed in seeds]


@pytest.fixture
def proposed(monkeypatch):
    """The numbers of pairs for which an exchange is sought."""
    counts, propose = [], type_search.propose

    def counting(*arguments):
        counts.append(len(arguments[4]))
        propose(*arguments)

    monkeypatch.setattr(type_search, "propose", counting)
    return counts


def exchanges(*arguments):
    """Those of a search for pairs, which stay in `pairs.csv`."""
    pdd_here("dedup", *arguments, "--match", "type", "-o", "pairs.csv")
    return {key: row["exchange"] for key, row in pairs(Path("pairs.csv")).items()}


def test_pairs_end_with_the_exchange(known):
    assert exchanges(known, "--max-volume-change", 0) == {
        ("cassiterite.cif", "rutile.cif"): "Sn:Ti",
        ("cassiterite.cif", "sellaite.cif"): "O:F;Sn:Mg",
        ("rutile.cif", "sellaite.cif"): "O:F;Ti:Mg",
    }
    row = pairs(Path("pairs.csv"))["cassiterite.cif", "rutile.cif"]
    assert list(row)[-2:] == ["mirror", "exchange"]
    assert float(row["volume_change"]) == pytest.approx(0.1448, abs=1e-4)


@pytest.mark.parametrize("ignored", [(), "O"])
def test_overlay_gives_what_a_search_does(known, ignored):
    options = {"match": "type", "ignore_elements": ignored}
    listed = {(pair.id_a, pair.id_b): pair.exchange for pair in pdd_cli.find_duplicates(known, **options)}
    every_pair = itertools.combinations(pdd_cli.read(known), 2)
    overlays = {(a.id, b.id): pdd_cli.overlay(a, b, **options) for a, b in every_pair}
    assert {ids: found.exchange for ids, found in overlays.items() if found} == listed
    assert "Sn:Ti" in listed.values()


def test_a_threshold_limits_the_emd_too(known):
    (known / "copy.cif").write_text(rutile("V").cif())
    found = exchanges(known, "-t", 0.001)
    assert found == {("copy.cif", "rutile.cif"): "V:Ti"}


def test_a_query_finds_the_entries_of_its_type(known):
    Path("asked.cif").write_text(rutile("Ru").cif())
    pdd_here("query", "asked.cif", "--in", known, "--match", "type", "-o", "nearest.csv")
    found = rows(Path("nearest.csv"))
    assert [row["exchange"] for row in found] == ["Ru:Ti", "O:F;Ru:Mg", "Ru:Sn"]


@pytest.mark.parametrize("mirrors", ["same", "distinct"])
def test_the_search_finds_what_overlaying_every_pair_under_every_exchange_finds(relatives, mirrors):
    def is_one_type(a, b):
        if len(set(a.elements)) != len(set(b.elements)):
            return False
        a, b = at_volume(a), at_volume(b)
        common = (a.supercell(len(b.sites), 1, 1), b.supercell(len(a.sites), 1, 1))
        overlays = (
            pdd_cli.overlay(exchanged(a, e).point_set, b.point_set, mirrors=mirrors) for e in all_exchanges(*common)
        )
        return any(overlays)

    every_pair = itertools.combinations(range(len(relatives)), 2)
    expected = {(a, b) for a, b in every_pair if is_one_type(relatives[a], relatives[b])}
    found = pdd_cli.find_duplicates([each.point_set for each in relatives], match="type", mirrors=mirrors)
    assert {tuple(sorted((int(pair.id_a), int(pair.id_b)))) for pair in found} == expected
    assert 20 < len(expected) < 112


def test_jobs_memory_a_store_and_a_cluster_change_nothing(relatives):
    write_all(Path("cifs"), {f"{number:02}.cif": crystal for number, crystal in enumerate(relatives)})

    def tables(source, *options):
        pdd_here("dedup", source, "--match", "type", "-o", "pairs.csv", *options)
        pdd_here("dedup", source, "--match", "type", "--groups", "groups.csv", *options)
        return [
            [{name: cell for name, cell in row.items() if "source" not in name} for row in rows(Path(table))]
            for table in ("pairs.csv", "groups.csv")
        ]

    expected = tables("cifs", "--jobs", 1)
    assert len({row["exchange"] for row in expected[0]}) > 10
    pdd_here("compute", "cifs", "-o", "store", "--jobs", 1)
    assert tables("store", "--jobs", 2, "--memory", "600M") == expected
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert tables("cifs", "--scheduler", cluster.scheduler_address) == expected


@pytest.mark.parametrize("store", ["store-v1-mixed", "store-v2"])
def test_stores_of_both_formats_are_searched(store):
    shutil.copytree(ROOT / "tests" / "fixtures" / store, "store")
    Path("asked.cif").write_text(body_centred("Cs", "I", 4.57).cif())
    found = set(exchanges("asked.cif", "--against", "store").values())
    assert {"Cs:Na;I:Cl", "Cs:Au*;I:O"} <= found


def test_a_mixture_is_an_element_of_its_own_and_ignored_elements_leave_it():
    crystals = {
        "mixed": ["Mg Mg 0 0 0 0.8", "Li Li 0 0 0 0.2"],
        "plain": ["Ca Ca 0 0 0 1"],
        "stuffed": ["Sr Sr 0 0 0 1", "Li Li 0.5 0 0 1"],
        "vacant": ["Ca Ca 0 0 0 0.7"],
    }
    Path("cifs").mkdir()
    for name, atoms in crystals.items():
        text = cif_text([4, 4, 4, 90, 90, 90], [*atoms, "O O 0.5 0.5 0.5 1"], more_columns="occupancy")
        Path("cifs", f"{name}.cif").write_text(text)
    assert list(exchanges("cifs").values()) == ["Mg*:Ca", "Mg*:Ca", ""]
    found = exchanges("cifs", "--ignore-elements", "Li")
    assert list(found.values()) == ["Mg:Ca", "Mg:Sr", "Mg:Ca", "Ca:Sr", "", "Sr:Ca"]


def test_many_crystals_of_one_type_take_a_few_searches_each(rng, proposed):
    crystals = (heusler(rng, rng.permutation(METALS)[:4].tolist()) for _ in range(1500))
    Path("many.cif").write_text("".join(crystal.cif(number) for number, crystal in enumerate(crystals)))
    pdd_here("dedup", "many.cif", "--match", "type", "--groups", "groups.csv", "--jobs", 1)
    table = rows(Path("groups.csv"))
    assert (len(table), len({row["group"] for row in table})) == (1500, 1)
    assert sum(proposed) < 3 * 1500


def test_novelty_names_the_entry_with_the_most_elements_in_common_after_few_searches(rng, proposed):
    reference = {f"{number:03}.cif": rng.permutation(METALS)[:4].tolist() for number in range(300)}
    asked = {f"{number:02}.cif": rng.permutation(METALS)[:4].tolist() for number in range(20)}
    decoys = {f"-{name}": on_diagonal(own, [0, 0.15, 0.4, 0.6], 6) for name, own in list(asked.items())[:5]}
    write_all(Path("reference"), decoys | {name: heusler(rng, own) for name, own in reference.items()})
    write_all(Path("asked"), {"new.cif": rutile()} | {name: heusler(rng, own) for name, own in asked.items()})
    pdd_here("novelty", "asked", "--against", "reference", "--types", "-o", "verdicts.csv", "--jobs", 1)
    expected = {
        name: max(reference, key=lambda entry: len(set(reference[entry]) & set(own))) for name, own in asked.items()
    }
    assert {row["id"]: row["type_id"] for row in rows(Path("verdicts.csv"))} == expected | {"new.cif": ""}
    assert sum(proposed) < 3 * len(asked)


def test_other_searches_do_not_load_the_kernels_of_types():
    rutiles = [str(SAMPLES / name) for name in ("rutile.cif", "rutile_disguised.cif")]
    code = f"import sys, pdd_cli; pdd_cli.find_duplicates({rutiles}, match='structure'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert "pdd_cli.overlays.batch" in modules
    assert "pdd_cli.overlays.types" not in modules
