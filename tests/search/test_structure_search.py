"""`--match structure` and the overlay's options through the command and the library, and `--keep-lowest`."""

import itertools
import json
import shutil
from pathlib import Path

import gemmi
import numpy as np
import pytest

import pdd_cli
from pdd_cli.api.library_session import LibrarySession, Options
from pdd_cli.jobs.dedup import deduplicate
from pdd_cli.overlays.batch import UNDECIDED
from pdd_cli.report.summary import summary_lines
from pdd_cli.search import overlayer
from tests.crystals import Crystal, random_crystal, write_all
from tests.running import ROOT, SAMPLES, error_of, pairs, pdd, rows

OVERLAY_COLUMNS = ["rmsd", "max_shift", "strain", "volume_change", "mirror"]
FOUR = ("Si", "O", "N", "Al")


def strained(crystal, rng, size):
    return crystal._replace(cell=crystal.cell @ (np.eye(3) + rng.uniform(-size, size, (3, 3))))


def mirrored(crystal):
    return crystal._replace(sites=-crystal.sites)


@pytest.fixture
def chiral(rng):
    """A crystal, a strained copy, an exact mirror image and another crystal, in the folder `cifs`."""
    crystal = random_crystal(rng, 8, FOUR)
    crystals = {
        "a.cif": crystal,
        "b.cif": strained(crystal, rng, 0.04).shaken(rng, 0.1).supercell(2, 1, 1),
        "c.cif": mirrored(crystal),
        "d.cif": random_crystal(rng, 8, FOUR),
    }
    write_all(Path("cifs"), crystals)
    return crystals


def test_the_search_finds_what_overlaying_every_pair_finds(rng):
    seeds = [random_crystal(rng, atoms) for atoms in (1, 2, 2, 4, 4, 6)]
    crystals = [strained(each, rng, 0.09).shaken(rng, 0.2).scaled(rng.uniform(1, 1.2)) for each in seeds * 6]
    crystals += [each.disguised(rng).shaken(rng, 0.03) for each in seeds]
    given = [crystal.point_set for crystal in crystals]
    expected = {(a, b): pdd_cli.overlay(given[a], given[b]) for a, b in itertools.combinations(range(len(given)), 2)}
    found = {
        tuple(sorted((int(pair.id_a), int(pair.id_b)))): pair
        for pair in pdd_cli.find_duplicates(given, match="structure")
    }
    assert found.keys() == {key for key, overlay in expected.items() if overlay}
    assert 30 < len(found) < 200
    for (a, b), pair in found.items():
        assert pair.max_shift == pytest.approx(expected[a, b].max_shift, abs=1e-5)
        assert pair.emd == pytest.approx(pdd_cli.emd(pdd_cli.pda(given[a]), pdd_cli.pda(given[b])), abs=1e-9)


def test_tables_gain_the_overlay_only_on_request(chiral):
    plain, overlaid = (rows(pdd("dedup", "cifs", *more).stdout) for more in ([], ["--overlay"]))
    assert list(overlaid[0]) == [*plain[0], *OVERLAY_COLUMNS]
    assert [(row["same_sites"], row["max_shift"], row["mirror"]) for row in overlaid] == [("true", "0.000000", "true")]
    found = pairs(pdd("dedup", "cifs", "--match", "structure").stdout)
    assert {key: row["mirror"] for key, row in found.items()} == {
        ("a.cif", "b.cif"): "false",
        ("a.cif", "c.cif"): "true",
        ("b.cif", "c.cif"): "true",
    }
    assert (float(found["a.cif", "b.cif"]["emd"]) > 0.05, found["a.cif", "b.cif"]["same_sites"]) == (True, "false")
    assert list(pairs(pdd("dedup", "cifs", "--match", "structure", "-t", 0.01).stdout)) == [("a.cif", "c.cif")]
    without = pairs(pdd("dedup", SAMPLES, "--overlay").stdout)["rutile.cif", "rutile_disguised.cif"]
    assert [without[name] for name in OVERLAY_COLUMNS] == [""] * 5


@pytest.mark.parametrize("limit", ["max_shift", "strain", "volume_change"])
def test_each_limit_is_an_option(limit, chiral):
    both, option = (
        ["cifs/a.cif", "cifs/b.cif", "--match", "structure"],
        "--max-" + limit.removeprefix("max_").replace("_", "-"),
    )
    value = float(rows(pdd("dedup", *both).stdout)[0][limit])
    assert [len(rows(pdd("dedup", *both, option, value + step).stdout)) for step in (1e-5, -1e-5)] == [1, 0]
    assert "must be a number" in error_of("dedup", *both, option, -1, status=2)


def test_groups_count_mirror_images_or_keep_them_apart(chiral):
    done = pdd("dedup", "cifs", "--drop", "-")
    assert (done.stdout, "1 to drop is a mirror image of the kept one" in done.stderr) == ("cifs/c.cif\n", True)
    assert pdd("dedup", "cifs", "--drop", "-", "--mirrors", "distinct").stdout == ""
    table = rows(pdd("dedup", "cifs", "--groups", "-", "--config", ROOT / "configs/structure.toml").stdout)
    assert [(row["group"], row["mirror"]) for row in table] == [
        ("1", "false"),
        ("1", "false"),
        ("1", "true"),
        ("2", "false"),
    ]
    pair = rows(pdd("dedup", "cifs", "--match", "structure").stdout)[0]
    assert (table[1]["distance"], table[1]["max_shift"]) == (pair["emd"], pair["max_shift"])


def test_stores_references_and_since(chiral):
    expected = pdd("dedup", "cifs", "--match", "structure").stdout
    shutil.move("cifs/c.cif", ".")
    pdd("compute", "cifs", "-o", "store")
    assert len(rows(pdd("dedup", "c.cif", "--against", "store", "--match", "structure").stdout)) == 2
    shutil.move("c.cif", "cifs")
    pdd("compute", "cifs", "-o", "store")
    assert pdd("dedup", "store", "--match", "structure").stdout == expected
    assert [row["id_b"] for row in rows(pdd("dedup", "store", "--match", "structure", "--since", "last").stdout)] == [
        "c.cif"
    ] * 2


def test_a_store_of_format_1_is_searched_by_structure():
    stored, read = (
        pairs(pdd("dedup", source, "-k", 12, "--match", "structure").stdout)
        for source in (ROOT / "tests/fixtures/store-v1", SAMPLES)
    )
    assert {key: row["max_shift"] for key, row in stored.items()} == {
        key: row["max_shift"] for key, row in read.items()
    }
    assert len(stored) == 3


def test_ignored_elements_leave_the_composition_and_the_overlay(rng):
    host = random_crystal(rng, 8, ("Si", "O", "O", "H"))
    guest = host._replace(elements=[{"H": "Li"}.get(element, element) for element in host.elements])
    empty = Crystal(host.cell, host.sites[[0, 1, 2, 4, 5, 6]], ["Si", "O", "O"] * 2)
    metal = Crystal(np.eye(3) * 3, np.zeros((1, 3)), ["Li"])
    write_all(Path("cifs"), {"a.cif": host, "b.cif": guest, "c.cif": empty, "m.cif": metal, "n.cif": metal})
    pdd("compute", "cifs", "-o", "store")
    found = [
        {
            a[0] + b[0]
            for a, b in pairs(pdd("dedup", "store", "--match", "structure", "--ignore-elements", ignored).stdout)
        }
        for ignored in ("", "h", "H, Li")
    ]
    assert found == [{"mn"}, {"ac", "mn"}, {"ab", "ac", "bc", "mn"}]
    assert "'Xy': it is not an element" in error_of("dedup", "store", "--ignore-elements", "Xy", status=2)


def test_no_pair_among_repeated_compositions_points_to_the_match_by_material(chiral):
    assert "--match material" in pdd("dedup", "cifs/a.cif", "cifs/b.cif").stderr
    assert "--match material" not in pdd("dedup", "cifs/a.cif", SAMPLES / "rutile.cif").stderr


def test_query_takes_a_match_and_counts_compositions_apart(chiral):
    def asked(*options):
        return [
            row["id"]
            for row in rows(pdd("query", "cifs/b.cif", "--in", "cifs", SAMPLES / "rutile.cif", *options).stdout)
        ]

    assert asked("--match", "sites") == ["b.cif"]
    assert asked("--match", "structure", "-n", 2) == ["b.cif", "a.cif"]
    assert asked("--match", "composition", "--overlay") == ["b.cif", "a.cif", "c.cif", "d.cif"]
    summary = pdd("query", SAMPLES / "rutile.cif", "--in", SAMPLES / "rutile_disguised.cif").stderr
    assert "0 with a match of the same composition within 0.01 Å, 1 with only other compositions" in summary


def test_compare_shows_and_writes_the_overlay(chiral):
    record = json.loads(pdd("compare", "cifs/a.cif", "cifs/b.cif", "--json", "--write-overlay", "both.cif").stdout)
    assert (record["verdict"], 0 < record["overlay"]["max_shift"] < 0.25) == ("same-structure", True)
    assert len(gemmi.read_small_structure("both.cif").sites) % 16 == 0
    assert "never replaces a CIF" in error_of("compare", "cifs/a.cif", "cifs/b.cif", "--write-overlay", "cifs/d.cif")
    assert "no overlay" in error_of("compare", "cifs/a.cif", "cifs/d.cif", "--write-overlay", "none.cif")
    assert not Path("none.cif").exists()


def test_an_undecided_pair_is_flagged_and_both_files_stay(chiral, monkeypatch):
    def giving_up(*arguments, search=overlayer.find_overlays):
        found = search(*arguments)
        found["status"][found["status"] > 0] = UNDECIDED
        return found

    monkeypatch.setattr(overlayer, "find_overlays", giving_up)
    found = list(pdd_cli.find_duplicates("cifs", match="structure"))
    assert [(pair.notes, pair.max_shift, pair.same_sites) for pair in found] == [("overlay-undecided", None, False)] * 3
    for match, lists_pairs in itertools.product(("sites", "structure"), (False, True)):
        with LibrarySession(Options(match=match)) as session:
            request = session.dedup_request(session.open_against("cifs", None), pairs=lists_pairs, groups=True)
            findings = deduplicate(request, session)
        assert len(findings.groups.members) == 0
        assert any("kept because a match is undecided" in line for line in summary_lines(findings))


@pytest.fixture
def with_energies(rng):
    """Three copies in cells of 4, 8 and 4 atoms, and one without an energy."""
    crystal = random_crystal(rng, 4)
    Path("cifs").mkdir()
    for name, copy, energy in [
        ("a", crystal, "?"),
        ("b", crystal, -8),
        ("c", crystal.supercell(2, 1, 1), -12),
        ("d", crystal, -7),
    ]:
        Path(f"cifs/{name}.cif").write_text(copy.cif(name) + f"_energy {energy}\n")


@pytest.mark.parametrize(
    ("option", "field", "kept"),
    [
        ("lowest", "_energy", "c"),
        ("lowest", "energy/atom", "b"),
        ("highest", "energy", "d"),
        ("highest", "energy/atom", "c"),
    ],
)
def test_a_field_chooses_the_representative(option, field, kept, with_energies):
    done = pdd("dedup", "cifs", f"--keep-{option}", field, "--keep", "-")
    assert (done.stdout, "1 without it came last" in done.stderr) == (f"cifs/{kept}.cif\n", True)


def test_a_store_needs_the_field_and_a_missing_one_is_an_error(with_energies):
    assert "no structure has a number under the field 'enrgy'" in error_of(
        "dedup", "cifs", "--keep-lowest", "enrgy", "--keep", "-"
    )
    pdd("compute", "cifs", "-o", "store")
    assert "pdd compute --field energy" in error_of("dedup", "store", "--keep-lowest", "energy", "--keep", "-")
    pdd("compute", "-o", "store", "--field", "energy/atom")
    assert pdd("dedup", "store", "--keep-lowest", "energy/atom", "--keep", "-").stdout.endswith("cifs/b.cif\n")


def test_write_kept_copies_the_best_and_the_skipped(with_energies):
    blocks = [Path(f"cifs/{name}.cif").read_text() for name in "abcd"] + [(SAMPLES / "broken.cif").read_text()]
    Path("all.cif").write_text("".join(blocks))
    done = pdd("dedup", "all.cif", "--keep-lowest", "energy/atom", "--write-kept", "clean.cif")
    assert blocks[1] in Path("clean.cif").read_text()
    assert [structure.id for structure in pdd_cli.read("clean.cif", on_skip=lambda skip: None)] == ["clean.cif#b"]
    assert "Wrote 2 records to clean.cif\n  1 of them skipped" in done.stderr
    assert pdd("dedup", "all.cif", "--write-kept", "all.cif", status=2).stderr.startswith("pdd: error")
    assert "one input file" in error_of("dedup", "all.cif", "cifs", "--write-kept", "more.cif", status=2)
    assert Path("all.cif").read_text() == "".join(blocks)


def test_compare_says_when_only_the_hand_differs(chiral):
    def compared(*names):
        return json.loads(pdd("compare", *names, "--mirrors", "distinct", "--json").stdout)

    for first, verdict in (("cifs/a.cif", "same-composition"), ("cifs/b.cif", "different")):
        record = compared(first, "cifs/c.cif")
        assert (record["verdict"], record["overlay"]) == (verdict, None)
        assert record["explanation"].startswith("Mirror images")
    assert compared("cifs/a.cif", "cifs/d.cif")["explanation"].startswith("Different structures")


def test_compare_refuses_two_outputs_on_standard_output(chiral):
    both = ("--json", "--write-overlay", "-")
    assert "standard output" in error_of("compare", "cifs/a.cif", "cifs/b.cif", *both, status=2)
